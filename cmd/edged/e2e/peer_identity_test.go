package e2e

import (
	"crypto/tls"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
)

const (
	countyRanger = "ranger@" + rig.PeerDomain
	// stateChief is a user of a second peer.
	stateChief = "chief@state.example.org"
)

// withCertifiedCounty starts a gateway whose peer county proves itself by certificate.
func withCertifiedCounty(t *testing.T, peerKeys string) rig.Secure {
	configuration := strings.Replace(crew("type: chat"), "members: [", "members: ["+countyRanger+", "+stateChief+", ", 1)
	g := rig.StartSecure(t, configuration+"peers:\n  - {name: state, domain: state.example.org, auth: certificate}\n"+
		"  - {name: county, domain: "+rig.PeerDomain+", auth: certificate, mutual_aid: untrusted, "+peerKeys+"}\n")
	g.Issue(t, "county", rig.PeerDomain)
	return g
}

func dialAsPeer(g rig.Secure, config *tls.Config, suite handheld.Suite) *handheld.Handheld {
	return g.Handheld(handheld.Options{User: "mcptt", Server: g.TLS(), TLS: config, Suite: suite})
}

// callFor is a peer's call to the group scene for one of its users.
func callFor(peer *handheld.Handheld, user string) handheld.Request {
	return peer.Invitation(handheld.Intent{Group: "scene", Chat: true, Elements: []string{handheld.Names("mcptt-calling-user-id", user)}})
}

func TestOnlyTheFleetsCertificateForItsNameAndDomainProvesAPeer(t *testing.T) {
	t.Parallel()
	g, foreign := withCertifiedCounty(t, ""), rig.NewAuthority(t)
	foreign.Issue(t, "county", rig.PeerDomain)
	selfMade := foreign.Client(t, "county")
	selfMade.RootCAs = g.Client(t, "").RootCAs
	genuine := g.Client(t, "county")
	g.Issue(t, "other", rig.PeerDomain)
	g.Issue(t, "county", "state.example.org")
	for what, config := range map[string]*tls.Config{
		"no certificate": g.Client(t, ""), "another authority": selfMade, "another name": g.Client(t, "other"), "another domain": g.Client(t, "county"),
	} {
		peer := dialAsPeer(g, config, handheld.GCM)
		equal(t, what, peer.Exchange(peer.Draft(callFor(peer, countyRanger))).Status(), 401)
	}
	old := genuine.Clone()
	old.MinVersion, old.MaxVersion = tls.VersionTLS10, tls.VersionTLS11
	if conn, err := tls.Dial("tcp", g.TLS().String(), old); err == nil {
		conn.Close()
		t.Error("TLS 1.1 was taken")
	}
	peer := dialAsPeer(g, genuine, handheld.GCM)
	equal(t, "the right certificate", peer.Invite(callFor(peer, countyRanger)).Setup.Status(), 200)
}

func TestAProtectedPeerNeedsSRTPEvenInAnOpenGroup(t *testing.T) {
	t.Parallel()
	g := withCertifiedCounty(t, protected)
	keyless, county, ann := dialAsPeer(g, g.Client(t, "county"), ""), dialAsPeer(g, g.Client(t, "county"), handheld.CounterMode), g.Register(as("ann"))
	equal(t, "a call without a key", keyless.Do(callFor(keyless, countyRanger)).Status(), 488)
	equal(t, "a call with one", county.Invite(callFor(county, countyRanger)).Setup.Status(), 200)
	ann.Call(chatScene)
	talk(ann.Media, numbered('a', 5))
	hears(t, county.Media, numbered('a', 5))
	onlySealed(t, g.Gateway, nil, county)
}

func TestAPeerActsOnlyForItsOwnDomain(t *testing.T) {
	t.Parallel()
	g := withCertifiedCounty(t, "")
	county, bob := dialAsPeer(g, g.Client(t, "county"), ""), g.Register(as("bob"))
	bob.Call(chatScene)
	requests := func(user string) []handheld.Request {
		names := []string{handheld.Names("mcptt-request-uri", "scene"), handheld.Names("mcptt-calling-user-id", user)}
		private := privately(county, "private", "bob")
		private.Parts[1] = handheld.Info("<session-type>private</session-type>", handheld.Names("mcptt-request-uri", "bob"), names[1])
		return []handheld.Request{
			callFor(county, user), private,
			{Method: "SUBSCRIBE", Headers: []string{"Event: presence", "Expires: 4294967295"}, Parts: []handheld.Part{handheld.Info(names...)}},
			{Method: "MESSAGE", Headers: handheld.ServiceHeaders(), Parts: []handheld.Part{handheld.Info(append(names, handheld.Flag("alert-ind", true))...)}},
		}
	}
	for _, user := range []string{"ann", "stranger", stateChief} {
		for _, request := range requests(user) {
			request.From, request.Headers = user, append(request.Headers, "P-Asserted-Identity: <"+handheld.URI(user)+">")
			if answer := county.Do(request); answer.Status() != 403 && answer.Status() != 404 {
				t.Errorf("its %s for %s got:\n%v", request.Method, user, answer)
			}
		}
	}
	equal(t, "the alerts", len(g.Await("bob alone", inCall("bob")).Groups[0].Alerts), 0)
	for _, request := range requests(countyRanger) {
		send := map[bool]func(handheld.Request) *handheld.Message{
			false: county.Do, true: func(r handheld.Request) *handheld.Message { return county.Invite(r).Setup },
		}[request.Method == "INVITE"]
		equal(t, "its "+request.Method+" for its own user", send(request).Status(), 200)
	}
	bob.AwaitAlert(countyRanger)
}

// The news is kept under the linked group's name, since no emergency may be lost.
func TestAPeersGroupCannotTalkOrRaiseAnAlertAsAUserOfAnotherDomain(t *testing.T) {
	t.Parallel()
	const north = "north@" + rig.PeerDomain
	g := withCertifiedCounty(t, "")
	county, bob := g.Handheld(handheld.Options{User: "mcptt", Server: g.TLS(), TLS: g.Client(t, "county"), Focus: true}), g.Register(as("bob"))
	bob.Call(chatScene)
	link := county.Invitation(handheld.Intent{})
	link.Parts[1] = handheld.Info(handheld.Names("mcptt-request-uri", "scene"), "<associated-group-id>"+handheld.URI(north)+"</associated-group-id>",
		`<anyExt><link-path xmlns="urn:edged:mcptt:1">county/north</link-path></anyExt>`)
	call := county.Invite(link)
	equal(t, "the link", call.Setup.Status(), 200)
	for i, c := range [][2]string{{"ann", north}, {stateChief, north}, {countyRanger, countyRanger}} {
		claimed, shown, track := c[0], c[1], handheld.Track(uint32(i+1))
		county.Media.Send(handheld.FloorRequest, handheld.User(claimed), track)
		g.Await(shown+" talking", talkers(shown))
		county.Media.Send(handheld.FloorRelease, track)
		g.Await("a free floor", talkers())

		alert := func(on bool) {
			t.Helper()
			equal(t, "the news", call.Do("MESSAGE", handheld.Info(handheld.Names("mcptt-calling-user-id", claimed), handheld.Flag("alert-ind", on))).Status(), 200)
		}
		alert(true)
		if alerts := g.Status().Groups[0].Alerts; !slices.EqualFunc(alerts, []string{shown}, func(a report.Alert, user string) bool { return a.User == id(user) }) {
			t.Fatalf("an alert in the name of %s shows as %+v", claimed, alerts)
		}
		alert(false)
		equal(t, "the alerts after its end", len(g.Status().Groups[0].Alerts), 0)
	}
}

package e2e

import (
	"cmp"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
	"edged/engine/settings"
)

func TestDigest(t *testing.T) {
	t.Parallel()
	for _, algorithm := range []string{"MD5", "SHA-256"} {
		t.Run(algorithm, func(t *testing.T) {
			t.Parallel()
			g := rig.Start(t, crew())
			guesser := g.Handheld(handheld.Options{User: "ann", Password: "a guess", Digest: algorithm})
			if status := guesser.Do(guesser.Registration()).Status(); status != 401 && status != 403 {
				t.Errorf("a wrong password got %d", status)
			}
			equal(t, "ann's devices", len(g.Status().Users[0].Devices), 0)

			ann, bob := g.Register(handheld.Options{User: "ann", Digest: algorithm}), g.Register(as("bob"))
			ann.Call(scene)
			says(t, bob.Invited().Setup, "mcptt-calling-user-id", handheld.URI("ann"))
		})
	}
}

func TestEveryRequestOutsideADialogIsChallenged(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann := g.Register(as("ann"))
	for _, method := range []string{"REGISTER", "INVITE", "MESSAGE", "PUBLISH", "SUBSCRIBE", "REFER"} {
		request := ann.Invitation(scene)
		request.Method = method
		request.Headers = append(request.Headers, "Event: presence", "Refer-To: <"+handheld.URI("scene")+">")
		draft := ann.Draft(request)
		ann.Write(draft)
		response := ann.Await("an answer", func(m *handheld.Message) bool {
			return m.Status() >= 200 && strings.Contains(draft, m.Header("Call-ID"))
		})
		equal(t, "the answer to "+method, response.Status(), 401)
	}
}

func TestARequestBelongsToWhoeverProvedIt(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann, bob := g.Register(as("ann")), g.Register(as("bob"))
	claims := []string{"P-Asserted-Identity: <" + handheld.URI("driver") + ">", "P-Preferred-Identity: <" + handheld.URI("driver") + ">"}
	caller := handheld.Names("mcptt-calling-user-id", "driver")

	invitation := ann.Invitation(handheld.Intent{Group: "scene", Talk: true, Elements: []string{caller}, Headers: claims})
	invitation.From = "driver"
	equal(t, "the answer to the call", ann.Invite(invitation).Setup.Status(), 200)
	says(t, bob.Invited().Setup, "mcptt-calling-user-id", handheld.URI("ann"))
	equal(t, "the talker", string(bob.Media.Await(handheld.FloorTaken).Fields[handheld.GrantedPartyField]), handheld.URI("ann"))

	alert := ann.Do(handheld.Request{
		Method: "MESSAGE", From: "driver", Headers: append(handheld.ServiceHeaders(), claims...),
		Parts: []handheld.Part{handheld.Info(handheld.Names("mcptt-request-uri", "scene"), caller, handheld.Flag("alert-ind", true), handheld.Client("driver"))},
	})
	equal(t, "the answer to the alert", alert.Status(), 200)
	bob.AwaitAlert("ann")

	registration := ann.Registration()
	registration.From = "driver"
	ann.Do(registration)
	g.Await("nothing in the driver's name", func(s report.Snapshot) bool {
		alerts := s.Groups[0].Alerts
		return inCall("ann", "bob")(s) && len(s.Users[2].Devices) == 0 && len(alerts) == 1 && alerts[0].User == id("ann")
	})
}

func TestNoHeaderOrBodyChangesWhoseADialogIs(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann, bob, stranger := g.Register(as("ann")), g.Register(as("bob")), g.Handheld(as("driver"))
	call := ann.Call(scene)
	bob.AwaitRequest("ACK")
	guess := regexp.MustCompile(`(To: .*tag=)\w+`).ReplaceAllString(call.Draft("BYE", nil), "${1}0")
	equal(t, "a BYE with a guessed tag", stranger.Exchange(guess).Status(), 481)

	ann.Media.Send(handheld.FloorRequest, handheld.User("driver"), handheld.Track(1))
	equal(t, "the talker", string(bob.Media.Await(handheld.FloorTaken).Fields[handheld.GrantedPartyField]), handheld.URI("ann"))
	upgrade := call.Draft("INVITE", []string{"P-Asserted-Identity: <" + handheld.URI("driver") + ">", "Resource-Priority: mcpttp.15"},
		handheld.Part{Type: handheld.SDPType, Text: ann.Media.Offer(false)},
		handheld.Info(handheld.Names("mcptt-calling-user-id", "driver"), handheld.Flag("emergency-ind", true), handheld.Flag("alert-ind", true), handheld.Client("driver")))
	equal(t, "the upgrade", ann.Exchange(strings.Replace(upgrade, "From: <sip:ann@", "From: <sip:driver@", 1)).Status(), 200)
	bob.AwaitAlert("ann")
	group := g.Status().Groups[0]
	equal(t, "who raised it", fmt.Sprint(group.RaisedBy, len(group.Alerts)), fmt.Sprint([]settings.ID{id("ann")}, 1))
}

func TestCredentialsThatWereOverheardAreOfNoUse(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann, listener := g.Register(as("ann")), g.Handheld(as("ann"))
	var overheard string
	for _, p := range g.Capture.Packets() {
		overheard = cmp.Or(regexp.MustCompile(`Authorization: [^\r]*`).FindString(string(p.Data)), overheard)
	}
	request := listener.Registration()
	request.Headers = append(request.Headers, overheard)
	replayed := listener.Exchange(listener.Draft(request))
	equal(t, "a replay", replayed.Status(), 401)
	hasHeader(t, replayed, "WWW-Authenticate", "stale=true")
	equal(t, "the next count", listener.Exchange(strings.Replace(listener.Draft(request), "nc=00000001", "nc=00000002", 1)).Status(), 403)
	equal(t, "ann's devices", len(g.Status().Users[0].Devices), 1)
	ann.Register()
}

func TestAGuesserIsSlowedAndTheUserIsNot(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	guesser, guesses := g.Handheld(handheld.Options{User: "ann", Password: "a guess"}), 0
	var answer *handheld.Message
	rig.Eventually(t, "the guesser to be slowed", func() bool {
		answer, guesses = guesser.Do(guesser.Registration()), guesses+1
		return answer.Status() != 403
	})
	equal(t, "the answer after ten guesses", answer.Status() == 503 && answer.Header("Retry-After") != "" && guesses > 10, true)
	hasHeader(t, answer, "Warning", "failed log-ins")
	g.Register(as("ann"))
}

// secondHost is on loopback too.
var secondHost = netip.MustParseAddr("127.0.0.2")

func TestOnlyTheCoreIsBelievedAboutAUser(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew()+"sip: {listen: $LISTEN, core: ["+secondHost.String()+"]}\n")
	bob := g.Register(as("bob"))
	for _, c := range []struct {
		host            netip.Addr
		status, devices int
	}{{rig.IPv4, 401, 0}, {secondHost, 200, 1}} {
		core := g.Handheld(handheld.Options{User: "core", Host: c.host})
		third := strings.Replace(core.Draft(core.Registration()), "To: <sip:core@", "To: <sip:ann@", 1)
		equal(t, "a third party's REGISTER", core.Exchange(third).Status(), c.status)
		equal(t, "ann's devices", len(g.Status().Users[0].Devices), c.devices)
		alert := alertIn("scene")
		alert.Headers = append(alert.Headers, "P-Asserted-Identity: <"+handheld.URI("ann")+">")
		equal(t, "an asserted alert", core.Exchange(core.Draft(alert)).Status(), c.status)
	}
	bob.AwaitAlert("ann")
}

func alertIn(group string) handheld.Request {
	return handheld.Request{
		Method: "MESSAGE", Headers: handheld.ServiceHeaders(),
		Parts: []handheld.Part{handheld.Info(handheld.Names("mcptt-request-uri", group), handheld.Flag("alert-ind", true))},
	}
}

//go:build cgo

package engine_test

import (
	"crypto/tls"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/engine"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/engine/trust"
)

func certify(t *testing.T, dir, name string, days int) settings.TLSFiles {
	t.Helper()
	files, err := trust.Issue(dir, trust.Request{Identity: trust.Identity{Name: name, Domain: "example.org"}, From: time.Now(), To: time.Now().AddDate(0, 0, days)})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// sealed is a station that speaks only TLS.
func sealed(t *testing.T, dir, name string) settings.Gateway {
	s := station()
	s.Name, s.TLS = name, certify(t, dir, name, 365)
	s.SIP.Listen = []settings.Endpoint{{Transport: settings.TLS, Address: netip.MustParseAddrPort("127.0.0.1:0")}}
	return s
}

// sealedHub takes a link from the gateway engine-7.
func sealedHub(t *testing.T, dir string) settings.Gateway {
	s := sealed(t, dir, "station")
	s.Peers = []settings.Peer{{Name: "engine-7", Domain: s.Domain, Auth: settings.ByCertificate, MutualAid: settings.UntrustedAid}}
	return s
}

// linkedTo links s, with ann in its cab, to the station at hub.
func linkedTo(s settings.Gateway, hub settings.Endpoint) settings.Gateway {
	s.Cab.User = ann
	s.Peers = []settings.Peer{{Name: "station", Domain: s.Domain, Address: &hub, Auth: settings.ByCertificate, MutualAid: settings.UntrustedAid}}
	s.Groups[0].Links = []settings.Link{{Peer: "station", Group: fire}}
	return s
}

func awaitSnapshot(t *testing.T, g *engine.Gateway, what string, holds func(report.Snapshot) bool) {
	t.Helper()
	for timeout := time.After(patience); !holds(g.Snapshot()); {
		select {
		case <-time.After(10 * time.Millisecond):
		case <-timeout:
			t.Fatalf("waited in vain for %s: %+v", what, g.Snapshot())
		}
	}
}

func linkIsUp(s report.Snapshot) bool { return s.Groups[0].Link != nil && s.Groups[0].Link.Up }

func faulted(text string) func(report.Snapshot) bool {
	return func(s report.Snapshot) bool {
		return slices.ContainsFunc(s.Faults, func(f report.Fault) bool { return strings.Contains(f.Message, text) })
	}
}

func TestAClientTalksOverTLS(t *testing.T) {
	t.Parallel()
	dir, here, there := t.TempDir(), newVehicle(t), newVehicle(t)
	g := here.start(sealed(t, dir, "station"))
	s := sealed(t, dir, "visitor")
	s.Cab.User, s.Cab.Server = ann, &g.Endpoints()[0]
	visitor := there.start(s)
	here.say(g, there)
	there.say(visitor, here)
}

func TestGatewaysLinkByCertificate(t *testing.T) {
	t.Parallel()
	dir, here, there := t.TempDir(), newVehicle(t), newVehicle(t)
	hub := here.start(sealedHub(t, dir))
	g := there.start(linkedTo(sealed(t, dir, "engine-7"), hub.Endpoints()[0]))
	awaitSnapshot(t, g, "the link", linkIsUp)
	there.say(g, here)
	here.say(hub, there)
}

func TestAWrongCertificateLinksNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	hub := newVehicle(t).start(sealedHub(t, dir))
	at := hub.Endpoints()[0]

	otherName := linkedTo(sealed(t, dir, "engine-8"), at)
	otherName.Name = "engine-7"
	selfMade := linkedTo(sealed(t, t.TempDir(), "engine-7"), at)
	selfMade.TLS.Authority = otherName.TLS.Authority
	misled := linkedTo(sealed(t, dir, "engine-7"), at)
	misled.Peers[0].Name, misled.Groups[0].Links[0].Peer = "county", "county"
	for _, c := range []struct {
		settings settings.Gateway
		fault    string
	}{
		{otherName, "401"}, {selfMade, "401"}, {misled, `is for "station"`}, {linkedTo(sealed(t, t.TempDir(), "engine-7"), at), "unknown authority"},
	} {
		g := newVehicle(t).start(c.settings)
		awaitSnapshot(t, g, c.fault, func(s report.Snapshot) bool {
			return faulted(c.fault)(s) || s.Groups[0].Link != nil && strings.Contains(s.Groups[0].Link.Trouble, c.fault)
		})
		if linkIsUp(g.Snapshot()) {
			t.Errorf("linked in spite of %s", c.fault)
		}
		g.Close()
	}
}

func TestCertificatesWarnBeforeTheirEndAndReloadLive(t *testing.T) {
	t.Parallel()
	dir, v := t.TempDir(), newVehicle(t)
	s := sealed(t, dir, "station")
	certify(t, dir, "station", 20)
	g := v.start(s)
	v.awaitFaults(g, "certificate-expiry")

	certify(t, dir, "station", 365)
	v.awaitFaults(g)
	renewed, err := trust.Pinned(s.TLS.Certificate)
	if err != nil {
		t.Fatal(err)
	}
	if err := os.Remove(s.TLS.Key); err != nil {
		t.Fatal(err)
	}
	v.awaitFaults(g, "certificate")
	conn, err := tls.Dial("tcp", g.Endpoints()[0].Address.String(), renewed)
	if err != nil {
		t.Fatal(err)
	}
	conn.Close()
}

// The certificates are years ahead of this machine, as they are of a box that boots in 1970.
func TestABoxWhoseClockIsBehindLinksAndStillRefusesWhatHadExpired(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	inYears := func(s settings.Gateway, from, to int) settings.Gateway {
		_, err := trust.Issue(dir, trust.Request{
			Identity: trust.Identity{Name: s.Name, Domain: s.Domain}, From: time.Now().AddDate(from, 0, 0), To: time.Now().AddDate(to, 0, 0),
		})
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	hub := newVehicle(t).start(inYears(sealedHub(t, dir), 5, 7))
	s := linkedTo(sealed(t, dir, "engine-7"), hub.Endpoints()[0])
	lapsed := newVehicle(t).start(inYears(s, 0, 4))
	awaitSnapshot(t, lapsed, "a refusal", func(s report.Snapshot) bool {
		return s.Groups[0].Link != nil && strings.Contains(s.Groups[0].Link.Trouble, "401")
	})
	lapsed.Close()
	awaitSnapshot(t, newVehicle(t).start(inYears(s, 6, 8)), "the link", linkIsUp)
}

func TestATLSFaultEndsWithItsLinkOrPeer(t *testing.T) {
	t.Parallel()
	hub := newVehicle(t).start(sealedHub(t, t.TempDir())).Endpoints()[0]
	for _, keepPeer := range []bool{true, false} {
		s := linkedTo(sealed(t, t.TempDir(), "engine-7"), hub)
		g := newVehicle(t).start(s)
		awaitSnapshot(t, g, "the fault", faulted("TLS to"))
		s.Groups = slices.Clone(s.Groups)
		s.Groups[0].Links = nil
		if !keepPeer {
			s.Peers = nil
		}
		if err := g.Apply(s); err != nil {
			t.Fatal(err)
		}
		awaitSnapshot(t, g, "its end", func(s report.Snapshot) bool { return !faulted("TLS to")(s) })
	}
}

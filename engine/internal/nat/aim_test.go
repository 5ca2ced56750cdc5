package nat

import (
	"net/netip"
	"testing"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/sdp"
)

func TestADescriptionCannotAimVoiceAtAThirdParty(t *testing.T) {
	at := netip.MustParseAddrPort
	flow, routed := signal.Flow{Remote: at("192.0.2.2:5060")}, []string{"sip:192.0.2.2;lr"}
	declared, own := at("198.51.100.7:4000"), at("192.0.2.2:4000")
	for name, c := range map[string]struct {
		source signal.Target
		want   netip.AddrPort
	}{
		"a user":                     {signal.Target{Flow: flow}, own},
		"a user who makes up routes": {signal.Target{Flow: flow, Route: routed}, own},
		"a user behind our proxy":    {signal.Target{Flow: flow, Route: routed, ViaProxy: true}, declared},
		"a peer":                     {signal.Target{Flow: flow, Peer: "county"}, declared},
	} {
		l := NewLatch(7, c.source)
		l.Describe(&sdp.Terms{Audio: declared})
		if got := l.Address(Voice); got != c.want {
			t.Errorf("the voice of %s goes to %v, want %v", name, got, c.want)
		}
	}

	l := NewLatch(7, signal.Target{Flow: flow})
	l.Describe(&sdp.Terms{Audio: declared})
	if l.Follow(Voice, at("203.0.113.1:4000"), 7) || l.Follow(Voice, at("198.51.100.7:4002"), 7) {
		t.Error("a stranger with the token took the leg")
	}
	if !l.Follow(Voice, declared, 1) || l.Address(Voice) != declared {
		t.Error("a device's second address spoke, and was not followed")
	}
}

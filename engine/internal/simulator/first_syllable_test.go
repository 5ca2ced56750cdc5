package simulator

import (
	"strings"
	"testing"
)

// A caller may talk before the gateway has finished the event that answered it.
func TestWhoeverHasAnsweredIsInTheRelayBeforeTheCallerIsAnswered(t *testing.T) {
	var s *script
	legs := 0
	s = newScript(t, new(strings.Builder), func(d *datagram) {
		if d.dest != nil && d.dest.name == "ann" && strings.HasPrefix(describe(d), "200 INVITE") {
			legs = len(s.current.plane.relays[0].table.Legs)
		}
	})
	for _, command := range []string{"phones ann bob", "ann call fire floor"} {
		words := strings.Fields(command)
		s.do(words[0], arguments{t, words[1:]})
		s.run(0)
	}
	if legs != 2 {
		t.Errorf("the relay had %d legs as the 200 left, want the caller's and the listener's", legs)
	}
}

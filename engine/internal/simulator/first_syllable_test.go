package simulator

import (
	"strings"
	"testing"
)

// legsAtAnswer runs commands, and counts the legs in the relay of the gateway that
// last sent a 200 to an INVITE of the named host's, as that 200 left.
func legsAtAnswer(t *testing.T, caller string, commands ...string) (legs int) {
	var s *script
	s = newScript(t, new(strings.Builder), func(d *datagram) {
		for _, g := range s.gateways {
			if d.sender == g.host && d.dest != nil && d.dest.name == caller && strings.HasPrefix(describe(d), "200 INVITE") {
				legs = len(g.plane.relays[0].table.Legs)
			}
		}
	})
	for _, command := range commands {
		words := strings.Fields(command)
		s.do(words[0], arguments{t, words[1:]})
		s.run(0)
	}
	return legs
}

// A caller may talk before the gateway has finished the event that answered it.
func TestWhoeverHasAnsweredIsInTheRelayBeforeTheCallerIsAnswered(t *testing.T) {
	if legs := legsAtAnswer(t, "ann", "phones ann bob", "ann call fire floor"); legs != 2 {
		t.Errorf("the relay had %d legs as the 200 left, want the caller's and the listener's", legs)
	}
}

func TestALateJoinerIsInTheRelayBeforeItIsAnswered(t *testing.T) {
	if legs := legsAtAnswer(t, "bob", "phones ann bob", "ann call staging floor", "bob call staging"); legs != 2 {
		t.Errorf("the relay had %d legs as the 200 left, want the talker's and the joiner's", legs)
	}
}

func TestAPrivateCallsRelayIsOpenBeforeTheCallerIsAnswered(t *testing.T) {
	if legs := legsAtAnswer(t, "ann", "phones ann bob", "ann dial bob ask=floor"); legs != 2 {
		t.Errorf("the relay had %d legs as the 200 left, want both", legs)
	}
}

// The controlling function sends its talker's voice as soon as it has the 200.
func TestAConstituentsTrunkIsInTheRelayBeforeItAnswers(t *testing.T) {
	legs := legsAtAnswer(t, "gw", "gateway county deputy", "peer gw", "phones deputy",
		"gateway gw", "temporary mutual fire fire@county", "phones ann bob", "ann call mutual floor")
	if legs != 2 {
		t.Errorf("the relay had %d legs as the 200 left, want the trunk's and the listener's", legs)
	}
}

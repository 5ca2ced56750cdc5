package signalling

import (
	"strings"
	"testing"
)

// sipgo alone takes a bracket in a parameter for the host, keeps one of two
// parameters with the same name, and drops the sign of an empty value.
func TestAContactComesBackAsItWasSpelled(t *testing.T) {
	for _, contact := range []string{
		"sip:192.0.2.2:7000;alias=[2001:db8::1]~5060~1",
		"sip:a@192.0.2.2:7000;alias=10.0.0.1~5060~1;alias=10.0.0.2~5060~1",
		"sip:+1555;phone-context=x@192.0.2.2:7000;line=;ob",
	} {
		p := facingServer(t)
		p.call("Contact: <" + contact + ">")
		p.session.End()
		equal(t, strings.Fields(string(p.got("BYE").Bytes()))[1], contact)
		equal(t, p.lastFlow.Remote, at("192.0.2.2:7000"))
	}
}

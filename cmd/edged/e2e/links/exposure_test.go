package links

import (
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/rig"
)

// These tests run in a network that leads nowhere, so any address is safe to listen on.
func TestOnlyAClearListenerBeyondLoopbackIsWarnedOf(t *testing.T) {
	t.Parallel()
	for listen, exposed := range map[string]bool{"udp://0.0.0.0:5070": true, "udp://127.0.0.1:5071": false, "tls://0.0.0.0:5072": false} {
		certificate := rig.NewAuthority(t).Issue(t, "medic", "ems.example.org")
		status := rig.Start(t, crew("", "ann")+certificate+"sip: {listen: ['"+listen+"']}\n").Edged("status")
		if strings.Contains(status, "SIP is in clear") != exposed || strings.Contains(status, "Use tls://") != exposed {
			t.Errorf("with %s the status is:\n%s", listen, status)
		}
	}
}

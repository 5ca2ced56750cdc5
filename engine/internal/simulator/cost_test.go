package simulator

import (
	"testing"
	"time"

	"edged/engine/internal/signalling/sockets"
)

const (
	ipv4Headers, ipv6Headers = 20 + 8, 40 + 8
	hoursInMonth             = 31 * 24
)

// hourlyCost is what gateways send each other in the hours after a script, in
// bytes at the IP layer. It adds the sockets' own keep-alives, which do not run here.
func hourlyCost(t *testing.T, script string, headers, peers int) int {
	const hours, keepAlive = 6, len("\r\n\r\n")
	total := func(wait time.Duration) (sum int) {
		play(t, "new\ngiven "+script+"; wait 5m; wait "+wait.String()+"\n", func(d *datagram) { sum += headers + len(d.payload) })
		return sum
	}
	return (total(hours*time.Hour)-total(0))/hours + peers*(headers+keepAlive)*int(time.Hour/sockets.KeepAlivePeriod)
}

func TestAnIdleLinkIsCheap(t *testing.T) {
	const (
		station = "nat; gateway station dispatch; gateway gw; link station; "
		standby = "nat; gateway station dispatch; gateway backup clerk; gateway gw; link station backup; "
	)
	for _, c := range []struct {
		name, script   string
		headers, peers int
		// limit is in MB a month.
		limit int
	}{
		{"linked", station + "boot station gw", ipv4Headers, 1, 100},
		{"jitter adds nothing", station + "delay station 20ms 200ms; boot station gw", ipv4Headers, 1, 88},
		{"linked, with a standby", standby + "boot station backup gw", ipv4Headers, 2, 100},
		{"linked over IPv6", station + "boot station gw", ipv6Headers, 1, 150},
		{"an outage", station + "boot gw", ipv4Headers, 1, 700},
		{"linked to the standby", standby + "boot backup gw", ipv4Headers, 2, 800},
	} {
		cost := hourlyCost(t, c.script, c.headers, c.peers)
		monthly := cost * hoursInMonth / 1e6
		if t.Logf("%s: %d bytes an hour, %d MB a month", c.name, cost, monthly); cost == 0 || monthly >= c.limit {
			t.Errorf("the limit is %d MB", c.limit)
		}
	}
}

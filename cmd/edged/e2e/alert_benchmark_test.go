package e2e

import (
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

// BenchmarkAlert times a cold emergency from the end of the hold to the alert at a
// handheld's socket. The goal is a p99 within 10 ms. The hold is counted from before
// the press is sent, so the figures include the console. The baseline, taken in turn
// with them, is a bare HTTP server that waits as long and sends a datagram.
func BenchmarkAlert(b *testing.B) {
	for _, disk := range []string{"working disk", "full disk"} {
		b.Run(disk, func(b *testing.B) {
			const presses = 200
			g := rig.Start(b, crew()+withCab+shortHold)
			ann, bare := g.Register(as("ann")), bareAlert(b)
			if disk == "full disk" {
				g.FillDisk()
			}
			var delays, baselines []time.Duration
			for b.Loop() {
				for range presses {
					delays, baselines = append(delays, coldAlert(g, ann)), append(baselines, bare())
				}
			}
			b.ReportMetric(0, "ns/op")
			for name, percent := range map[string]int{"median": 50, "p99": 99} {
				delay, baseline := percentile(delays, percent), percentile(baselines, percent)
				b.ReportMetric(delay, name+"-ms")
				b.ReportMetric(baseline, name+"-baseline-ms")
				b.ReportMetric(delay/baseline, name+"-ratio")
			}
		})
	}
}

func bareAlert(b *testing.B) func() time.Duration {
	socket, err := net.ListenPacket("udp", "127.0.0.1:0")
	must(b, err)
	b.Cleanup(func() { socket.Close() })
	const size = 1500
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		time.AfterFunc(hold, func() { _, _ = socket.WriteTo(make([]byte, size), socket.LocalAddr()) })
	}))
	b.Cleanup(server.Close)
	return func() time.Duration {
		held := time.Now().Add(hold)
		response, err := server.Client().Post(server.URL, "", nil)
		must(b, err)
		response.Body.Close()
		must(b, socket.SetReadDeadline(held.Add(handheld.Patience)))
		_, _, err = socket.ReadFrom(make([]byte, size))
		must(b, err)
		return time.Since(held)
	}
}

// percentile is by nearest rank, in milliseconds.
func percentile(samples []time.Duration, percent int) float64 {
	slices.Sort(samples)
	return samples[(len(samples)*percent+99)/100-1].Seconds() * 1000
}

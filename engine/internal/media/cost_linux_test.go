//go:build !portable

package media

import (
	"fmt"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"edged/engine/internal/media/internal/mediatest"
)

func TestRelayAllocatesNothing(t *testing.T) {
	for _, record := range []bool{false, true} {
		c := newCall(t)
		talker := c.joinTalker()
		for _, format := range mediatest.Formats {
			c.join(mediatest.IPv4, format)
			c.join(mediatest.IPv6, format).Port = c.open()
		}
		c.publish(record)
		datagram, sender := mediatest.Numbered(1, mediatest.Efficient, 1), c.relay.(*relay)
		allocations := testing.AllocsPerRun(500, func() {
			sender.mu.Lock()
			sender.table.legs[talker.ID].nextReport = 0 // so that the report's cost shows too
			sender.mu.Unlock()
			talker.SendVoice(c.port, datagram)
			for _, m := range c.rows[1:] {
				m.Receive()
			}
		})
		if allocations != 0 {
			t.Errorf("recording %v: %v allocations per packet", record, allocations)
		}
	}
}

// BenchmarkFanOut reports the process's CPU time per delivered packet, and its
// ratio to that of a relay that makes one write per listener. The two take turns,
// and both figures include the talker and the kernel's delivery on loopback.
func BenchmarkFanOut(b *testing.B) {
	for _, listeners := range []int{10, 100} {
		b.Run(fmt.Sprintf("listeners=%d", listeners), func(b *testing.B) {
			c := newCall(b)
			talker := c.joinTalker()
			for range listeners {
				c.join(mediatest.IPv4, mediatest.Efficient)
			}
			c.publish(false)
			ours, _ := c.port.Numbers()
			plain := startPlainRelay(b, c.rows[1:])

			const turn = 20
			datagram, last := mediatest.Numbered(1, mediatest.Efficient, 1), c.rows[listeners]
			cost := func(port uint16) time.Duration {
				before := processCPU(b)
				for range turn {
					talker.Send(port, datagram)
					last.Receive()
				}
				spent := processCPU(b) - before
				for _, m := range c.rows[1:listeners] {
					m.Pending()
				}
				c.loop.Drain()
				return spent
			}
			var oursCPU, plainCPU time.Duration
			for b.Loop() {
				oursCPU += cost(ours)
				plainCPU += cost(plain)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(oursCPU)/float64(b.N*turn*listeners), "cpu-ns/delivered")
			b.ReportMetric(float64(oursCPU)/float64(plainCPU), "x-baseline")
		})
	}
}

func startPlainRelay(b *testing.B, listeners []*member) (port uint16) {
	relay := mediatest.NewPeer(b, mediatest.IPv4)
	go func() {
		buffer := make([]byte, 2048)
		for {
			n, _, err := relay.Conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			for _, m := range listeners {
				_, _ = relay.Conn.WriteToUDPAddrPort(buffer[:n], m.Address)
			}
		}
	}()
	return relay.Address.Port()
}

func processCPU(b *testing.B) time.Duration {
	var now unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &now); err != nil {
		b.Fatal(err)
	}
	return time.Duration(now.Nano())
}

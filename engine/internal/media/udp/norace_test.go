//go:build !race

// The race detector's build of HMAC allocates, so make test runs this apart.

package udp

import (
	"testing"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/wire/sdp"
)

func TestTheProtectedPathAllocatesNothing(t *testing.T) {
	for _, suite := range []sdp.Suite{sdp.GCM, sdp.CounterMode} {
		a, b := newGuarded(t), newGuarded(t)
		a.guard.Set(a.agreement(b, suite, "a", "b"))
		b.guard.Set(b.agreement(a, suite, "b", "a"))
		header, messages := packet.Header{SSRC: 7}, []Message{{To: b.at, Payload: make([]byte, 33)}}
		timeout := time.After(30 * time.Second)
		allocations := testing.AllocsPerRun(200, func() {
			header.Sequence++
			messages[0].Header = header.Append(messages[0].Header[:0], 97)
			a.SendVoice(messages)
			select {
			case <-b.heard:
			case <-timeout:
				t.Fatal("nothing came")
			}
		})
		if allocations > 0 {
			t.Errorf("%s: %v allocations a packet", suite, allocations)
		}
	}
}

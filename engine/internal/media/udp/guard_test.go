package udp

import (
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
)

// guarded is a port with one session, which reports the size of each voice packet.
type guarded struct {
	*Pair
	guard route.Guard
	at    netip.AddrPort
	heard chan int
}

func newGuarded(t *testing.T) *guarded {
	host := netip.MustParseAddr("127.0.0.1")
	b, g := NewBinder(settings.Media{}, host), &guarded{heard: make(chan int, 8)}
	t.Cleanup(b.Close)
	post := func(f func()) bool { f(); return true }
	var err error
	if g.Pair, err = b.Bind(Handlers{Voice: func(_ netip.AddrPort, d []byte) { g.heard <- len(d) }, Post: post, Dropped: new(atomic.Uint64)}); err != nil {
		t.Fatal(err)
	}
	g.guard, g.at = b.NewGuard(nil, post), netip.AddrPortFrom(host, g.voice.port)
	return g
}

func (g *guarded) agreement(far *guarded, suite sdp.Suite, send, receive string) route.Agreement {
	key := func(fill string) sdp.Key { return sdp.Key{Suite: suite, Material: strings.Repeat(fill, suite.Size())} }
	return route.Agreement{Secrecy: route.Sealed, Port: g.at.Port(), Host: far.at.Addr(), Audio: far.at, Send: key(send), Receive: key(receive)}
}

func TestVoiceWaitsForItsKeysAtBothEnds(t *testing.T) {
	a, b := newGuarded(t), newGuarded(t)
	messages, agreed := []Message{{To: b.at, Payload: packet.Header{}.Append(nil, 97)}}, a.agreement(b, sdp.GCM, "a", "b")
	agreed.Port = 0
	if a.guard.Set(agreed); a.SendVoice(messages) > 0 {
		t.Error("voice left in clear before the session had a port")
	}

	b.guard.Set(route.Agreement{Secrecy: route.Awaited, Port: b.at.Port()})
	a.guard.Set(a.agreement(b, sdp.GCM, "a", "b"))
	a.SendVoice(messages)
	for kept, began := 0, time.Now(); kept == 0; time.Sleep(time.Millisecond) {
		b.sealing.mu.Lock()
		kept = len(b.sealing.early)
		b.sealing.mu.Unlock()
		if time.Since(began) > 30*time.Second {
			t.Fatal("the early packet was not kept")
		}
	}
	if b.guard.Set(b.agreement(a, sdp.GCM, "b", "a")); len(b.heard) != 1 || <-b.heard != packet.HeaderSize {
		t.Error("the early packet was not heard")
	}
}

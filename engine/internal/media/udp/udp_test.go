package udp

import (
	"errors"
	"net/netip"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"edged/engine/internal/media/internal/mediatest"
	"edged/engine/settings"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func newBinder(t *testing.T, media settings.Media, address netip.Addr) *Binder {
	b := NewBinder(media, address)
	t.Cleanup(b.Close)
	return b
}

func bind(t *testing.T, b *Binder, handlers Handlers) *Pair {
	t.Helper()
	pair, err := b.Bind(handlers)
	if err != nil {
		t.Fatal(err)
	}
	return pair
}

// freeRange finds three free blocks below the ports that the kernel picks from.
func freeRange(t *testing.T) settings.Media {
	for first := uint16(23000 + unix.Getpid()%400*12); first < 32000; first += 12 {
		media := settings.Media{FirstPort: first - 1, LastPort: first + 11}
		b := NewBinder(media, mediatest.IPv4)
		for range 3 {
			_, _ = b.Bind(Handlers{})
		}
		free := b.Open()
		b.Close()
		if free == 3 {
			return media
		}
	}
	t.Fatal("no free range")
	return settings.Media{}
}

func TestBlocksRotateAndSkipBusyOnes(t *testing.T) {
	media := freeRange(t)
	first, b := media.FirstPort+1, newBinder(t, media, mediatest.IPv4)
	expect := func(want uint16) *Pair {
		t.Helper()
		pair := bind(t, b, Handlers{})
		if audio, floor := pair.Numbers(); audio != want || floor != want+2 {
			t.Fatalf("ports %d and %d, want %d and %d", audio, floor, want, want+2)
		}
		return pair
	}
	squatter, err := listen(mediatest.IPv4, first+6, 0)
	if err != nil {
		t.Fatal(err)
	}
	expect(first).Close()
	expect(first + 8)
	expect(first)
	if _, err := b.Bind(Handlers{}); !errors.Is(err, ErrNoPort) || b.Open() != 2 {
		t.Fatalf("with %d open: %v", b.Open(), err)
	}
	squatter.close()
	expect(first + 4)
	b.Close()
	if _, err := b.Bind(Handlers{}); !errors.Is(err, ErrClosed) || b.Open() != 0 {
		t.Fatalf("after Close, with %d open: %v", b.Open(), err)
	}
}

func TestAnyPortIsEvenAndMarked(t *testing.T) {
	b := newBinder(t, settings.Media{DSCP: 46}, netip.Addr{})
	for range 10 {
		pair := bind(t, b, Handlers{})
		if audio, floor := pair.Numbers(); audio%2 != 0 || floor != audio+2 {
			t.Errorf("ports %d and %d", audio, floor)
		}
		for _, s := range []*socket{pair.voice, pair.control} {
			tos, _ := unix.GetsockoptInt(s.fd, unix.IPPROTO_IP, unix.IP_TOS)
			class, _ := unix.GetsockoptInt(s.fd, unix.IPPROTO_IPV6, unix.IPV6_TCLASS)
			if tos != 0xb8 || class != 0xb8 {
				t.Errorf("marked %#x and %#x, want EF", tos, class)
			}
		}
	}
}

func TestControlGoesBothWays(t *testing.T) {
	for _, c := range []struct{ bound, peer netip.Addr }{
		{netip.Addr{}, mediatest.IPv4}, {netip.Addr{}, mediatest.IPv6},
		{mediatest.IPv4, mediatest.IPv4}, {mediatest.IPv6, mediatest.IPv6},
	} {
		loop, peer := mediatest.NewLoop(), mediatest.NewPeer(t, c.peer)
		var source netip.AddrPort
		pair := bind(t, newBinder(t, settings.Media{}, c.bound), Handlers{Post: loop.Post, Control: func(from netip.AddrPort, datagram []byte) bool {
			source = from
			return string(datagram) == "request"
		}})
		peer.SendControl(pair, []byte("request"))
		loop.Until(t, "the request", func() bool { return source.IsValid() })
		if source != peer.Address {
			t.Fatalf("from %v, want %v", source, peer.Address)
		}
		pair.SendControl(source, []byte("granted"))
		if reply, from := peer.Receive(); string(reply) != "granted" || from != pair.control.port {
			t.Errorf("%q from port %d", reply, from)
		}
	}
}

func TestOtherFamilyAndClosedPairSendNothing(t *testing.T) {
	pair := bind(t, newBinder(t, settings.Media{}, mediatest.IPv4), Handlers{})
	messages := []Message{
		{To: mediatest.NewPeer(t, mediatest.IPv6).Address, Payload: []byte{1}},
		{To: mediatest.NewPeer(t, mediatest.IPv4).Address, Payload: []byte{1}},
	}
	if sent := pair.SendVoice(messages); sent != 1 {
		t.Errorf("sent %d, want 1", sent)
	}
	pair.Close()
	if sent := pair.SendVoice(messages); sent != 0 {
		t.Errorf("sent %d after Close", sent)
	}
}

func TestOnePortCannotFillTheLoop(t *testing.T) {
	loop, peer := mediatest.NewLoop(), mediatest.NewPeer(t, mediatest.IPv4)
	var dropped atomic.Uint64
	pair := bind(t, newBinder(t, settings.Media{}, mediatest.IPv4), Handlers{Post: loop.Post, Dropped: &dropped})
	for range maxPosted + 10 {
		peer.SendControl(pair, []byte{1})
	}
	mediatest.Await(t, "ten drops", func() bool { return dropped.Load() == 10 })
	if loop.Queued() != maxPosted {
		t.Errorf("%d posted", loop.Queued())
	}
}

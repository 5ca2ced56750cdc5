package protect

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/internal/wire/sdp"
)

var (
	at     = netip.MustParseAddrPort
	far    = at("192.0.2.2:4000")
	speech = []byte("what the crew said")
	suites = []sdp.Suite{sdp.GCM, sdp.CounterMode}
)

func key(suite sdp.Suite, fill string) sdp.Key {
	return sdp.Key{Suite: suite, Material: strings.Repeat(fill, suite.Size())}
}

func sealedTo(remote netip.AddrPort, send, receive sdp.Key) route.Agreement {
	return route.Agreement{Secrecy: route.Sealed, Host: remote.Addr(), Audio: remote, Send: send, Receive: receive}
}

// ends returns two screens, each of which has the other at far.
func ends(suite sdp.Suite) (a, b *Screen) {
	a, b = new(Screen), new(Screen)
	a.Set(new(Session), sealedTo(far, key(suite, "a"), key(suite, "b")))
	b.Set(new(Session), sealedTo(far, key(suite, "b"), key(suite, "a")))
	return a, b
}

func voice(room []byte, sequence uint16, marker bool) []byte {
	return append(packet.Header{SSRC: 7, Sequence: sequence, Marker: marker}.Append(room[:0], 97), speech...)
}

func opens(c *Screen, from netip.AddrPort, datagram []byte) bool {
	opened, _ := c.Open(Voice, from, datagram, nil)
	return opened != nil
}

func TestOnlyAFreshGenuinePacketCounts(t *testing.T) {
	for _, suite := range suites {
		for _, plain := range [][]byte{voice(nil, 1, true), mcpt.Message{Type: mcpt.Ack, SSRC: 7}.Append(nil)} {
			a, b := ends(suite)
			sealed := a.Seal(far, slices.Grow(bytes.Clone(plain), Overhead))
			forged := bytes.Clone(sealed)
			forged[len(plain)-1] ^= 1
			if bytes.Contains(sealed, speech) || bytes.Contains(sealed, []byte("MCPT")) || opens(b, far, plain) || opens(b, far, forged) || opens(b, at("203.0.113.1:4000"), sealed) {
				t.Errorf("%s: %x is readable, or a wrong packet counted", suite, sealed)
			}
			if opened, _ := b.Open(Voice, far, sealed, nil); !bytes.Equal(opened, plain) || opens(b, far, sealed) {
				t.Errorf("%s: %x opened as %x, or opened twice", suite, plain, opened)
			}
		}
	}
}

func TestNothingLeavesInClearForASealedSession(t *testing.T) {
	a, b := ends(sdp.GCM)
	plain, translated, neighbour := voice(nil, 1, true), at("192.0.2.2:61000"), at("192.0.2.2:5000")
	a.Set(new(Session), route.Agreement{Host: neighbour.Addr(), Audio: neighbour})
	if a.Seal(translated, plain) != nil || opens(a, translated, plain) {
		t.Error("an unknown port of the sealed session's host is served in clear")
	}
	if !bytes.Equal(a.Seal(neighbour, plain), plain) || !opens(a, neighbour, plain) {
		t.Error("a clear session on the same host is not served")
	}
	if !opens(a, translated, b.Seal(far, voice(make([]byte, 99), 1, true))) || !opens(b, far, a.Seal(translated, voice(make([]byte, 99), 1, true))) {
		t.Error("the session is not followed through its NAT")
	}
	a.Remove(a.sessions[0])
	if a.Seal(far, plain) != nil || a.Seal(translated, plain) != nil {
		t.Error("a session that has just closed is sent clear")
	}
}

// The listener's replay check would refuse a number that was used before.
func TestLongCallsAndRestartingTalkersReuseNoNumber(t *testing.T) {
	a, b := ends(sdp.GCM)
	random, room, sequence := rand.New(rand.NewPCG(1, 2)), make([]byte, 99), uint16(65535)
	a.Seal(far, voice(room, sequence, true)) // lost
	for i := range 70000 {
		restarts := i%100 == 99
		if sequence++; restarts {
			sequence -= uint16(random.IntN(1 << random.IntN(17)))
		}
		if sealed := a.Seal(far, voice(room, sequence, restarts)); sealed == nil && restarts || sealed != nil && !opens(b, far, sealed) {
			t.Fatalf("packet %d, numbered %d, was lost", i, sequence)
		}
	}
}

func TestASessionWithTooManySendersIsSpent(t *testing.T) {
	var c Screen
	reports := 0
	c.Set(&Session{Spent: func() bool { reports++; return true }}, sealedTo(far, key(sdp.GCM, "a"), key(sdp.GCM, "b")))
	for ssrc := range uint32(maxSenders + 5) {
		datagram := voice(make([]byte, 99), 1, true)
		binary.BigEndian.PutUint32(datagram[8:], ssrc)
		if sent := c.Seal(far, datagram) != nil; sent != (ssrc < maxSenders) {
			t.Fatalf("sender %d: sent is %v", ssrc, sent)
		}
	}
	if reports != 1 {
		t.Errorf("it was reported %d times", reports)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(voice(nil, 1, true))
	f.Add(append(mcpt.Message{Type: mcpt.Ack, SSRC: 7}.Append(nil), make([]byte, Overhead)...))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		for _, suite := range suites {
			a, _ := ends(suite)
			if opens(a, far, datagram) {
				t.Errorf("%s took %x", suite, datagram)
			}
		}
	})
}

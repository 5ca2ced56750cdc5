//go:build cgo

package voice

import (
	"math"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"edged/engine/internal/media"
	"edged/engine/internal/media/internal/mediatest"
	"edged/engine/internal/media/packet"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/amr"
	"edged/hal"
	"edged/hal/codec"
	"edged/hal/sim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// cab is a Voice with the real codec and a simulated card.
type cab struct {
	*Voice
	t     *testing.T
	loop  *mediatest.Loop
	audio *sim.Audio
	cards []error
	media []uint32

	mu     sync.Mutex
	played []int16
}

// numberCodec plays the numbers of mediatest's frames.
type numberCodec struct{ hal.Codec }

func (numberCodec) NewDecoder() (hal.Decoder, error) { return levelDecoder{}, nil }

func realCodec(t *testing.T) hal.Codec {
	amrwb, err := codec.New()
	if err != nil {
		t.Fatal(err)
	}
	return amrwb
}

func newCab(t *testing.T, coders hal.Codec, prepare ...func(*sim.Audio)) *cab {
	c := &cab{t: t, loop: mediatest.NewLoop()}
	c.audio = sim.NewAudio(word(), func(frame *hal.Frame) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.played = append(c.played, frame[:]...)
	})
	for _, step := range prepare {
		step(c.audio)
	}
	ports := media.NewPlane(media.Config{Address: mediatest.IPv4, Post: c.loop.Post})
	t.Cleanup(ports.Close)
	var err error
	c.Voice, err = Start(Config{Audio: c.audio, Codec: coders, Ports: ports, Post: c.loop.Post, Card: func(err error) { c.cards = append(c.cards, err) }})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	c.awaitCards(1)
	return c
}

func (c *cab) awaitCards(n int) {
	c.t.Helper()
	c.loop.Until(c.t, "news of the card", func() bool { return len(c.cards) >= n })
}

func (c *cab) open() route.Line {
	l, err := c.Open(func(netip.AddrPort, []byte) bool { return false }, func(ssrc uint32) { c.media = append(c.media, ssrc) })
	if err != nil {
		c.t.Fatal(err)
	}
	return l
}

func (c *cab) dial(format amr.Format) (route.Line, *mediatest.Peer) {
	l, peer := c.open(), mediatest.NewPeer(c.t, mediatest.IPv4)
	l.Connect(peer.Address, format, mediatest.Formats)
	return l, peer
}

func (c *cab) awaitHeld(frames int) {
	mediatest.Await(c.t, "held speech", func() bool {
		c.transmitter.mu.Lock()
		defer c.transmitter.mu.Unlock()
		return c.transmitter.burst.held.length >= frames
	})
}

func (c *cab) finish() {
	done := false
	c.Finish(func() { done = true })
	c.loop.Until(c.t, "the end of the burst", func() bool { return done })
}

// levels returns the numbers that a numberCodec has played.
func (c *cab) levels() (levels []int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for frame := range slices.Chunk(c.played, hal.FrameSamples) {
		if frame[0] != 0 {
			levels = append(levels, int(frame[0]))
		}
	}
	return levels
}

func (c *cab) expectLevels(want []int) {
	c.t.Helper()
	mediatest.Await(c.t, "the last frame", func() bool { return slices.Contains(c.levels(), want[len(want)-1]) })
	if got := c.levels(); !slices.Equal(got, want) {
		c.t.Errorf("played %v, want %v", got, want)
	}
}

// word is 300 ms of a rising vowel, at full strength from first sample to last.
func word() []int16 {
	samples := make([]int16, 15*hal.FrameSamples)
	for i := range samples {
		seconds := float64(i) / hal.SampleRate
		phase := 2 * math.Pi * (200*seconds + 150*seconds*seconds)
		samples[i] = int16(5000*math.Sin(phase) + 4000*math.Sin(2*phase) + 3000*math.Sin(3*phase))
	}
	return samples
}

// likeness is the normalised correlation of want with the start of got.
func likeness(want, got []int16) float64 {
	var both, wantPower, gotPower float64
	for i, sample := range want {
		w, g := float64(sample), float64(got[i])
		both, wantPower, gotPower = both+w*g, wantPower+w*w, gotPower+g*g
	}
	return both / math.Sqrt(wantPower*gotPower+1)
}

// expectWord decodes packets and looks for each 10 ms of the word in them.
func expectWord(t *testing.T, packets []*packet.Packet) {
	t.Helper()
	decoder, _ := realCodec(t).NewDecoder()
	defer decoder.Close()
	var heard []int16
	for _, p := range packets {
		var frame hal.Frame
		decoder.Decode(&frame, p.Speech.AppendFrame(nil, 0))
		heard = append(heard, frame[:]...)
	}
	want, best, bestLikeness := word(), 0, 0.0
	for offset := 0; offset+len(want) <= len(heard); offset++ {
		if l := likeness(want, heard[offset:]); l > bestLikeness {
			best, bestLikeness = offset, l
		}
	}
	if bestLikeness < 0.8 {
		t.Fatalf("the word is not in %d packets: likeness %.2f", len(packets), bestLikeness)
	}
	for i := 0; i < len(want); i += 160 {
		if l := likeness(want[i:i+160], heard[best+i:]); l < 0.5 {
			t.Errorf("at %d ms the likeness is %.2f", i/16, l)
		}
	}
}

// oneBurst returns what peer has been sent, which must be a well-formed burst.
func oneBurst(t *testing.T, peer *mediatest.Peer, ssrc uint32, format amr.Format) (packets []*packet.Packet) {
	t.Helper()
	for i, datagram := range peer.Pending() {
		p := mediatest.Parse(t, datagram)
		packets = append(packets, p)
		want := packet.Header{SSRC: ssrc, Sequence: packets[0].Sequence + uint16(i), Timestamp: packets[0].Timestamp + uint32(i)*amr.FrameTicks, Marker: i == 0}
		mode := amr.TypeOf(p.Speech.AppendFrame(nil, 0)[0])
		if p.Header != want || p.Format.PayloadType != format.PayloadType || uint8(mode) != format.BestMode() {
			t.Fatalf("packet %d: %+v in mode %d as %+v, want %+v as %+v", i, p.Header, mode, p.Format, want, format)
		}
	}
	if len(packets) == 0 {
		t.Fatal("nothing was sent")
	}
	return packets
}

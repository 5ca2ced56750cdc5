//go:build cgo

package voice

import (
	"math"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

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

func TestSpeechFromAColdPressArrivesWhole(t *testing.T) {
	restricted := mediatest.Aligned
	restricted.Modes = 0b111
	for _, format := range []amr.Format{mediatest.Efficient, restricted} {
		c := newCab(t, realCodec(t))
		c.Hold()
		c.awaitHeld(17)
		done := false
		c.Finish(func() { done = true }) // the press is over before the call is up
		l, peer := c.dial(format)
		began := time.Now()
		c.Transmit(l, 7)
		c.loop.Until(t, "the end of the burst", func() bool { return done })
		if took := time.Since(began); took < 14*hal.FrameDuration {
			t.Errorf("17 frames went in %v", took)
		}
		expectWord(t, oneBurst(t, peer, 7, format))
	}
}

func TestReleaseOnTheLastSyllableSendsTheTail(t *testing.T) {
	c := newCab(t, realCodec(t))
	l, peer := c.dial(mediatest.Aligned)
	c.Hold()
	c.Transmit(l, 7)
	time.Sleep(15 * hal.FrameDuration) // the length of the word
	c.finish()
	expectWord(t, oneBurst(t, peer, 7, mediatest.Aligned))
}

func TestRefusedPressNeverLeavesTheBox(t *testing.T) {
	c := newCab(t, realCodec(t))
	l, peer := c.dial(mediatest.Efficient)
	c.Hold()
	c.awaitHeld(5)
	c.Finish(func() { t.Error("done was called after Discard") })
	c.Discard()

	c.audio.Say(nil)
	c.Hold()
	c.awaitHeld(3)
	c.Transmit(l, 7)
	c.finish()
	decoder, _ := realCodec(t).NewDecoder()
	defer decoder.Close()
	for i, p := range oneBurst(t, peer, 7, mediatest.Efficient) {
		var frame hal.Frame
		if decoder.Decode(&frame, p.Speech.AppendFrame(nil, 0)); slices.Max(frame[:]) > 100 {
			t.Errorf("frame %d has sound up to %d", i, slices.Max(frame[:]))
		}
	}
}

func TestHoldCallsOffAFinishThatIsAlreadyPosted(t *testing.T) {
	c := newCab(t, realCodec(t))
	l, peer := c.dial(mediatest.Efficient)
	c.Hold()
	c.Transmit(l, 7)
	c.Finish(func() { t.Error("the first done was called") })
	mediatest.Await(t, "the report", func() bool { return c.loop.Queued() > 0 })
	c.Hold()
	c.loop.Drain()
	c.finish()
	if packets := oneBurst(t, peer, 7, mediatest.Efficient); len(packets) < 2 {
		t.Errorf("%d packets", len(packets))
	}
}

func TestTimestampsFollowTheSilenceBetweenBursts(t *testing.T) {
	c := newCab(t, realCodec(t))
	l, peer := c.dial(mediatest.Efficient)
	began := time.Now()
	var bursts [][]*packet.Packet
	for range 2 {
		c.Hold()
		c.awaitHeld(6)
		c.Transmit(l, 7)
		c.finish()
		bursts = append(bursts, oneBurst(t, peer, 7, mediatest.Efficient))
	}
	last, first := bursts[0][len(bursts[0])-1], bursts[1][0]
	gap := time.Duration(first.Timestamp-last.Timestamp) * samplePeriod
	if first.Sequence != last.Sequence+1 || gap < 5*hal.FrameDuration || gap > time.Since(began) {
		t.Errorf("%+v followed %+v", first.Header, last.Header)
	}
}

func TestBurstMovesToAnotherLine(t *testing.T) {
	c := newCab(t, realCodec(t))
	old, oldPeer := c.dial(mediatest.Efficient)
	c.Hold()
	c.awaitHeld(1)
	c.Transmit(old, 7)
	mediatest.Await(t, "the first packet", func() bool {
		c.transmitter.mu.Lock()
		defer c.transmitter.mu.Unlock()
		return !c.transmitter.burst.sent.IsZero()
	})
	old.Close()
	c.awaitHeld(17)
	l, peer := c.dial(mediatest.Aligned)
	c.Transmit(l, 8)
	c.finish()
	expectWord(t, append(oneBurst(t, oldPeer, 7, mediatest.Efficient), oneBurst(t, peer, 8, mediatest.Aligned)...))
}

func TestCardPulledInMidBurst(t *testing.T) {
	c := newCab(t, realCodec(t))
	l, peer := c.dial(mediatest.Efficient)
	c.Hold()
	c.awaitHeld(10)
	c.Transmit(l, 7)
	c.audio.Unplug()
	c.finish()
	if packets := oneBurst(t, peer, 7, mediatest.Efficient); len(packets) < 10 {
		t.Errorf("%d of 10 held frames were sent", len(packets))
	}
	c.awaitCards(2)
	c.audio.Plug()
	c.awaitCards(3)
	c.Hold()
	c.awaitHeld(17)
	c.Transmit(l, 7)
	c.finish()
	expectWord(t, oneBurst(t, peer, 7, mediatest.Efficient))
}

func TestCardIsReportedOncePerChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCab(t, realCodec(t), (*sim.Audio).Unplug)
		c.Hold()
		c.finish()
		for _, change := range []func(){func() {}, c.audio.Plug, c.audio.Unplug, c.audio.Plug} {
			c.loop.Full.Store(true)
			change()
			time.Sleep(5 * time.Second)
			c.loop.Full.Store(false)
			time.Sleep(5 * time.Second)
			c.loop.Drain()
		}
		if len(c.cards) != 4 || c.cards[0] == nil || c.cards[1] != nil || c.cards[2] == nil || c.cards[3] != nil {
			t.Errorf("reports: %v", c.cards)
		}
	})
}

func TestFirstBurstAfterLongSilencePlaysWhole(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCab(t, numberCodec{realCodec(t)})
		peer := netip.AddrPortFrom(mediatest.IPv4, 4000)
		l := newLine(c.Voice, func(uint32) {})
		l.Connect(peer, mediatest.Efficient, mediatest.Formats)
		time.Sleep(time.Minute)
		c.mu.Lock()
		if len(c.played) < 60*hal.SampleRate {
			t.Errorf("the card was fed %d samples in a minute", len(c.played))
		}
		c.mu.Unlock()
		for n := 1; n <= 50; n++ {
			l.receive(peer, mediatest.Numbered(7, mediatest.Efficient, n))
			time.Sleep(hal.FrameDuration)
		}
		c.expectLevels(mediatest.Sequence(1, 50))
	})
}

func TestOnlyTheRemoteIsHeardFromJustBeforeConnectToJustAfterClose(t *testing.T) {
	c := newCab(t, numberCodec{realCodec(t)})
	peer, stranger := mediatest.NewPeer(t, mediatest.IPv4), mediatest.NewPeer(t, mediatest.IPv4)
	settled := 0
	l, err := c.Open(func(netip.AddrPort, []byte) bool { settled++; return true }, func(ssrc uint32) { c.media = append(c.media, ssrc) })
	if err != nil {
		t.Fatal(err)
	}
	for round, then := range []func(){func() { l.Connect(peer.Address, mediatest.Efficient, mediatest.Formats) }, l.Close} {
		for n := 10*round + 1; n <= 10*round+10; n++ {
			peer.SendVoice(l, mediatest.Numbered(7, mediatest.Aligned, n))
			peer.SendVoice(l, []byte{0x80})
			stranger.SendVoice(l, mediatest.Numbered(8, mediatest.Aligned, n))
		}
		peer.SendControl(l, []byte{1})
		c.loop.Until(t, "the control datagram", func() bool { return settled > round })
		then()
	}
	c.expectLevels(mediatest.Sequence(1, 20))
	if !slices.Equal(slices.Compact(c.media), []uint32{7}) {
		t.Errorf("media reports: %v", c.media)
	}
	if !c.Replay() {
		t.Error("there is nothing to replay")
	}
}

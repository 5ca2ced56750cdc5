//go:build cgo

package voice

import (
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"edged/engine/internal/media/internal/mediatest"
	"edged/engine/internal/media/packet"
	"edged/engine/internal/wire/amr"
	"edged/hal"
	"edged/hal/sim"
)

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
	c.audio.Prompt() // the talker falls silent just before the next press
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

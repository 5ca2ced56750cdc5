package radio

import (
	"slices"
	"testing"
	"time"

	"edged/engine/settings"
	"edged/hal"
)

const ms = time.Millisecond

// bench runs a port frame by frame. A frame is known by its level.
type bench struct {
	*Port
	now time.Duration
	// heard went to the group, and sent over the air.
	heard, sent []int16
	talking     bool
	keyedFor    time.Duration
}

func newBench(wiring Wiring) *bench { return &bench{Port: New(settings.DefaultRadio(), wiring)} }

func square(level int16) hal.Frame {
	return hal.Frame(slices.Repeat([]int16{level, -level}, hal.FrameSamples/2))
}

func (b *bench) step(received, played int16, demand Demand) {
	in, out := square(received), square(played)
	if b.talking, _ = b.Receive(&in, b.now); b.talking && in[0] != 0 {
		b.heard = append(b.heard, in[0])
	}
	demand.Sound = played != 0
	if b.Transmit(&out, demand, b.now) {
		if b.keyedFor += hal.FrameDuration; out[0] != 0 {
			b.sent = append(b.sent, out[0])
		}
	}
	b.now += hal.FrameDuration
}

func (b *bench) run(d time.Duration, received, played int16, demand Demand) {
	for end := b.now + d; b.now < end; {
		b.step(received, played, demand)
	}
}

func (b *bench) idle(d time.Duration) { b.run(d, 0, 0, Demand{}) }

func words(count int) (levels []int16) {
	for i := range count {
		levels = append(levels, int16(1000+i))
	}
	return levels
}

func (b *bench) receive(levels []int16) {
	for _, level := range levels {
		b.step(level, 0, Demand{})
	}
}

func (b *bench) play(levels []int16) {
	for _, level := range levels {
		b.step(0, level, Demand{Talker: true})
	}
}

func expect(t *testing.T, what string, got, want []int16) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func (b *bench) require(t *testing.T, what string, holds bool) {
	t.Helper()
	if !holds {
		t.Fatalf("at %v, want %s: %+v", b.now, what, b.State())
	}
}

func TestReceptionKeepsItsStartAndLosesItsTail(t *testing.T) {
	b := newBench(Wiring{Carrier: true})
	b.run(time.Second, 7, 0, Demand{})
	b.idle(100 * ms)
	b.SetCarrier(true, b.now+40*ms) // the line lags the sound
	b.receive(words(20))
	b.run(b.Settings.SquelchTail, 20000, 0, Demand{})
	b.SetCarrier(false, b.now)
	b.run(time.Second, 7, 0, Demand{})
	expect(t, "heard", b.heard, words(20))
	b.require(t, "the floor let go, and the peak", !b.talking && b.State().Peak == -4)
}

func TestCarrierShorterThanItsTailAsksForNothing(t *testing.T) {
	b := newBench(Wiring{Carrier: true})
	b.SetCarrier(true, time.Second)
	b.SetCarrier(false, time.Second+60*ms)
	b.run(2*time.Second, 9000, 0, Demand{})
	expect(t, "heard", b.heard, nil)
}

func TestVoiceDetectionKeepsASoftStartAndBridgesAPause(t *testing.T) {
	b := newBench(Wiring{})
	said := slices.Concat([]int16{20, 40, 80, 160}, words(10))
	b.idle(time.Second)
	b.receive(said)
	b.idle(600 * ms)
	b.require(t, "the floor kept", b.talking)
	b.idle(time.Second)
	b.require(t, "the floor let go", !b.talking)
	expect(t, "heard", b.heard, said)
}

func TestStuckCarrierLetsGoAndDoesNotBlockTheTransmitter(t *testing.T) {
	b := newBench(Wiring{Carrier: true})
	b.SetCarrier(true, 0)
	b.run(b.Settings.CarrierTimeout+time.Second, 5000, 0, Demand{})
	b.require(t, "a stuck carrier", !b.talking && b.State().CarrierStuck)
	b.play(words(5))
	b.run(5*time.Second, 5000, 0, Demand{})
	expect(t, "sent", b.sent, words(5))
	b.require(t, "no new request", !b.talking)
	b.SetCarrier(false, b.now)
	b.SetCarrier(true, b.now+100*ms)
	b.run(time.Second, 5000, 0, Demand{})
	b.require(t, "a new request", b.talking && !b.State().CarrierStuck)
}

func TestSpeechWaitsForTheKeyAndAPauseDoesNotDropIt(t *testing.T) {
	b := newBench(Wiring{})
	b.play(words(12))
	b.require(t, "the key with no sound", b.keyed && len(b.sent) == 0)
	b.run(2*time.Second, 0, 0, Demand{Talker: true})
	b.require(t, "an unbroken key", b.keyedFor == b.now)
	expect(t, "sent", b.sent, words(12))
	b.idle(b.Settings.KeyHang + 40*ms)
	b.require(t, "the key off", !b.keyed)
}

func TestSpeechWaitsForAGrantButNotForEver(t *testing.T) {
	b := newBench(Wiring{Grant: true})
	b.play(words(10))
	b.idle(grantWait)
	b.require(t, "no grant", !b.keyed && b.State().NoGrant)
	b.idle(rest)
	b.play(words(100))
	expect(t, "sent before the grant", b.sent, nil)
	b.SetGrant(true)
	b.idle(3 * time.Second)
	expect(t, "sent", b.sent, words(100))
	b.require(t, "all well", !b.keyed && !b.State().NoGrant)
}

func TestKeyTimesOutAndRestsWithNoSpeechLost(t *testing.T) {
	b := newBench(Wiring{})
	b.Settings.KeyTimeout = 5 * time.Second
	b.play(words(300))
	b.require(t, "a rest", !b.keyed && b.State().KeyTimedOut && b.keyedFor == 5*time.Second)
	b.idle(10 * time.Second)
	expect(t, "sent", b.sent, words(300))
}

func TestOnlyAnEmergencyTalkerKeysOverAReception(t *testing.T) {
	b := newBench(Wiring{Carrier: true})
	b.SetCarrier(true, 0)
	b.play(words(50))
	b.require(t, "a wait for the channel", b.keyedFor == 0)
	b.run(2*time.Second, 0, 0, Demand{Talker: true, Urgent: true})
	expect(t, "sent", b.sent, words(50))
}

func TestStopUnkeysAndForgets(t *testing.T) {
	b := newBench(Wiring{})
	b.play(words(5))
	b.Stop(b.now)
	b.require(t, "the key off", !b.keyed)
	b.idle(time.Second)
	expect(t, "sent", b.sent, nil)
}

func TestOwnEchoIsIgnoredAndAReplyInTheTailIsHeard(t *testing.T) {
	b := newBench(Wiring{Carrier: true})
	b.SetCarrier(true, 100*ms)
	b.run(time.Second, 5000, 5000, Demand{Talker: true})
	b.idle(3 * time.Second)
	b.require(t, "no request for a repeater's tail", !b.talking && len(b.heard) == 0)
	b.receive(words(30))
	b.idle(200 * ms)
	expect(t, "heard", b.heard, words(30))
}

func TestTwoRadiosDoNotKeyEachOther(t *testing.T) {
	// Each radio's repeater answers every transmission with a beep, this much later.
	for _, lag := range []time.Duration{100 * ms, 700 * ms, 1500 * ms} {
		for _, wiring := range []Wiring{{Carrier: true}, {}} {
			radios := [2]*bench{newBench(wiring), newBench(wiring)}
			beepAt := [2]time.Duration{-time.Hour, -time.Hour}
			var lastKeyed time.Duration
			for now := time.Duration(0); now < time.Minute; now += hal.FrameDuration {
				for i, b := range radios {
					var level int16
					if now >= beepAt[i] && now < beepAt[i]+300*ms {
						level = 5000
					}
					b.SetCarrier(level != 0, now)
					if b.step(level, 0, Demand{Talker: radios[1-i].talking || i == 0 && now < time.Second}); b.keyed {
						beepAt[i], lastKeyed = now+lag, now
					}
				}
			}
			if lastKeyed > 20*time.Second {
				t.Errorf("lag %v, %+v: still keying at %v", lag, wiring, lastKeyed)
			}
		}
	}
}

func TestGainIsLimitedAndComesBack(t *testing.T) {
	var l limiter
	loud := square(30000)
	loud[0] = 100
	if l.apply(&loud, 20); slices.Max(loud[:]) > ceiling || slices.Min(loud[:]) < -ceiling || loud[100] < ceiling-10 {
		t.Errorf("got %v", loud[:8])
	}
	var soft hal.Frame
	for range 60 {
		soft = square(1000)
		l.apply(&soft, 20)
	}
	if soft != square(10000) {
		t.Errorf("got %v", soft[:4])
	}
}

func TestAFrameAllocatesNothing(t *testing.T) {
	p, frame := New(settings.DefaultRadio(), Wiring{}), new(hal.Frame)
	if n := testing.AllocsPerRun(100, func() {
		p.Receive(frame, 0)
		p.Transmit(frame, Demand{Sound: true}, time.Second)
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

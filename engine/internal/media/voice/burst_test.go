package voice

import (
	"slices"
	"testing"
	"time"

	"edged/engine/internal/media/internal/mediatest"
	"edged/hal"
)

const ms = time.Millisecond

func at(d time.Duration) time.Time { return time.Unix(1000, 0).Add(d) }

// listen feeds b 200 ms in which each sample is its own number, from 1. It
// returns the samples that were let through, and how many frames carried them.
func listen(b *burst) (samples []int, frames int) {
	for i := range 10 {
		var frame hal.Frame
		for j := range frame {
			frame[j] = int16(i*len(frame) + j + 1)
		}
		if !b.admit(&frame, at(time.Duration(i)*hal.FrameDuration)) {
			continue
		}
		frames++
		b.keep(coded{})
		for _, sample := range frame {
			if sample != 0 {
				samples = append(samples, int(sample))
			}
		}
	}
	return samples, frames
}

func TestExactlyThePressIsHeard(t *testing.T) {
	for _, c := range []struct {
		from, until         time.Duration
		first, last, frames int
	}{
		{25 * ms, 65 * ms, 401, 1040, 3},
		{25 * ms, 75 * ms, 401, 1200, 4}, // the look-ahead needs another frame
		{40 * ms, 80 * ms, 641, 1280, 3},
		{25*ms + 1, 26 * ms, 402, 416, 1},
		{-time.Hour, 5 * ms, 1, 80, 1},
	} {
		var b burst
		b.press(at(c.from))
		b.release(at(c.until))
		samples, frames := listen(&b)
		if !slices.Equal(samples, mediatest.Sequence(c.first, c.last)) || frames != c.frames || len(b.presses) != 0 {
			t.Errorf("%v to %v: %d frames with samples %v", c.from, c.until, frames, samples)
		}
	}
}

func TestSecondPressContinuesTheBurstWithoutTheGap(t *testing.T) {
	var b burst
	b.press(at(10 * ms))
	b.release(at(22 * ms))
	if b.press(at(30*ms)) || b.press(at(35*ms)) {
		t.Error("a new burst began")
	}
	if _, known := b.end(true); known {
		t.Error("the burst is still set to end")
	}
	samples, _ := listen(&b)
	if !slices.Equal(samples, append(mediatest.Sequence(161, 352), mediatest.Sequence(481, 3200)...)) {
		t.Errorf("heard %v", samples)
	}
}

func TestHeldSpeechGoesAtPace(t *testing.T) {
	var b burst
	b.press(at(0))
	b.release(at(185 * ms))
	listen(&b)
	var sent []int
	for now := 1000; now < 2000; now++ {
		if _, known := b.end(true); known != (len(sent) == 10) {
			t.Fatalf("after %d frames, the end is known: %v", len(sent), known)
		}
		for _, due := b.next(at(time.Duration(now) * ms)); due; _, due = b.next(at(time.Duration(now) * ms)) {
			sent = append(sent, now-1000)
		}
	}
	if end, _ := b.end(true); !slices.Equal(sent, []int{0, 0, 0, 0, 20, 40, 60, 80, 100, 120}) || !end.Equal(at(1140*ms)) {
		t.Errorf("sent at %v ms, ending at %v", sent, end.Sub(at(time.Second)))
	}
}

func TestEndDoesNotWaitLongForADeadCard(t *testing.T) {
	var b burst
	b.press(at(0))
	b.release(at(time.Second))
	if end, known := b.end(true); !known || !end.Equal(at(time.Second+captureWait)) {
		t.Errorf("a stalled card: %v, %v", end, known)
	}
	if end, known := b.end(false); !known || end.After(at(time.Second)) {
		t.Errorf("no card: %v, %v", end, known)
	}
}

func TestTapeKeepsTheLatestThirtySeconds(t *testing.T) {
	held := new(tape)
	for n := 1; n <= 1600; n++ {
		held.push(codedFrom(mediatest.Frame(n)))
	}
	var numbers []int
	for held.length > 0 {
		frame := held.pop()
		numbers = append(numbers, mediatest.Number(frame.bytes()))
	}
	if !slices.Equal(numbers, mediatest.Sequence(101, 1600)) {
		t.Errorf("kept %v", numbers)
	}
}

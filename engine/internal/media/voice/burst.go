package voice

import (
	"slices"
	"time"

	"edged/hal"
)

const (
	samplePeriod = time.Second / hal.SampleRate
	// lookAhead is the silence that pushes the last sample out of the codec. It
	// delays sound by 6 ms, and twice that when held speech is coded again.
	lookAhead = 12 * time.Millisecond
	// captureWait is how long after a release a stalled card is waited for.
	captureWait = 500 * time.Millisecond
	// headStart is the backlog that goes out at once, besides the first frame.
	headStart = 3 * hal.FrameDuration
	// maxPresses bounds the presses that wait for a card that is not capturing.
	maxPresses = 8
)

// press is a time in which the microphone may be heard.
type press struct {
	from, until time.Time // until is zero while the button is down
}

// burst is one transmission, from Hold until its last frame is sent. It decides
// which samples leave the box and when. It does no I/O and reads no clock.
type burst struct {
	// presses are those that capture has yet to pass. There are several when a
	// Finish is called off, and the sound between them is not heard.
	presses []press
	active  bool
	coding  bool // an admitted frame has yet to be kept
	held    tape
	due     time.Time // of the next frame
	sent    time.Time // of the last frame; zero before the first
}

func (b *burst) pressed() bool {
	return len(b.presses) > 0 && b.presses[len(b.presses)-1].until.IsZero()
}

// press reports whether it began a new burst.
func (b *burst) press(now time.Time) (fresh bool) {
	if !b.pressed() {
		b.presses = slices.Delete(b.presses, 0, max(len(b.presses)+1-maxPresses, 0))
		b.presses = append(b.presses, press{from: now})
	}
	fresh, b.active = !b.active, true
	return fresh
}

func (b *burst) release(now time.Time) {
	if b.pressed() {
		b.presses[len(b.presses)-1].until = now
	}
}

func (b *burst) reset() {
	b.presses, b.active, b.coding = b.presses[:0], false, false
	b.due, b.sent = time.Time{}, time.Time{}
	b.held.erase()
}

// admit silences what lies outside the presses, and reports whether the frame
// is part of the burst. If so, code it and call keep.
func (b *burst) admit(frame *hal.Frame, captured time.Time) bool {
	var heard hal.Frame
	admitted := false
	b.presses = slices.DeleteFunc(b.presses, func(p press) (passed bool) {
		from, until := sampleAt(p.from.Sub(captured)), len(frame)
		if !p.until.IsZero() {
			until = max(sampleAt(p.until.Sub(captured)), from)
			passed = p.until.Add(lookAhead).Sub(captured) <= hal.FrameDuration
		}
		copy(heard[from:until], frame[from:until])
		admitted = admitted || from < len(frame)
		return passed
	})
	*frame, b.coding = heard, admitted
	return admitted
}

// sampleAt is the first sample of a frame that is not before offset.
func sampleAt(offset time.Duration) int {
	return int((min(max(offset, 0), hal.FrameDuration) + samplePeriod - 1) / samplePeriod)
}

func (b *burst) keep(frame coded) {
	b.held.push(frame)
	b.coding = false
}

// next returns a frame if one is due.
func (b *burst) next(now time.Time) (frame coded, ok bool) {
	if b.held.length == 0 || now.Before(b.due) {
		return coded{}, false
	}
	if earliest := now.Add(-headStart); b.due.Before(earliest) {
		b.due = earliest
	}
	b.due, b.sent = b.due.Add(hal.FrameDuration), now
	return b.held.pop(), true
}

// end says when the burst is over, once that is known: a frame after the last
// packet, so that a Release does not overtake it on the way.
func (b *burst) end(capturing bool) (at time.Time, known bool) {
	if b.pressed() || b.coding || b.held.length > 0 {
		return time.Time{}, false
	}
	if !b.sent.IsZero() {
		at = b.sent.Add(hal.FrameDuration)
	}
	if capturing && len(b.presses) > 0 {
		if limit := b.presses[len(b.presses)-1].until.Add(captureWait); limit.After(at) {
			at = limit
		}
	}
	return at, true
}

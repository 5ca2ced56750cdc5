package voice

import (
	"net/netip"
	"sync"
	"time"

	"edged/engine/internal/wire/amr"
	"edged/hal"
)

// transmitter carries the microphone to a line. Coding happens outside its
// lock, so that the loop never waits for the codec.
type transmitter struct {
	post       func(func()) bool
	wake       chan struct{}
	reportDone func()

	// These belong to the goroutine that captures.
	encoder hal.Encoder
	encoded uint64 // the burst whose sound is in the encoder
	fresh   coded

	recoder recoder // belongs to the goroutine that sends

	mu        sync.Mutex
	burst     burst
	serial    uint64 // changes when a burst ends, which voids work in progress
	capturing bool
	mode      uint8 // the last line's, which is the best guess at the next one's
	line      *line // nil until Transmit
	ssrc      uint32
	marker    bool     // for the next packet
	sending   bool     // a frame has left the burst and is not yet sent
	done      []func() // of each pending Finish
	posted    bool     // reportDone is in the loop's queue
}

func newTransmitter(post func(func()) bool, encoder hal.Encoder, recoder recoder) *transmitter {
	t := &transmitter{
		post: post, wake: make(chan struct{}, 1), encoder: encoder, recoder: recoder,
		serial: 1, capturing: true, mode: amr.MaxMode,
	}
	t.reportDone = t.complete
	return t
}

// change alters the state, and has the sender look at it again.
func (t *transmitter) change(alter func()) {
	t.mu.Lock()
	alter()
	t.mu.Unlock()
	select {
	case t.wake <- struct{}{}:
	default:
	}
}

func (t *transmitter) hold() (fresh bool) {
	t.change(func() { fresh, t.done = t.burst.press(time.Now()), nil })
	return fresh
}

func (t *transmitter) transmit(l *line, ssrc uint32) {
	t.change(func() {
		t.marker = t.marker || l != t.line || ssrc != t.ssrc
		t.line, t.ssrc = l, ssrc
		if l.out.remote.IsValid() {
			t.mode = l.out.format.BestMode()
		}
	})
}

func (t *transmitter) finish(done func()) {
	t.change(func() {
		t.burst.release(time.Now())
		t.done = append(t.done, done)
	})
}

func (t *transmitter) discard() { t.change(t.reset) }

func (t *transmitter) reset() {
	t.burst.reset()
	t.serial++
	t.line, t.done = nil, nil
}

func (t *transmitter) setCapturing(capturing bool) { t.change(func() { t.capturing = capturing }) }

func (t *transmitter) connect(l *line, remote netip.AddrPort, format amr.Format) {
	t.change(func() {
		l.out.remote, l.out.format = remote, format
		if t.line == nil || t.line == l {
			t.mode = format.BestMode()
		}
	})
}

// disconnect keeps the speech that a closed line has not sent for the next Transmit.
func (t *transmitter) disconnect(l *line) {
	t.change(func() { l.out.remote = netip.AddrPort{} })
}

// capture takes each frame from the microphone.
func (t *transmitter) capture(frame *hal.Frame, captured time.Time) {
	t.mu.Lock()
	admitted, serial, mode := t.burst.admit(frame, captured), t.serial, t.mode
	t.mu.Unlock()
	if !admitted {
		return
	}
	if t.encoded != serial {
		t.encoded = serial
		t.encoder.Reset()
	}
	t.fresh.encode(t.encoder, frame, mode)
	t.change(func() {
		if t.serial == serial {
			t.burst.keep(t.fresh)
		}
	})
}

// run sends at pace until stop. It keeps time by itself, so held speech still
// goes out when the card is gone.
func (t *transmitter) run(stop <-chan struct{}) {
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for {
		select {
		case <-stop:
			return
		case <-t.wake:
		case <-timer.C:
		}
		if again := t.step(); again.IsZero() {
			timer.Stop()
		} else {
			timer.Reset(time.Until(again))
		}
	}
}

// step does what is due, and returns when to come back. Zero means when woken.
func (t *transmitter) step() (again time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.connected() && t.burst.held.length > 0 {
		frame, due := t.burst.next(time.Now())
		if !due {
			return t.burst.due
		}
		t.send(frame)
	}
	end, known := t.burst.end(t.capturing)
	if len(t.done) == 0 || t.posted || !known {
		return time.Time{}
	}
	now := time.Now()
	if now.Before(end) {
		return end
	}
	if t.posted = t.post(t.reportDone); !t.posted {
		return now.Add(retryInterval)
	}
	return time.Time{}
}

func (t *transmitter) connected() bool { return t.line != nil && t.line.out.remote.IsValid() }

// send is called with the lock, and lets go of it while it codes.
func (t *transmitter) send(frame coded) {
	if serial, format := t.serial, t.line.out.format; t.recoder.needed(serial, &frame, format) {
		t.sending = true
		t.mu.Unlock()
		frame = t.recoder.recode(serial, frame, format.BestMode())
		t.mu.Lock()
		t.sending = false
		if t.serial != serial || !t.connected() {
			return
		}
	}
	t.line.send(&frame, t.ssrc, t.marker, time.Now())
	t.marker = false
}

// complete runs on the loop, where a Hold or Discard may have come first.
func (t *transmitter) complete() {
	var done []func()
	t.change(func() {
		t.posted = false
		if end, known := t.burst.end(t.capturing); len(t.done) > 0 && known && !t.sending && !time.Now().Before(end) {
			done = t.done
			t.reset()
		}
	})
	for _, call := range done {
		call()
	}
}

package voice

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"edged/hal"
)

// A missing card is looked for soon at first and then less often, since a look
// can take a slow box most of a second.
const (
	firstReopenWait = 250 * time.Millisecond
	lastReopenWait  = 2 * time.Second
)

// runCard keeps the sound card open, and reports each change once.
func (v *Voice) runCard(ctx context.Context) {
	wait, reportedLost := firstReopenWait, false
	for {
		err := v.useCard(ctx, func() {
			wait, reportedLost = firstReopenWait, false
			v.reportCard(ctx, nil)
		})
		if ctx.Err() != nil {
			return
		}
		v.setCardPresent(false)
		if !reportedLost {
			reportedLost = true
			v.reportCard(ctx, err)
		}
		if !sleep(ctx, wait) {
			return
		}
		wait = min(2*wait, lastReopenWait)
	}
}

// useCard runs the card until it fails. It calls running once sound has passed
// both ways, so a card that opens and fails at once does not flap.
func (v *Voice) useCard(ctx context.Context, running func()) error {
	stream, err := v.config.Audio.Open()
	if err != nil {
		return err
	}
	v.setCardPresent(true)
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var (
		directions sync.WaitGroup
		working    atomic.Int32
		both       = make(chan struct{})
	)
	for _, pass := range []func(hal.AudioStream, *hal.Frame) error{prioritised(v.captureFrame), prioritised(v.playFrame)} {
		directions.Go(func() {
			frame := new(hal.Frame)
			err := pass(stream, frame)
			if err == nil && working.Add(1) == 2 {
				close(both)
			}
			for err == nil && ctx.Err() == nil {
				err = pass(stream, frame)
			}
			fail(err)
		})
	}
	select {
	case <-both:
		running()
	case <-ctx.Done():
	}
	directions.Wait()
	_ = stream.Close() // the card is gone or unwanted, so there is nothing to mend
	return context.Cause(ctx)
}

func (v *Voice) captureFrame(stream hal.AudioStream, frame *hal.Frame) error {
	captured, err := stream.Read(frame)
	if err == nil {
		v.echo.capture(frame)
		v.transmitter.capture(frame, captured)
	}
	return err
}

func (v *Voice) playFrame(stream hal.AudioStream, frame *hal.Frame) error {
	v.speaker.render(frame, v.now())
	v.echo.play(frame)
	if radio, ok := stream.(Keyed); ok {
		return radio.Transmit(frame, v.speaker.sounded)
	}
	return stream.Write(frame)
}

func (v *Voice) setCardPresent(present bool) {
	v.transmitter.setCapturing(present)
	v.speaker.setAbsent(!present)
}

func (v *Voice) reportCard(ctx context.Context, err error) {
	report := func() {
		if !v.closed.Load() {
			v.config.Card(err)
		}
	}
	for !v.config.Post(report) {
		if !sleep(ctx, retryInterval) {
			return
		}
	}
}

// sleep reports false if ctx ended first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// Keyed is a stream that has to tell a pause in speech from there being none.
type Keyed interface {
	// Transmit is called in place of Write. sound says that frame has speech or a tone.
	Transmit(frame *hal.Frame, sound bool) error
}

// Package voice is a client's voice path. The microphone and the speaker always
// run, so that no press waits for a sound card and no first word is lost to one
// that is waking up. Nothing here allocates for a frame.
package voice

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"edged/engine/internal/media"
	"edged/engine/internal/route"
	"edged/engine/settings"
	"edged/hal"
)

// retryInterval is how soon a report is offered again to a loop that had no room.
const retryInterval = 10 * time.Millisecond

// Config sets up a Voice. Every field but Echo is required.
type Config struct {
	Audio hal.Audio
	Codec hal.Codec
	Echo  hal.EchoCanceller
	// Ports is where lines get their ports. It may be a gateway's own plane.
	Ports *media.Plane
	// Post hands a function to the loop without blocking, and returns false if
	// the loop's queue is full.
	Post func(func()) bool
	// Card is called on the loop: with nil when the sound card starts to run,
	// and with the reason, once, when it is absent or lost.
	Card func(err error)
}

// Voice is a route.Voice. It starts at the loudest volume.
type Voice struct {
	config      Config
	began       time.Time
	coders      coders
	transmitter *transmitter
	speaker     *speaker
	echo        echo
	stop        context.CancelFunc
	goroutines  sync.WaitGroup
	closed      atomic.Bool

	mu    sync.Mutex
	lines map[*line]struct{}
}

// Start fails only if the codec does. A missing sound card is reported to
// config.Card, and looked for until it comes.
func Start(config Config) (*Voice, error) {
	v := &Voice{config: config, began: time.Now(), lines: map[*line]struct{}{}}
	if err := v.coders.open(config.Codec); err != nil {
		v.coders.close()
		return nil, fmt.Errorf("start the AMR-WB codec: %w", err)
	}
	encoders, decoders := v.coders.encoders, v.coders.decoders
	v.transmitter = newTransmitter(config.Post, encoders[0], recoder{encoder: encoders[1], decoder: decoders[0]})
	v.echo.canceller = config.Echo
	v.speaker = newSpeaker(decoders[1:])
	v.speaker.firstJitter = strangerJitter

	ctx, stop := context.WithCancel(context.Background())
	v.stop = stop
	v.goroutines.Go(func() { v.runCard(ctx) })
	v.goroutines.Go(func() { v.transmitter.run(ctx.Done()) })
	return v, nil
}

// Close closes the lines and the sound card, and waits for its goroutines.
func (v *Voice) Close() {
	if v.closed.Swap(true) {
		return
	}
	v.Discard()
	v.mu.Lock()
	lines := slices.Collect(maps.Keys(v.lines))
	v.mu.Unlock()
	for _, l := range lines {
		l.Close()
	}
	v.stop()
	v.goroutines.Wait()
	v.coders.close()
	if canceller, ok := v.config.Echo.(io.Closer); ok {
		_ = canceller.Close() // it only frees memory
	}
}

// Open binds a line.
func (v *Voice) Open(control route.ControlHandler, media func(ssrc uint32)) (route.Line, error) {
	l := newLine(v, media)
	var err error
	if l.Pair, err = v.config.Ports.Bind(l.receive, control, v.config.Post); err != nil {
		return nil, err
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	v.lines[l] = struct{}{}
	return l, nil
}

// Hold starts to keep what the microphone hears.
func (v *Voice) Hold() {
	fresh := v.transmitter.hold()
	if prompter, ok := v.config.Audio.(hal.Prompter); ok && fresh {
		prompter.Prompt()
	}
	v.speaker.change(v.speaker.last.stop)
}

// Transmit sends the burst on a line from Open. While that line is unconnected
// or closed, speech is held.
func (v *Voice) Transmit(on route.Line, ssrc uint32) { v.transmitter.transmit(on.(*line), ssrc) }

// Finish stops listening, and calls done once all speech has been sent. If none
// was captured, it does not wait for Transmit.
func (v *Voice) Finish(done func()) { v.transmitter.finish(done) }

// Discard stops at once and forgets all held speech.
func (v *Voice) Discard() { v.transmitter.discard() }

// Play sounds a tone, if there is a sound card.
func (v *Voice) Play(tone route.Tone) {
	v.speaker.change(func() {
		if !v.speaker.absent {
			v.speaker.tones.Play(tone)
		}
	})
}

// SetVolume takes 0 to settings.MaxVolume, in steps of 3 dB.
func (v *Voice) SetVolume(volume int) {
	v.speaker.change(func() { v.speaker.volume = min(max(volume, 0), settings.MaxVolume) })
}

// Replay plays the last transmission, or its last 30 s.
func (v *Voice) Replay() (found bool) {
	v.speaker.change(func() { found = !v.speaker.absent && v.speaker.last.start() })
	return found
}

func (v *Voice) now() time.Duration { return time.Since(v.began) }

func (v *Voice) forget(l *line) {
	v.mu.Lock()
	defer v.mu.Unlock()
	delete(v.lines, l)
}

// coders are all made at the start, so that none can fail in a call.
type coders struct {
	encoders []hal.Encoder // the microphone's and the recoder's
	decoders []hal.Decoder // the recoder's, each talker's and replay's
}

func (c *coders) open(codec hal.Codec) error {
	for range 2 {
		encoder, err := codec.NewEncoder()
		if err != nil {
			return err
		}
		c.encoders = append(c.encoders, encoder)
	}
	for range maxTalkers + 2 {
		decoder, err := codec.NewDecoder()
		if err != nil {
			return err
		}
		c.decoders = append(c.decoders, decoder)
	}
	return nil
}

func (c *coders) close() {
	for _, encoder := range c.encoders {
		encoder.Close()
	}
	for _, decoder := range c.decoders {
		decoder.Close()
	}
}

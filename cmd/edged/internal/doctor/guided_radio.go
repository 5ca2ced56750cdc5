package doctor

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"edged/hal"
)

const (
	// Speech from a radio should peak at idealPeak dBFS, give or take peakMargin.
	idealPeak, peakMargin = -6, 5
	// The test tone is as loud as speech's usual level, and leaves a trunked
	// system time to grant a channel.
	toneHertz, toneLevel = 1000, -18
	toneFrames           = int(5 * time.Second / hal.FrameDuration)
)

// tryRadio needs a second radio on the same channel.
func (g *guide) tryRadio(d donor) error {
	if err := d.wiring.Key.Set(false); err != nil {
		g.note(d.keyFails(err))
		return nil //nolint:nilerr // it is a finding, and the test goes on
	}
	idle, err := g.confirm(fmt.Sprintf("Take a second radio, on the channel of %s. Is the channel free of any transmission?", d.name))
	if err != nil {
		return err
	} else if !idle {
		g.note(radios.fail(d.name+" may be transmitting while its key is off", "If so, unplug it now. "+polarityRemedy))
		return nil
	}
	var inputs []input
	add := func(in input, request string) {
		if in.request = request; in.Button != nil {
			inputs = append(inputs, in)
		}
	}
	add(d.line("carrier", d.wiring.Carrier), "Transmit for a moment on the second radio.")
	add(d.line("emergency", d.wiring.Emergency), "If it alarms nobody, make "+d.name+" raise its emergency output, and clear it.")
	if err := g.tryContacts(radios, inputs); err != nil {
		return err
	}
	if err := g.tryReception(d); err != nil {
		return err
	}
	return g.tryTransmission(d)
}

func (g *guide) tryReception(d donor) error {
	if _, err := g.read("Press Enter, then speak on the second radio for four seconds. "); err != nil {
		return err
	}
	heard, err := exchange(g.ctx, d.wiring.Audio, nil, speechFrames)
	loudest := peak(heard)
	level := d.level(loudest)
	detail := fmt.Sprintf("speech from %s peaked at %d dBFS", d.name, level)
	switch {
	case g.ctx.Err() != nil:
		return g.ctx.Err()
	case err != nil:
		g.note(d.cardFails(err))
	case loudest < tooQuiet:
		g.note(radios.fail("next to nothing came from "+d.name, "Check the wire from its receive audio, its volume, and the capture level in alsamixer."))
	case loudest >= math.MaxInt16:
		g.note(radios.warn("speech from "+d.name+" clips", "Pad the card's input, or lower its capture level with alsamixer."))
	case level < idealPeak-peakMargin || level > idealPeak+peakMargin:
		g.note(radios.warn(detail, fmt.Sprintf("Set receive_gain to %d, or change the capture level with alsamixer.", min(d.ReceiveGain+idealPeak-level, maxGain))))
	default:
		g.note(radios.ok(detail))
	}
	return nil
}

// maxGain is the most that the configuration takes.
const maxGain = 30

func (g *guide) tryTransmission(d donor) error {
	allowed, err := g.confirm(fmt.Sprintf("May %s transmit a tone for five seconds?", d.name))
	if err != nil {
		return err
	} else if !allowed {
		g.note(radios.warn(d.name+" was not made to transmit", "Run this again on a channel where a test is allowed."))
		return nil
	}
	granted, keyErr, cardErr := d.transmitTone(g.ctx)
	switch {
	case g.ctx.Err() != nil:
		return g.ctx.Err()
	case keyErr != nil:
		g.note(d.keyFails(keyErr))
	case cardErr != nil:
		g.note(d.cardFails(cardErr))
	case !granted:
		g.note(radios.fail(d.line("grant", nil).name+" did not close", "Check that the radio was keyed and has coverage. "+polarityRemedy))
	default:
		return g.judgeTransmission(d)
	}
	return nil
}

func (g *guide) judgeTransmission(d donor) error {
	heard, err := g.confirm("Did the second radio play a clean tone, and then fall quiet?")
	switch {
	case err != nil:
	case heard:
		g.note(radios.ok(d.name + " transmits"))
	default:
		g.note(radios.fail("the tone from "+d.name+" was not heard cleanly",
			"If it was not keyed, or stayed keyed, check the key's wire. If it was, check the wire to its transmit audio, and transmit_gain."))
	}
	return err
}

// transmitTone holds the key for as long as the tone lasts, even if the card hangs.
func (d donor) transmitTone(ctx context.Context) (granted bool, keyErr, cardErr error) {
	keyed, release := context.WithTimeout(ctx, time.Duration(toneFrames+tailFrames)*hal.FrameDuration)
	var lines sync.WaitGroup
	var grant atomic.Bool
	if d.wiring.Grant != nil {
		lines.Go(func() {
			d.wiring.Grant.Watch(keyed, func(state hal.ButtonState, _ error) { grant.CompareAndSwap(false, state == hal.Pressed) })
		})
	}
	lines.Go(func() { keyErr = hold(keyed, d.wiring.Key) })
	_, cardErr = exchange(ctx, d.wiring.Audio, testTone(d.TransmitGain), toneFrames+tailFrames)
	release()
	lines.Wait()
	return d.wiring.Grant == nil || grant.Load(), keyErr, cardErr
}

// hold keeps a key on until ctx ends. Its first wait lets the grant line be read as open.
func hold(ctx context.Context, key hal.Lamp) error {
	renewal := time.NewTicker(hal.KeyLease / 5)
	defer renewal.Stop()
	for {
		select {
		case <-ctx.Done():
			return key.Set(false)
		case <-renewal.C:
			if err := key.Set(true); err != nil {
				return errors.Join(err, key.Set(false))
			}
		}
	}
}

func testTone(gain int) []hal.Frame {
	var frame hal.Frame
	amplitude := math.MaxInt16 * math.Pow(10, float64(min(toneLevel+gain, -3))/20)
	for i := range frame {
		frame[i] = int16(amplitude * math.Sin(2*math.Pi*toneHertz*float64(i)/hal.SampleRate))
	}
	return slices.Repeat([]hal.Frame{frame}, toneFrames)
}

package doctor

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"sync"
	"time"

	"edged/engine/settings"
	"edged/hal"
)

const (
	buttons topic = "buttons"
	lamps   topic = "lamps"
	voice   topic = "voice"

	// handPatience is how long the installer has for each movement.
	handPatience = 30 * time.Second
	speechFrames = int(4 * time.Second / hal.FrameDuration)
	// tailFrames lets the card's buffer play out.
	tailFrames = 25
	// Speech that peaks below tooQuiet (-40 dBFS) is lost in a vehicle's noise.
	tooQuiet = math.MaxInt16 / 100
)

var errNoAnswers = errors.New("the guided test needs somebody to answer: run it in a terminal")

// guide leads an installer through a board's hardware.
type guide struct {
	ctx     context.Context
	out     io.Writer
	answers chan string
	found   []Finding
}

// Guide has an installer work each contact, look at each lamp, listen to their own
// voice and try each radio. ignition may be nil. It returns what it found, even
// when cut short.
func Guide(ctx context.Context, in io.Reader, out io.Writer, devices hal.Devices, ignition hal.Button, configured ...settings.Radio) ([]Finding, error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	g := &guide{ctx: ctx, out: out, answers: make(chan string)}
	go func() {
		defer close(g.answers)
		for typed := bufio.NewScanner(in); typed.Scan(); {
			select {
			case g.answers <- strings.ToLower(strings.TrimSpace(typed.Text())):
			case <-ctx.Done():
				return
			}
		}
	}()
	err := g.tryContacts(buttons, inputsOf(devices, ignition))
	for _, name := range hal.LampNames() {
		if lamp := devices.Lamps[name]; lamp != nil && err == nil {
			err = g.tryLamp(name, lamp)
		}
	}
	if err == nil && devices.Audio != nil {
		err = g.tryVoice(devices.Audio)
	}
	for _, d := range donorsOf(configured, devices) {
		if err == nil {
			err = g.tryRadio(d)
		}
	}
	if ctx.Err() != nil {
		err = errors.New("the guided test was interrupted")
	}
	return g.found, err
}

func (g *guide) note(finding Finding) {
	g.found = append(g.found, finding)
	Print(g.out, []Finding{finding})
}

func (g *guide) read(prompt string) (string, error) {
	fmt.Fprint(g.out, prompt)
	select {
	case answer, open := <-g.answers:
		if !open {
			return "", errNoAnswers
		}
		return answer, nil
	case <-g.ctx.Done():
		return "", g.ctx.Err()
	}
}

func (g *guide) confirm(question string) (bool, error) {
	for {
		answer, err := g.read(question + " [y/n] ")
		if yes := answer == "y" || answer == "yes"; err != nil || yes || answer == "n" || answer == "no" {
			return yes, err
		}
	}
}

// change is news of one contact.
type change struct {
	name  string
	state hal.ButtonState
	err   error
}

func (g *guide) tryContacts(about topic, inputs []input) error {
	var watching sync.WaitGroup
	defer watching.Wait()
	ctx, stop := context.WithCancel(g.ctx)
	defer stop()
	changes := make(chan change)
	for _, in := range inputs {
		watching.Go(func() {
			in.Watch(ctx, func(state hal.ButtonState, err error) {
				select {
				case changes <- change{in.name, state, err}:
				case <-ctx.Done():
				}
			})
		})
	}
	p := panel{ctx: ctx, changes: changes, latest: map[string]change{}}
	p.await(func(change) bool { return len(p.latest) == len(inputs) })
	for _, in := range inputs {
		finding := g.tryContact(about, &p, in)
		if err := ctx.Err(); err != nil {
			return err
		}
		g.note(finding)
	}
	return nil
}

// panel follows all the contacts at once, so that crossed wires show.
type panel struct {
	ctx     context.Context
	changes <-chan change
	latest  map[string]change
}

// await calls done at once with nothing, and then with each change.
func (p *panel) await(done func(change) bool) bool {
	giveUp := time.After(handPatience)
	for c := (change{}); !done(c); p.latest[c.name] = c {
		select {
		case c = <-p.changes:
		case <-giveUp:
			return false
		case <-p.ctx.Done():
			return false
		}
	}
	return true
}

func (g *guide) tryContact(about topic, p *panel, in input) Finding {
	closed := func() bool { state := p.latest[in.name].state; return state == hal.Pressed || state == hal.Stuck }
	switch now := p.latest[in.name]; {
	case now.state == hal.Failed:
		return about.fail(fmt.Sprintf("%s cannot be read: %v", in.name, now.err), lineRemedy)
	case now.state == hal.Stuck && !in.latches:
		return about.fail(in.name+" is closed before it is touched", "Free it, or correct its polarity (active) in the board file.")
	case in.name == ignitionName && !closed():
		fmt.Fprintln(g.out, "Turn the ignition on.")
	case in.name == ignitionName:
		return g.tryIgnitionOff(p)
	case in.request != "":
		fmt.Fprintln(g.out, in.request)
	case in.latches:
		fmt.Fprintf(g.out, "Turn to %s.\n", in.name)
	default:
		fmt.Fprintf(g.out, "Press and release %s.\n", in.name)
	}
	instead := ""
	moved := p.await(func(c change) bool {
		if c.state == hal.Pressed && c.name != in.name {
			instead = c.name
			fmt.Fprintf(g.out, "That was %s.\n", c.name)
		}
		return closed()
	})
	switch {
	case !moved && instead != "":
		return about.fail(fmt.Sprintf("%s did not close, but %s did", in.name, instead), "Swap their wires, or their lines in the board file.")
	case !moved:
		return about.fail(in.name+" did not close", lineRemedy)
	case !in.latches && !p.await(func(change) bool { return p.latest[in.name].state == hal.Released }):
		return about.fail(in.name+" did not open again", "Free it, or set its bias in the board file.")
	}
	return about.ok(in.name + " works")
}

// tryIgnitionOff is brief, since the router's power may follow the ignition.
func (g *guide) tryIgnitionOff(p *panel) Finding {
	fmt.Fprintln(g.out, "If the router's power will hold, turn the ignition off and on again. If not, wait.")
	if !p.await(func(change) bool { return p.latest[ignitionName].state == hal.Released }) {
		return buttons.warn("the ignition reads on, and was not seen to go off", "If it was turned off, check its wire and its polarity (active) in the board file.")
	}
	return buttons.ok("the ignition works")
}

func (g *guide) tryLamp(name hal.LampName, lamp hal.Lamp) error {
	if err := lamp.Set(true); err != nil {
		g.note(lamps.fail(fmt.Sprintf("the %s lamp cannot be driven: %v", name, err), lineRemedy))
		return nil //nolint:nilerr // it is a finding, and the test goes on
	}
	defer func() { _ = lamp.Set(false) }()
	lit, err := g.confirm(fmt.Sprintf("Is the %s lamp lit, and no other?", name))
	switch {
	case err != nil:
	case lit:
		g.note(lamps.ok(fmt.Sprintf("the %s lamp works", name)))
	default:
		g.note(lamps.fail(fmt.Sprintf("the %s lamp is not the one that is lit", name), "Check its wire, and its line and polarity (active) in the board file."))
	}
	return err
}

// tryVoice records and then plays, since a live loop would howl in a cab.
func (g *guide) tryVoice(card hal.Audio) error {
	if _, err := g.read("Press Enter, then speak for four seconds, holding PTT if the microphone needs it. "); err != nil {
		return err
	}
	said, err := exchange(g.ctx, card, nil, speechFrames)
	loudest := peak(said)
	if err == nil && loudest >= tooQuiet {
		fmt.Fprintln(g.out, "Now listen.")
		_, err = exchange(g.ctx, card, said, speechFrames+tailFrames)
	}
	switch {
	case g.ctx.Err() != nil:
		return g.ctx.Err()
	case err != nil:
		g.note(voice.fail("the sound card does not work: "+err.Error(), soundRemedy))
	case loudest < tooQuiet:
		g.note(voice.fail("the microphone heard next to nothing", micRemedy))
	default:
		return g.judgeVoice(loudest)
	}
	return nil
}

func (g *guide) judgeVoice(loudest int) error {
	heard, err := g.confirm("Did you hear your own voice clearly?")
	level := fmt.Sprintf("the microphone peaked at %.0f dBFS", decibels(loudest))
	switch {
	case err != nil:
	case !heard:
		g.note(voice.fail(level+", and the speaker was not heard clearly",
			"Check the speaker's wire and its level in alsamixer. If the sound broke up, raise sound.latency in the board file."))
	case loudest >= math.MaxInt16:
		g.note(voice.warn("the microphone clips", "Lower its capture level with alsamixer."))
	default:
		g.note(voice.ok(level + ", and the speaker was heard"))
	}
	return err
}

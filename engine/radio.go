package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"edged/engine/internal/loop"
	"edged/engine/internal/media/radio"
	"edged/engine/internal/media/voice"
	"edged/engine/internal/route"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// ErrNoRadio says that no radio has the user that was named.
var ErrNoRadio = errors.New("there is no such radio")

// donor is a running donor radio: a homed user whose PTT is the carrier, and
// whose speaker keys the transmitter.
type donor struct {
	*homed
	user   settings.ID
	wiring hal.Radio
	voice  *voice.Voice
	began  time.Time
	// played wakes the goroutine that drives the key.
	played chan struct{}
	stop   context.CancelFunc
	lines  sync.WaitGroup

	// cardRuns and keyWorks are the loop's.
	cardRuns, keyWorks bool

	mutex  sync.Mutex
	port   *radio.Port
	demand radio.Demand
}

func (g *Gateway) startRadios(gateway *settings.Gateway) error {
	if err := checkRadios(gateway); err != nil {
		return err
	}
	for _, s := range gateway.Radios {
		d, err := g.startRadio(gateway, s)
		if err != nil {
			return fmt.Errorf("cannot start the radio %s: %w", s.User.Name(), err)
		}
		g.radios = append(g.radios, d)
	}
	return nil
}

func checkRadios(gateway *settings.Gateway) error {
	for _, s := range gateway.Radios {
		if gateway.User(s.User) == nil {
			return fmt.Errorf("the radio's user %s is unknown", s.User)
		}
		own := radioSettings(gateway, s)
		if group := own.Group(s.Group); group == nil || group.Member(s.User) == nil {
			return fmt.Errorf("the radio's user %s is not a member of %s", s.User, s.Group)
		}
	}
	return nil
}

func radioSettings(gateway *settings.Gateway, s settings.Radio) settings.Gateway {
	own := homedSettings(*gateway, s.User, s.Group, s.GroupType)
	if s.Encrypted {
		return own
	}
	return withoutOtherProtected(own)
}

func (g *Gateway) startRadio(gateway *settings.Gateway, s settings.Radio) (*donor, error) {
	wiring := g.options.Devices.Radios[s.Port]
	if wiring.Audio == nil || wiring.Key == nil || g.options.Devices.Codec == nil {
		return nil, fmt.Errorf("its port %q needs a sound card, a key line and a codec", s.Port)
	}
	d := &donor{homed: g.newHomed(), user: s.User, wiring: wiring, began: time.Now(), played: make(chan struct{}, 1)}
	d.port = radio.New(s, radio.Wiring{Carrier: wiring.Carrier != nil, Grant: wiring.Grant != nil})
	var err error
	d.voice, err = voice.Start(voice.Config{Audio: radioCard{d}, Codec: g.options.Devices.Codec, Ports: d.plane, Post: d.loop.Post, Card: d.cardChanged})
	if err != nil {
		d.plane.Close()
		return nil, err
	}
	d.start(radioSettings(gateway, s), "radio-"+s.User.Name(), onAir{d.voice}, d.setLamp, func() {
		d.node.HoldsInQueue = true
		d.node.SetInService(false)
	})
	d.watchLines()
	return d, nil
}

// close lets go of the key first.
func (d *donor) close() {
	d.stop()
	d.lines.Wait()
	d.homed.close(d.voice.Close)
}

func (d *donor) now() time.Duration { return time.Since(d.began) }

func (d *donor) change(alter func()) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	alter()
}

func (d *donor) state() radio.State {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.port.State()
}

// setLamp reads from the lamps that a cab would show what the group wants.
func (d *donor) setLamp(name hal.LampName, pattern report.Pattern) {
	switch name {
	case hal.ReceivingLamp:
		d.change(func() { d.demand.Talker = pattern == report.On })
	case hal.EmergencyLamp:
		d.change(func() { d.demand.Urgent = pattern == report.FastFlash })
	}
}

func (d *donor) cardChanged(err error) {
	d.cardRuns = err == nil
	d.node.SetCard(d.cardRuns)
	d.node.SetInService(d.inService())
	d.follow("sound-card", "its sound card does not work", "Plug it in, or name the right card in the board file.", err)
}

func (d *donor) inService() bool { return d.cardRuns && d.keyWorks }

func (d *donor) follow(code, message, remedy string, err error) {
	name := d.user.Name()
	d.host.faults.follow(report.FaultCode("radio-"+code+":"+name), "the radio "+name+": "+message, remedy, err)
}

// onAir keeps the tones that are meant for one listener off the air.
type onAir struct{ route.Voice }

func (v onAir) Play(tone route.Tone) {
	switch tone {
	case route.AlarmTone, route.PerilTone, route.RaisedTone, route.ReceivedTone, route.CancelledTone:
		v.Voice.Play(tone)
	}
}

// SetCarrier changes a radio's carrier, just as an edge on its line does.
func (g *Gateway) SetCarrier(user settings.ID, on bool) error {
	i := slices.IndexFunc(g.radios, func(d *donor) bool { return d.user == user })
	if i < 0 {
		return fmt.Errorf("%w: %s", ErrNoRadio, user.Name())
	}
	g.radios[i].setCarrier(on)
	return nil
}

func (g *Gateway) radioSnapshots() (radios []report.Radio) {
	for _, d := range g.radios {
		state := d.state()
		entry, _ := loop.Ask(d.loop, func() report.Radio {
			user := d.node.Snapshot()
			return report.Radio{
				Group: user.TalkGroup, InService: d.inService() && user.Ready, Talk: user.Talk, Emergency: user.Emergency, Groups: user.Groups,
			}
		})
		entry.User, entry.Keyed, entry.Receiving, entry.Peak = d.user, state.Keyed, state.Receiving, state.Peak
		radios = append(radios, entry)
	}
	return radios
}

// radiosAllow says why the radios cannot take new settings, if they cannot.
func (g *Gateway) radiosAllow(next *settings.Gateway) error {
	if !slices.EqualFunc(g.applied.Radios, next.Radios, func(a, b settings.Radio) bool { return a.User == b.User && a.Port == b.Port }) {
		return fmt.Errorf("%w: it changes the radios' users or ports", ErrNeedsRestart)
	}
	if err := checkRadios(next); err != nil {
		return err
	}
	for i, d := range g.radios {
		if d.interrupted(radioSettings(next, next.Radios[i])) {
			return fmt.Errorf("%w: that of the radio %s", ErrEmergency, d.user.Name())
		}
	}
	return nil
}

func (g *Gateway) reconfigureRadios(next *settings.Gateway) {
	for i, d := range g.radios {
		d.change(func() { d.port.Settings = next.Radios[i] })
		d.loop.Do(func() { d.node.Reconfigure(radioSettings(next, next.Radios[i])) })
	}
}

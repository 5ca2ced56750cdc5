//go:build cgo

package engine_test

import (
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"edged/engine"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
	"edged/hal/sim"
)

const vhf settings.ID = "sip:vhf@example.org"

// donor is a simulated radio in a vehicle.
type donor struct {
	card               *sim.Audio
	key                *lamp
	carrier, emergency contact
	// aired counts the loud frames that were played.
	aired atomic.Int32
	// hung stops the card's playing while it is locked.
	hung sync.Mutex
}

// withRadio gives the station a radio on its prearranged group.
func (v *vehicle) withRadio() (*donor, settings.Gateway) {
	s := station()
	v.devices.Radios = map[string]hal.Radio{}
	d := v.addRadio(&s, vhf, "a", fire)
	return d, s
}

func (v *vehicle) addRadio(s *settings.Gateway, id settings.ID, port string, group settings.ID) *donor {
	d := &donor{key: &lamp{wake: v.wake}, carrier: make(contact), emergency: make(contact)}
	d.card = sim.NewAudio(nil, func(frame *hal.Frame) {
		d.hung.Lock()
		defer d.hung.Unlock()
		if slices.Max(frame[:]) > 1000 {
			d.aired.Add(1)
			v.wake()
		}
	})
	v.devices.Radios[port] = hal.Radio{Audio: d.card, Key: d.key, Carrier: d.carrier, Emergency: d.emergency}
	user, radio := settings.DefaultUser(id), settings.DefaultRadio()
	radio.User, radio.Group, radio.Port, radio.Codes = id, group, port, settings.Codes{Emergency: "11", Cancel: "22"}
	s.Users, s.Radios = append(s.Users, user), append(s.Radios, radio)
	for i := range s.Groups {
		s.Groups[i].Members = append(s.Groups[i].Members, settings.DefaultMember(&user))
	}
	return d
}

func (v *vehicle) startWithRadio(s settings.Gateway) *engine.Gateway {
	g := v.start(s)
	v.await(report.Ready, 1+len(s.Radios))
	return g
}

func (v *vehicle) awaitKey(d *donor, on bool) {
	v.t.Helper()
	v.until("the key", func() bool { return d.key.On() == on })
}

func humming(seconds int) (hum []int16) {
	for i := range seconds * hal.SampleRate {
		hum = append(hum, int16(8000*math.Sin(float64(i)/8)))
	}
	return hum
}

// receives opens a radio's carrier on a hum, until end is called.
func (d *donor) receives() (end func()) {
	d.card.Say(humming(30))
	d.carrier <- reading{state: hal.Pressed}
	return func() { d.carrier <- reading{state: hal.Released} }
}

func (v *vehicle) awaitAired(d *donor) {
	v.t.Helper()
	before := d.aired.Load()
	v.until("sound on the air", func() bool { return d.aired.Load() > before+20 })
}

func TestKeyIsReleasedWhateverFails(t *testing.T) {
	type scene struct {
		*vehicle
		d *donor
		g *engine.Gateway
		s settings.Gateway
	}
	for name, fail := range map[string]func(scene){
		"the card is pulled": func(c scene) {
			c.d.card.Unplug()
			c.awaitKey(c.d, false)
			c.awaitFaults(c.g, "radio-sound-card:vhf")
			c.d.card.Plug()
			c.awaitKey(c.d, true)
		},
		"the card hangs": func(c scene) {
			c.d.hung.Lock()
			defer c.d.hung.Unlock()
			c.awaitKey(c.d, false)
		},
		"the radio is moved to another group": func(c scene) {
			c.s.Radios = slices.Clone(c.s.Radios)
			c.s.Radios[0].Group = staging
			if err := c.g.Apply(c.s); err != nil {
				c.t.Fatal(err)
			}
			c.awaitKey(c.d, false)
			if c.s.Radios = nil; !errors.Is(c.g.Apply(c.s), engine.ErrNeedsRestart) {
				c.t.Error("a radio was removed with no restart")
			}
		},
		"the gateway stops": func(c scene) {
			if c.g.Close(); c.d.key.On() {
				c.t.Error("the key is on")
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			v := newVehicle(t)
			d, s := v.withRadio()
			s.Groups[0].MaxTalkTime = settings.Never
			g := v.startWithRadio(s)
			g.Cab().Press(hal.PTT)
			v.awaitKey(d, true)
			fail(scene{v, d, g, s})
		})
	}
}

func TestOnlyTheEmergencysTonesGoOnTheAir(t *testing.T) {
	t.Parallel()
	v := newVehicle(t)
	d, s := v.withRadio()
	s.Emergency.OpenMicrophone = 0
	g := v.startWithRadio(s)
	d.carrier <- reading{state: hal.Pressed}
	v.await(report.TalkGranted, 1)
	d.carrier <- reading{state: hal.Released}
	v.await(report.TalkFinished, 1)
	if radio := g.Snapshot().Radios[0]; radio.Keyed || d.aired.Load() > 0 {
		t.Errorf("the grant's tone went out: %+v", radio)
	}
	g.Cab().Press(hal.Emergency)
	v.until("the alarm", func() bool { return d.aired.Load() > 50 })
	if group := g.Snapshot().Radios[0].Groups[0]; group.MEG != report.InProgress || group.MIG != report.NoPeril {
		t.Errorf("got %+v", group)
	}
	v.awaitKey(d, false)
}

func TestRadioOutOfServiceTakesNoEmergencyUntilItIsBack(t *testing.T) {
	t.Parallel()
	v := newVehicle(t)
	d, s := v.withRadio()
	g := v.startWithRadio(s)
	d.key.broken.Store(&errLine)
	v.awaitFaults(g, "radio-key-failed:vhf")
	if g.Snapshot().Radios[0].InService {
		t.Error("the fault was announced while the radio was still in service")
	}
	g.Cab().Press(hal.Emergency)
	v.await(report.OwnEmergencyRaised, 1)
	v.await(report.AlertRaised, 1)
	if g.Snapshot(); v.count(report.Alarm)+v.count(report.OwnEmergencyReceived) > 0 {
		t.Error("a radio that cannot transmit took the emergency")
	}
	d.key.broken.Store(nil)
	v.await(report.OwnEmergencyReceived, 1)
	v.awaitKey(d, true)
}

func TestRadioRaisesAnEmergencyByLineAndByCode(t *testing.T) {
	t.Parallel()
	v := newVehicle(t)
	d, s := v.withRadio()
	s.Radios[0].Recovery = 0
	g := v.startWithRadio(s)
	dialTwice := func(column float64, until report.Kind, times int) {
		var sound []int16
		for i := range 2 * 3200 {
			phase := 2 * math.Pi * float64(i) / hal.SampleRate
			sound = append(sound, int16(float64(i/1600%2)*5000*(math.Sin(697*phase)+math.Sin(column*phase))))
		}
		d.card.Say(slices.Repeat(sound, 50)) // it is not heard while a tone is sent
		d.carrier <- reading{state: hal.Pressed}
		v.await(until, times)
		d.carrier <- reading{state: hal.Released}
	}
	d.emergency <- reading{state: hal.Pressed}
	v.await(report.Alarm, 1)
	if got := g.Snapshot().Groups[0].RaisedBy; !slices.Equal(got, []settings.ID{vhf}) {
		t.Errorf("raised by %v", got)
	}
	dialTwice(1336, report.EmergencyEnded, 1)
	dialTwice(1209, report.EmergencyRaised, 2)
}

func TestRadioSpeechIsHeldInTheQueue(t *testing.T) {
	t.Parallel()
	v := newVehicle(t)
	d, s := v.withRadio()
	s.Radios[0].KeyTimeout, s.Radios[0].Recovery = 0, 0 // so it can receive while the cab talks
	g := v.startWithRadio(s)
	g.Cab().Press(hal.PTT)
	v.await(report.TalkGranted, 1)
	d.card.Say(humming(1))
	d.carrier <- reading{state: hal.Pressed}
	v.await(report.TalkQueued, 1)
	d.carrier <- reading{state: hal.Released}
	v.await(report.Released, 1)
	g.Cab().Release(hal.PTT)
	v.await(report.TalkGranted, 2)
	v.await(report.TalkFinished, 2)
}

func TestKeyThatIsOnIsRenewedWithinItsLease(t *testing.T) {
	t.Parallel()
	v := newVehicle(t)
	d, s := v.withRadio()
	s.Groups[0].MaxTalkTime = settings.Never
	key := &leasedKey{Lamp: d.key}
	v.devices.Radios["a"] = hal.Radio{Audio: d.card, Key: key}
	v.startWithRadio(s).Cab().Press(hal.PTT)
	v.until("five renewals in a row", func() bool { return key.renewals.Load() >= 5 })
}

// leasedKey counts the latest renewals that came with half of the lease to spare.
type leasedKey struct {
	hal.Lamp
	last     time.Time
	renewals atomic.Int32
}

func (k *leasedKey) Set(on bool) error {
	if k.renewals.Add(1); !on || time.Since(k.last) > hal.KeyLease/2 {
		k.renewals.Store(0)
	}
	k.last = time.Now()
	return k.Lamp.Set(on)
}

package engine

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"

	"edged/engine/internal/exchange"
	"edged/engine/internal/media/detect"
	"edged/engine/internal/media/phone"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// phones are a gateway's calls with plain SIP phones.
type phones struct {
	converter *phone.Converter
	running   sync.WaitGroup

	mutex  sync.Mutex
	codecs []hal.PhoneCodec
	// calls has each call until its client has logged off, by the client's name.
	calls map[string]*phoneCall
}

// preparePhones finds out which codecs there are, once a phone is configured.
func (g *Gateway) preparePhones(gateway *settings.Gateway) error {
	p, devices := &g.phones, g.options.Devices
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if len(gateway.Phones) == 0 || p.converter != nil {
		return nil
	}
	if devices.Codec == nil || devices.Telephony == nil {
		return fmt.Errorf("%w: phones need the codecs", ErrNeedsRestart)
	}
	p.converter, p.calls = phone.NewConverter(devices.Codec, devices.Telephony), map[string]*phoneCall{}
	for codec := range hal.PhoneCodecCount {
		coder, err := devices.Telephony.NewCoder(codec)
		g.faults.follow(report.FaultCode("phone-codec:"+codec.String()), "phones are not offered "+codec.String(),
			"Install the library and restart edged. The other codecs work meanwhile.", err)
		if err == nil {
			coder.Close()
			p.codecs = append(p.codecs, codec)
		}
	}
	return nil
}

func (p *phones) offered() []hal.PhoneCodec {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.codecs
}

func (p *phones) list() []*phoneCall {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return slices.Collect(maps.Values(p.calls))
}

// closePhones hangs up while the gateway can still answer the clients that log off.
func (g *Gateway) closePhones() {
	g.loop.Do(func() { g.node.Exchange.Close() })
	if g.phones.running.Wait(); g.phones.converter != nil {
		g.phones.converter.Close()
	}
}

// reconfigurePhones runs on the gateway's loop, once that has hung up on the
// phones that the settings no longer allow.
func (g *Gateway) reconfigurePhones(next settings.Gateway) {
	for _, k := range g.phones.list() {
		if s := next.Phone(k.user); s != nil && !k.closed {
			own := phoneSettings(next, k.user, k.group)
			k.Tune(*s)
			k.loop.Assure(func() {
				k.codes, k.node.HoldsInQueue = s.Codes, s.PTT == settings.ByVoice
				k.node.Reconfigure(own)
			})
		}
	}
}

func phoneSettings(gateway settings.Gateway, user, group settings.ID) settings.Gateway {
	own := withoutOtherProtected(homedSettings(gateway, user, group, settings.Prearranged))
	own.Emergency.OpenMicrophone = gateway.Emergency.OpenMicrophone
	return own
}

// phoneCall is an exchange.Line: a homed user for as long as one call lasts.
type phoneCall struct {
	*homed
	*phone.Phone
	user, group settings.ID
	// joined gets the settings to start with, and is closed at the end of the call.
	joined chan settings.Gateway
	closed bool // the gateway's loop's

	// These are the client's loop's.
	codes   settings.Codes
	dialler detect.Dialler
}

func (g *Gateway) openPhone(s settings.Phone, group settings.ID) (exchange.Line, error) {
	p := &g.phones
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.converter == nil {
		return nil, errors.New("there are no codecs")
	}
	// The lowest free number, so that a lone phone finds its emergency again when it redials.
	var name string
	for n := 1; name == "" || p.calls[name] != nil; n++ {
		if name = "phone-" + s.User.Name() + "~" + strconv.Itoa(n); n > exchange.MaxCalls {
			return nil, exchange.ErrBusy
		}
	}
	k := &phoneCall{homed: g.newHomed(), user: s.User, group: group, joined: make(chan settings.Gateway, 1), codes: s.Codes}
	var err error
	k.Phone, err = phone.Open(phone.Config{
		Converter: p.converter, Outside: g.plane, Inside: k.plane, Post: k.loop.Post, Settings: s, PTT: k.ptt, Dialled: k.dialled,
	})
	if err != nil {
		k.plane.Close()
		return nil, err
	}
	p.calls[name] = k
	p.running.Go(func() {
		k.run(name, s.PTT == settings.ByVoice)
		p.mutex.Lock()
		defer p.mutex.Unlock()
		delete(p.calls, name)
	})
	return k, nil
}

// run keeps the disk and the farewell off the gateway's loop.
func (k *phoneCall) run(name string, byVoice bool) {
	defer k.Phone.Close()
	own, answered := <-k.joined
	if !answered {
		k.plane.Close()
		return
	}
	k.start(own, name, k.Phone, func(hal.LampName, report.Pattern) {}, func() {
		k.node.HoldsInQueue = byVoice
		k.node.SetCard(true)
	})
	<-k.joined
	k.close(func() {})
	k.host.faults.clear(storageFault(name))
}

func (k *phoneCall) Join() { k.joined <- phoneSettings(k.host.settings, k.user, k.group) }

func (k *phoneCall) Close() {
	k.closed = true
	close(k.joined)
}

// ptt takes a press after a refusal for a new one, since a keypad has no release.
func (k *phoneCall) ptt(down bool) {
	// A flood of digits may leave no room. The talk limit covers a lost release.
	k.loop.Post(func() {
		if down && k.node.Snapshot().Talk == report.NotTalking {
			k.setPTT(false)
		}
		k.setPTT(down)
		if down {
			k.Pressed()
		}
	})
}

func (k *phoneCall) dialled(digit byte) {
	k.loop.Post(func() {
		if command := k.dialler.Dial(digit, k.loop.Clock.Now(), k.codes); command != detect.Nothing {
			k.obey(command)
		}
	})
}

package participating

import (
	"cmp"
	"slices"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/report"
)

const (
	// maxLifetime bounds how long a client that vanished is still invited.
	maxLifetime = time.Hour
	// maxDevices is per user. One more replaces the one nearest its expiry.
	maxDevices = 8
)

// register answers a REGISTER (RFC 3261 10.3).
func (f *Function) register(a *account, request *signal.Request) signal.Response {
	switch {
	case f.namesAnother(a, request.To):
		return notYours()
	case request.AllBindings && request.Expires != signal.ExpiresIn(0):
		return signal.Refusal(signal.BadRequest)
	case request.AllBindings:
		for _, d := range slices.Clone(a.devices) {
			d.unregister("it logged off")
		}
	}
	response := signal.Response{Status: signal.OK}
	for _, binding := range request.Bindings {
		lifetime := maxLifetime
		if binding.Expires.Given {
			lifetime = min(lifetime, binding.Expires.After)
		}
		f.bind(a, binding, lifetime, request)
		response.Expires = signal.ExpiresIn(lifetime)
	}
	for _, d := range a.devices {
		response.Bindings = append(response.Bindings, signal.Binding{Target: d.target, Instance: d.instance, Expires: signal.ExpiresIn(d.expiry.Left())})
	}
	return response
}

func (f *Function) bind(a *account, binding signal.Binding, lifetime time.Duration, request *signal.Request) {
	id := clientID(request)
	i := slices.IndexFunc(a.devices, func(d *device) bool {
		if binding.Instance != "" && d.instance != "" {
			return d.instance == binding.Instance
		}
		return d.target.URI == binding.Target.URI || id != "" && d.clientID == id && len(request.Bindings) == 1
	})
	switch {
	case i >= 0 && lifetime == 0:
		a.devices[i].unregister("it logged off")
	case i >= 0:
		a.devices[i].refresh(binding, lifetime, request)
	case lifetime > 0:
		if len(a.devices) >= maxDevices {
			slices.MinFunc(a.devices, func(x, y *device) int { return cmp.Compare(x.expiry.Left(), y.expiry.Left()) }).
				unregister("the user has too many devices")
		}
		d := &device{f: f, account: a}
		if a.guest != nil && a.guest.target.Flow == binding.Target.Flow {
			d, a.guest = a.guest, nil // it keeps the calls that it has made
		}
		d.target, d.instance, d.clientID, d.series = binding.Target, binding.Instance, id, request.Series
		a.devices = append(a.devices, d)
		d.live(lifetime)
		f.emit(report.Registered, d, "", d.target.URI)
		d.affiliateTo(a.Affiliate)
		d.greet()
		f.Changed()
	}
}

func (d *device) live(lifetime time.Duration) {
	d.lifetime = lifetime
	d.f.Clock.Start(&d.expiry, lifetime, func() { d.unregister("its registration expired") })
}

// refresh renews a registration. One from a new address, or of a new series, is
// from a client that may have lost its calls.
func (d *device) refresh(binding signal.Binding, lifetime time.Duration, request *signal.Request) {
	f := d.f
	// A new connection from the same host leaves the media where it was.
	moved := d.target.URI != binding.Target.URI || d.target.Flow.Remote.Addr() != binding.Target.Flow.Remote.Addr() ||
		d.target.BehindNAT && d.target.Flow != binding.Target.Flow
	restarted := d.series != request.Series
	if moved || lifetime != d.lifetime {
		defer f.Changed()
	}
	d.target, d.series = binding.Target, request.Series
	d.instance, d.clientID = cmp.Or(binding.Instance, d.instance), cmp.Or(clientID(request), d.clientID)
	d.live(lifetime)
	if !moved && !restarted {
		return
	}
	f.emit(report.Registered, d, "", d.target.URI)
	d.greet()
	f.Clock.Soon(func() {
		if moved {
			d.dropStandby()
		} else if d.standby != nil {
			d.standby.probe()
		}
		for _, group := range d.groups {
			f.Controlling.Restarted(d, group, moved)
		}
	})
}

func (d *device) unregister(reason string) {
	d.expiry.Stop()
	d.account.devices = slices.DeleteFunc(d.account.devices, func(other *device) bool { return other == d })
	d.affiliateTo(nil)
	if len(d.account.devices) == 0 {
		d.f.Aliases.Leave(d.account.ID)
	}
	d.f.Clock.Soon(func() {
		d.f.Controlling.Unregistered(d)
		d.dropStandby()
		d.f.Private.Doubt(d.account.ID)
	})
	d.f.emit(report.Unregistered, d, "", reason)
	d.f.Changed()
}

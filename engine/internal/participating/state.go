package participating

import (
	"slices"
	"time"

	"edged/engine/internal/saved"
	"edged/engine/internal/signal"
	"edged/engine/report"
	"edged/engine/settings"
)

// Users reports every user, in the order of the settings.
func (f *Function) Users() []report.User {
	users := make([]report.User, 0, len(f.accounts))
	for _, a := range f.accounts {
		user := report.User{ID: a.ID, Name: a.Name, Devices: []report.Device{}}
		for _, d := range a.devices {
			user.Devices = append(user.Devices, report.Device{
				Contact: d.target.URI, Affiliated: append([]settings.ID{}, d.groups...), PreEstablished: d.standby != nil,
			})
		}
		users = append(users, user)
	}
	return users
}

// Saved returns the registrations. The gateway's own cab is left out, since it
// starts again with the gateway.
func (f *Function) Saved() []saved.Device {
	var devices []saved.Device
	for _, a := range f.accounts {
		for _, d := range a.devices {
			if flow := d.target.Flow; flow.Transport != signal.InProcess {
				devices = append(devices, saved.Device{
					User: a.ID, Contact: d.target.URI, Instance: d.instance, ClientID: d.clientID,
					Transport: flow.Transport, Local: flow.Local, Remote: flow.Remote, BehindNAT: d.target.BehindNAT, Route: d.target.Route,
					ViaProxy:        d.target.ViaProxy,
					LifetimeSeconds: int64(d.lifetime / time.Second), ManualAnswer: d.manual, WantsLinkState: d.wantsLinkState,
					Affiliated: slices.Clone(d.groups),
				})
			}
		}
	}
	return devices
}

// Restore brings back what Saved returned, as far as the settings still allow it.
func (f *Function) Restore(devices []saved.Device) {
	for _, entry := range devices {
		if _, mayRegister := f.Password(entry.User); !mayRegister {
			continue
		}
		a := f.byID[entry.User]
		d := &device{f: f, account: a, instance: entry.Instance, clientID: entry.ClientID, manual: entry.ManualAnswer, wantsLinkState: entry.WantsLinkState}
		d.target = signal.Target{
			URI: entry.Contact, BehindNAT: entry.BehindNAT, Route: entry.Route, ViaProxy: entry.ViaProxy,
			Flow: signal.Flow{Transport: entry.Transport, Local: entry.Local, Remote: entry.Remote},
		}
		a.devices = append(a.devices, d)
		d.live(time.Duration(entry.LifetimeSeconds) * time.Second)
		f.emit(report.Registered, d, "", d.target.URI+", as before the restart")
		d.affiliateTo(entry.Affiliated)
	}
}

package update

import (
	"context"
	"net/url"
	"sync/atomic"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/faults"
	"edged/cmd/edged/internal/fleet/transport"
	"edged/engine/report"
)

// linkPatience bounds the wait for a link's goodbye. A stick that hangs may never give one.
const linkPatience = 2 * time.Second

var linkKinds = []struct {
	ability
	source report.ConfigSource
	run    func(transport.Vehicle, context.Context)
}{
	{broker, report.FromMQTT, transport.Vehicle.MQTT},
	{webServer, report.FromHTTPS, transport.Vehicle.HTTPS},
	{reporting, "", transport.Vehicle.PutReports},
	{folder, report.FromFolder, transport.Vehicle.WatchFolder},
}

// link is a transport that is running.
type link struct {
	linkSettings
	cancel  context.CancelFunc
	done    chan struct{}
	worked  atomic.Bool
	trouble atomic.Pointer[string]
}

type linkSettings struct {
	fleet, vehicle string
	config.Links
}

// settingsOf gives the part of all that one kind of link uses, which is nothing when it is off.
func settingsOf(kind ability, all config.Links) config.Links {
	switch {
	case kind == broker && all.Broker != "":
		return config.Links{Broker: all.Broker, Access: all.Access}
	case kind == webServer && all.URL != "":
		return config.Links{URL: all.URL, Poll: all.Poll, Access: all.Access}
	case kind == reporting && all.ReportURL != "":
		return config.Links{ReportURL: all.ReportURL, Access: all.Access}
	case kind == folder:
		return config.Links{Folder: all.Folder}
	}
	return config.Links{}
}

func linkFault(kind ability) report.Fault {
	return report.Fault{
		Code: report.FaultCode("fleet-link:" + string(kind)), Message: kind.String() + " does not work, so updates may be late",
		Remedy: "Check the uplink, and the fleet section of the configuration. Calls are not affected.",
	}
}

// runLinks restarts only the links whose settings have changed.
func (a *Agent) runLinks(ctx context.Context) {
	local := a.running.local
	for _, kind := range linkKinds {
		wanted := linkSettings{local.Fleet.Name, local.VehicleName(), settingsOf(kind.ability, a.running.config.Fleet.Links)}
		on := a.loaded && local.Fleet.Enrolled() && wanted.Links != config.Links{}
		if l := a.links[kind.ability]; l != nil && (!on || l.linkSettings != wanted) {
			l.stop()
			delete(a.links, kind.ability)
			a.Host.ClearFault(linkFault(kind.ability).Code)
		}
		if !on || a.links[kind.ability] != nil {
			continue
		}
		if report, _ := a.reports.Get(); report == nil {
			a.show()
		}
		ctx, cancel := context.WithCancel(ctx)
		l := &link{linkSettings: wanted, cancel: cancel, done: make(chan struct{})}
		a.links[kind.ability] = l
		vehicle := transport.Vehicle{
			Fleet: l.fleet, Name: l.vehicle, Links: l.Links, Dialer: a.dialer(l.Access), Reports: &a.reports,
			Offer: func(data []byte) { _ = a.Offer(ctx, data, kind.source) }, // a refusal goes back in the report
			State: func(err error) { a.linkChanged(ctx, kind.ability, l, err) },
		}
		go func() {
			defer close(l.done)
			kind.run(vehicle, ctx)
		}()
	}
}

// linkChanged runs on the link's goroutine.
func (a *Agent) linkChanged(ctx context.Context, kind ability, l *link, err error) {
	var trouble *string
	if err != nil {
		trouble = new(err.Error())
	}
	wasDown, isFirst := l.trouble.Swap(trouble) != nil, err == nil && !l.worked.Swap(true)
	if ctx.Err() == nil && (err != nil || wasDown || isFirst) {
		faults.Follow(a.Host, linkFault(kind), err)
		a.poke()
	}
}

func (l *link) stop() {
	l.cancel()
	select {
	case <-l.done:
	case <-time.After(linkPatience):
	}
}

func (a *Agent) stopLinks() {
	for _, l := range a.links {
		l.stop()
	}
}

func (a *Agent) dialer(access config.Access) transport.Dialer {
	return transport.Dialer{Access: access, Floor: func() time.Time { return *a.floor.Load() }}
}

// accessTo keeps the fleet's password from a server that is not the fleet's.
func accessTo(address string, links config.Links) config.Access {
	to, errTo := url.Parse(address)
	own, errOwn := url.Parse(links.URL)
	if errTo != nil || errOwn != nil || to.Scheme != own.Scheme || to.Host != own.Host {
		links.Username, links.Password = "", ""
	}
	return links.Access
}

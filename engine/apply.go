package engine

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"edged/engine/internal/loop"
	"edged/engine/settings"
)

var (
	// ErrNeedsRestart says that settings change the gateway's name, domain,
	// sockets or cab user, which only Close and Start can do.
	ErrNeedsRestart = errors.New("the change needs a restart")
	// ErrEmergency says that settings would interrupt an emergency or an alert.
	ErrEmergency = errors.New("the change would interrupt an emergency")
)

// Apply changes the settings of the running gateway, in whole or not at all. A
// call that the change does not touch loses nothing, and a user, group or link
// that is gone is cleared at once. The caller must not change next afterwards.
func (g *Gateway) Apply(next settings.Gateway) error {
	g.applying.Lock()
	defer g.applying.Unlock()
	if what := restartFor(&g.applied, &next); what != "" {
		return fmt.Errorf("%w: it changes %s", ErrNeedsRestart, what)
	}
	if err := errors.Join(g.radiosAllow(&next), g.preparePhones(&next)); err != nil {
		return err
	}
	if g.cab != nil {
		if err := checkCabGroups(&next); err != nil {
			return err
		}
		if interrupts, _ := loop.Ask(g.cab.loop, func() bool { return g.cab.node.Interrupts(&next) }); interrupts {
			return fmt.Errorf("%w: the cab's own", ErrEmergency)
		}
	}
	obstacle, ran := loop.Ask(g.loop, func() string {
		obstacle := g.node.Interrupts(&next)
		if obstacle == "" {
			g.parking.callLimit = next.Limits.Calls
			g.node.Reconfigure(next)
			g.reconfigurePhones(next)
		}
		return obstacle
	})
	switch {
	case !ran:
		return errGatewayStopped
	case obstacle != "":
		return fmt.Errorf("%w: %s", ErrEmergency, obstacle)
	}
	if g.cab != nil {
		g.cab.loop.Do(func() { g.cab.node.Reconfigure(next) })
	}
	g.reconfigureRadios(&next)
	g.applied = next
	g.sockets.KeepAlive(linkEnds(&next)...)
	g.certificates.reconfigure(&next)
	g.followTokenKeys(next.Tokens)
	return nil
}

// restartFor names a difference that a running gateway cannot take, or returns "".
func restartFor(was, next *settings.Gateway) string {
	switch {
	case was.Name != next.Name || was.Domain != next.Domain:
		return "the gateway's name or domain"
	case !slices.Equal(was.SIP.Listen, next.SIP.Listen) || was.SIP.DSCP != next.SIP.DSCP || was.Media != next.Media ||
		(was.TLS.Certificate == "") != (next.TLS.Certificate == ""):
		return "the sockets"
	case slices.ContainsFunc(next.Groups, func(g settings.Group) bool {
		return g.RequireProtection && was.Group(g.ID) != nil && !was.Group(g.ID).RequireProtection
	}):
		return "what a group's calls must protect"
	case was.Cab == nil && next.Cab == nil:
		return ""
	case was.Cab == nil || next.Cab == nil || was.Cab.User != next.Cab.User || was.Cab.PreEstablished != next.Cab.PreEstablished ||
		!reflect.DeepEqual(was.Cab.Server, next.Cab.Server):
		return "the cab's user or server"
	}
	if user := next.User(next.Cab.User); user != nil && user.Password != was.User(user.ID).Password {
		return "the cab's password"
	}
	return ""
}

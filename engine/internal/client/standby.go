package client

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"edged/engine/internal/floor"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/report"
	"edged/engine/settings"
)

// keepStandby keeps a pre-established session up, if the cab is to have one
// (TS 24.379 8.2.1).
func (c *Client) keepStandby() {
	if !c.Settings.Cab.PreEstablished || c.standby != nil || !c.registration.registered || c.standbyRetry.Running() {
		return
	}
	l, err := c.newLink()
	if err != nil {
		c.backOff(&c.standbyRetry)
		return
	}
	var priority uint8
	for _, g := range c.groups {
		priority = max(priority, c.priorityIn(g))
	}
	c.standby = l
	l.session = c.Agent.Invite(c.Server, signal.Request{Method: signal.Invite, Content: signal.Content{Media: l.offer(priority, false)}}, l)
}

func (k *call) sendReferral(referral signal.Referral, done func(signal.Response)) {
	referral.Session = k.link.session
	request := signal.Request{Method: signal.Refer, Resource: k.link.identity, Priority: referral.Priority, Referral: &referral}
	k.c.Agent.Send(k.c.Server, request, done)
}

// refer asks for the call over the pre-established session (TS 24.379
// 10.1.2.2.2.1). The 2xx settles an emergency; Connect brings the call up.
func (k *call) refer(invite signal.Request) {
	k.sendReferral(signal.Referral{To: k.group.ID, Content: invite.Content, Priority: invite.Priority}, func(response signal.Response) {
		switch {
		case k.over:
		case response.Status.Success():
			k.conclude(response)
			k.c.hear(k.group, response.Params())
		case k.up:
			k.conclude(response)
		case response.Status == signal.NoSuchDialog:
			k.c.allowRetry(k.group)
			k.link.close(signal.RequestTerminated)
		default:
			k.end(response)
		}
	})
}

func (k *call) referBye() {
	l := k.link
	l.leaving = append(l.leaving, k.group)
	k.sendReferral(signal.Referral{To: cmp.Or(settings.ParseID(k.identity, ""), k.group.ID), Leave: true}, func(response signal.Response) {
		l.leaving = slices.DeleteFunc(l.leaving, func(g *group) bool { return g == k.group })
		if response.Status == signal.RequestTimeout && l.isStandby() && l.call == nil {
			l.close(response.Status) // the server may still have the call on it
		}
	})
}

// takeCallControl takes a Connect or a Disconnect (TS 24.380 9.2).
func (c *Client) takeCallControl(m mcpt.Message) {
	l, details := c.standby, floor.DetailsOf(m)
	k, accepted := l.call, true
	switch m.Type {
	case mcpt.Connect:
		accepted = c.takeConnect(details)
	case mcpt.Disconnect:
		// A call that never came up is named by the session that was to carry it.
		if k != nil && (details.Session == k.identity || !k.up && settings.ID(details.Session).Name() == l.identity) {
			k.disconnect(signal.Refusal(signal.TemporarilyUnavailable, warningIn(details)...))
		}
	default:
		return
	}
	// From a session that we have ended, this could pass for the next Connect's.
	if l.isStandby() && (m.Type == mcpt.Connect || m.AckRequired) {
		l.send(floor.Acknowledgement(c.Random.Uint32(), accepted))
	}
}

func (c *Client) takeConnect(details floor.CallDetails) (accepted bool) {
	l, g := c.standby, c.group(details.Group)
	k := l.call
	switch {
	case k != nil && k.up && k.identity == details.Session:
		return true
	case g != nil && (k == nil || k.up) && !l.mayCarry(g):
		l.close(signal.RequestTerminated) // the server calls again, by INVITE
		return false
	case g == nil || k != nil && !k.up && k.group != g || g.call != nil && g.call != k && !g.call.up:
		return false
	case k == nil || k.up:
		// The server has lost whatever we had, or its Disconnect was lost. Peril that
		// has just been announced is the new call's, and does not end with the old.
		announced := g.states.MIG == report.InProgress && c.Clock.Now() < g.settledAt
		if k != nil {
			k.end(signal.Refusal(signal.NoSuchDialog))
		}
		if g.call != nil {
			g.call.abandon()
		}
		if announced {
			g.states.Told(body.Info{Peril: body.True})
		}
		k = c.newCall(g, l)
	}
	k.identity = details.Session
	warned := signal.Response{Warnings: warningIn(details)}
	k.establish(k.askedForFloor, false, warned.Warns(signal.ProceededWithoutRequired))
	return true
}

func warningIn(details floor.CallDetails) []signal.Warning {
	number, text, _ := strings.Cut(details.Warning, " ")
	code, err := strconv.ParseUint(number, 10, 16)
	if err != nil {
		return nil
	}
	return []signal.Warning{{Code: uint16(code), Text: text}}
}

package participating

import (
	"cmp"
	"slices"

	"edged/engine/internal/controlling"
	"edged/engine/internal/peers"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// This file takes peers' requests. A peer's user who takes part in one of our
// groups is a visitor: an account whose one device is reached through the peer.

// maxVisitors bounds the visitors that are remembered, per gateway.
const maxVisitors = 4096

// Visitor returns the device of a peer's user. A peer speaks for its own domain
// alone, and never for a user of ours.
func (f *Function) Visitor(peer *peers.Peer, user settings.ID) controlling.Device {
	if d := f.visitor(peer, user); d != nil {
		return d
	}
	return nil
}

func (f *Function) visitor(peer *peers.Peer, user settings.ID) *device {
	if user.Domain() != peer.Domain || f.byID[user] != nil {
		return nil
	}
	d := f.visitors[user]
	if d == nil {
		d = &device{f: f, account: &account{User: new(settings.DefaultUser(user))}}
		d.account.devices = []*device{d}
		if len(f.visitors) < maxVisitors {
			f.visitors[user] = d
		}
	}
	if d.peer != nil && d.peer != peer && len(d.groups) > 0 {
		return nil
	}
	d.peer = peer
	return d
}

func (f *Function) invitedByPeer(peer *peers.Peer, request *signal.Request, session signal.Incoming) {
	info := request.Params()
	visit := controlling.Visit{Peer: peer, Request: *request, Session: session}
	switch called := f.byID[info.RequestURI]; {
	case len(info.LinkPath) > 0:
		f.Controlling.Link(visit)
	case called != nil:
		f.terminate(peer, called, request, session)
	case request.FromFocus:
		f.Controlling.Subordinate(visit)
	default:
		if d := f.visitor(peer, info.CallingUser); d != nil {
			f.Controlling.Join(controlling.Attempt{Device: d, Request: *request, Session: session})
		} else {
			session.Respond(notYours())
		}
	}
}

func (f *Function) requestedByPeer(peer *peers.Peer, request *signal.Request) signal.Response {
	info := request.Params()
	if called := f.byID[info.RequestURI]; called != nil && request.Method == signal.Message {
		return f.passMessage(peer, called, request)
	}
	d := f.visitor(peer, cmp.Or(info.CallingUser, subjectOf(request.Presence)))
	switch {
	case d == nil:
		return notYours()
	case request.Method == signal.Message:
		return f.Controlling.Message(d, *request)
	case request.Method == signal.Publish && request.Event == signal.PresenceEvent:
		return f.affiliateVisitor(d, request)
	}
	return signal.Refusal(signal.MethodNotAllowed)
}

// subjectOf returns the user that a presence document between servers is about.
func subjectOf(presence *body.Presence) settings.ID {
	if presence == nil || len(presence.Clients) != 1 {
		return ""
	}
	return settings.ParseID(presence.Clients[0].ClientID, "")
}

// affiliateVisitor answers a participating function's PUBLISH, which is about one
// user and one group (TS 24.379 9.2.2.3.3).
func (f *Function) affiliateVisitor(d *device, request *signal.Request) signal.Response {
	group := request.Params().RequestURI
	if group == "" && request.Presence != nil {
		group = request.Presence.User
	}
	leaves := request.Expires == signal.ExpiresIn(0)
	switch {
	case !f.Controlling.Admits(d.account.ID, group):
		return signal.Refusal(signal.Forbidden, signal.NotAMember)
	case !leaves && request.Expires != signal.ExpiresIn(signal.Forever):
		return signal.Response{Status: signal.IntervalTooBrief, MinExpires: signal.Forever}
	}
	groups := slices.DeleteFunc(slices.Clone(d.groups), func(id settings.ID) bool { return id == group })
	if !leaves {
		groups = append(groups, group)
	}
	d.affiliateTo(groups)
	return signal.Response{Status: signal.OK, Expires: request.Expires, EntityTag: f.token()}
}

func (f *Function) subscribedByPeer(peer *peers.Peer, request *signal.Request, subscription signal.Subscription) {
	info := request.Params()
	switch d := f.visitor(peer, info.CallingUser); {
	case d == nil:
		subscription.Reject(notYours())
	case request.Event == signal.ConferenceEvent:
		f.Controlling.Watch(d.User(), *request, subscription)
	case request.Event != signal.PresenceEvent:
		subscription.Reject(signal.Refusal(signal.BadEvent))
	case !f.Controlling.Admits(d.account.ID, info.RequestURI):
		subscription.Reject(signal.Refusal(signal.Forbidden, signal.NotAMember))
	default:
		d.account.watch(subscription, func() signal.Content { return d.account.presenceIn(info.RequestURI) })
	}
}

// presenceIn is a user's affiliation to one group, in the form that servers exchange.
func (a *account) presenceIn(group settings.ID) signal.Content {
	tuple := body.ClientAffiliations{ClientID: string(a.ID)}
	for _, d := range a.devices {
		if slices.Contains(d.groups, group) {
			tuple.Groups = append(tuple.Groups, body.Affiliation{Client: d.name()})
		}
	}
	return signal.Content{Presence: &body.Presence{User: group, Clients: []body.ClientAffiliations{tuple}}}
}

// Package participating is the participating function of TS 24.379: the users'
// home. It keeps their registrations, service settings, affiliations and
// pre-established sessions, and passes their calls to the controlling function.
package participating

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/controlling"
	"edged/engine/internal/peers"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// Config is what a Function works with.
type Config struct {
	Clock    *clock.Clock
	Settings *settings.Gateway
	Agent    signal.Agent
	Peers    *peers.Directory
	Plane    route.Plane
	Random   *rand.Rand
	Emit     func(report.Event)
	// Changed says that Saved would now return something else.
	Changed func()
}

// Function serves a gateway's users. It is the gateway's signal.Service, and
// the controlling function's Roster.
type Function struct {
	Config
	Services
	// Controlling is set before the first request.
	Controlling *controlling.Function

	accounts []*account
	byID     map[settings.ID]*account
	// affiliated is replaced, never changed, so a caller may range over an entry.
	affiliated map[settings.ID][]controlling.Device
	visitors   map[settings.ID]*device
	bridges    []*bridge
	closed     bool
}

// account is a user and what it has at the moment.
type account struct {
	*settings.User
	devices []*device
	// guest stands for a client that calls without having registered.
	guest    *device
	watchers []signal.Subscription
	// publication is the p-id of the latest affiliation PUBLISH.
	publication string
	away        []*away
}

// New returns a Function with nobody registered.
func New(config Config) *Function {
	f := &Function{
		Config: config, byID: map[settings.ID]*account{},
		affiliated: map[settings.ID][]controlling.Device{}, visitors: map[settings.ID]*device{},
	}
	for i := range config.Settings.Users {
		a := &account{User: &config.Settings.Users[i]}
		f.accounts = append(f.accounts, a)
		f.byID[a.ID] = a
	}
	f.startServices()
	return f
}

// Digests returns what stands for the password of a user whom Password knows.
func (f *Function) Digests(id settings.ID) settings.Digests { return f.byID[id].Digests }

// Password returns the password of a user who has one. It is empty if only its
// digests are known.
func (f *Function) Password(id settings.ID) (string, bool) {
	a := f.byID[id]
	if a == nil || !a.MayLogIn() {
		return "", false
	}
	return a.Password, true
}

// Invited takes a call, or a request for a pre-established session.
func (f *Function) Invited(request signal.Request, session signal.Incoming) {
	a, peer, home := f.byID[request.User], f.Peers.Sender(&request), f.homeOf(request.Params().RequestURI)
	switch {
	case f.closed:
		session.Respond(signal.Congested(f.Settings))
	case request.Params().SessionType.OneToOne():
		f.serviceInvited(&request, session)
	case peer != nil:
		f.invitedByPeer(peer, &request, session)
	case a == nil:
		session.Respond(unknownUser())
	case home != nil:
		f.Private.Interrupt(a.ID, body.ListenedToCalls)
		f.originate(home, f.sender(a, &request), &request, session)
	case f.Controlling.IsCall(&request):
		f.Private.Interrupt(a.ID, body.ListenedToCalls)
		f.Controlling.Join(controlling.Attempt{Device: f.sender(a, &request), Request: request, Session: session})
	default:
		f.preEstablish(f.sender(a, &request), &request, session)
	}
}

// Subscribed takes a subscription to a user's affiliations or a call's participants.
func (f *Function) Subscribed(request signal.Request, subscription signal.Subscription) {
	a, peer := f.byID[request.User], f.Peers.Sender(&request)
	switch {
	case f.closed:
		subscription.Reject(signal.Congested(f.Settings))
	case peer != nil && request.Params().AliasStatus:
		f.aliasWatchedByPeer(&request, subscription)
	case peer != nil:
		f.subscribedByPeer(peer, &request, subscription)
	case a == nil:
		subscription.Reject(unknownUser())
	case request.Event == signal.PresenceEvent:
		f.watchAffiliations(a, &request, subscription)
	case request.Event == signal.ConferenceEvent:
		f.Controlling.Watch(a.User, request, subscription)
	default:
		subscription.Reject(signal.Refusal(signal.BadEvent))
	}
}

// Requested answers a request that makes no dialog.
func (f *Function) Requested(request signal.Request) signal.Response {
	a, peer, home := f.byID[request.User], f.Peers.Sender(&request), f.homeOf(request.Params().RequestURI)
	switch {
	case f.closed:
		return signal.Congested(f.Settings)
	case isForService(&request):
		return f.serviceRequested(&request)
	case peer != nil:
		return f.requestedByPeer(peer, &request)
	case a == nil:
		return unknownUser()
	case request.Method == signal.Message && home != nil:
		return f.sendAway(home, a, &request)
	case request.Method == signal.Register:
		return f.register(a, &request)
	case request.Method == signal.Publish:
		return f.publish(a, &request)
	case request.Method == signal.Refer:
		return f.refer(f.sender(a, &request), request.Referral)
	case request.Method == signal.Message:
		return f.Controlling.Message(f.sender(a, &request), request)
	}
	return signal.Refusal(signal.MethodNotAllowed)
}

// Close ends every session and subscription. Registrations stay, to be saved.
func (f *Function) Close() {
	f.closed = true
	f.closeServices()
	for _, b := range slices.Clone(f.bridges) {
		b.close()
	}
	accounts := slices.Clone(f.accounts)
	for _, id := range slices.Sorted(maps.Keys(f.visitors)) {
		accounts = append(accounts, f.visitors[id].account)
	}
	for _, a := range accounts {
		a.endWatches()
		for _, w := range a.away {
			w.renew.Stop()
		}
		for _, d := range a.devices {
			d.expiry.Stop()
			d.dropStandby()
		}
	}
}

// sender finds the device that a request came from: by its client ID, then by
// where it came from. A user's only device is taken for it unless the client IDs
// differ, since a client may send from a port other than the one it registered.
func (f *Function) sender(a *account, request *signal.Request) *device {
	id := clientID(request)
	for _, matches := range []func(*device) bool{
		func(d *device) bool { return id != "" && d.clientID == id && d.target.Flow == request.Source.Flow },
		func(d *device) bool { return d.target.Flow == request.Source.Flow },
		func(d *device) bool { return id != "" && d.clientID == id },
		func(d *device) bool { return d.target.URI == request.Source.URI },
		func(d *device) bool { return len(a.devices) == 1 && (id == "" || d.clientID == "") },
	} {
		if i := slices.IndexFunc(a.devices, matches); i >= 0 {
			return a.devices[i]
		}
	}
	if a.guest == nil {
		a.guest = &device{f: f, account: a}
	}
	a.guest.target = request.Source
	return a.guest
}

func clientID(request *signal.Request) string {
	switch {
	case request.Params().ClientID != "":
		return request.Info.ClientID
	case request.Settings != nil:
		return request.Settings.ClientID
	case request.Presence != nil && len(request.Presence.Clients) == 1:
		return request.Presence.Clients[0].ClientID
	}
	return ""
}

// namesAnother reports whether any of ids is a user other than a.
func (f *Function) namesAnother(a *account, ids ...settings.ID) bool {
	return slices.ContainsFunc(ids, func(id settings.ID) bool { return id != a.ID && f.byID[id] != nil })
}

func unknownUser() signal.Response { return signal.Refusal(signal.NotFound, signal.UnknownUser) }

func notYours() signal.Response {
	return signal.Refusal(signal.Forbidden, signal.NotAllowed("user authorisation"))
}

func (f *Function) token() string { return fmt.Sprintf("%012x", f.Random.Uint64()>>16) }

func (f *Function) emit(kind report.Kind, d *device, group settings.ID, detail string) {
	f.Emit(report.Event{Kind: kind, User: d.account.ID, Group: group, Detail: detail})
}

// isUrgent reports whether a body tells of an emergency or imminent peril.
func isUrgent(info body.Info) bool { return info.Emergency == body.True || info.Peril == body.True }

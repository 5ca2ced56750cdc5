package participating

import (
	"fmt"

	"edged/engine/internal/services"
	"edged/engine/internal/services/aliases"
	"edged/engine/internal/services/location"
	"edged/engine/internal/services/private"
	"edged/engine/internal/services/requests"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// Services are the machines of all that is not a group call.
type Services struct {
	Private  *private.Calls
	Aliases  *aliases.Registry
	Location *location.Tracker
	Requests *requests.Desk
}

func (f *Function) startServices() {
	env := &services.Env{Home: home{f}, Clock: f.Clock, Settings: f.Settings, Random: f.Random, Emit: f.Emit}
	f.Private = &private.Calls{Env: env, Plane: f.Plane, FreePort: f.FreePort}
	f.Requests = &requests.Desk{Env: env}
	f.Location = location.New(env)
	f.Aliases = aliases.New(env, func(user settings.ID) {
		if a := f.byID[user]; a != nil {
			for _, w := range a.watchers {
				if watch, ok := w.(aliasWatch); ok {
					watch.Changed()
				}
			}
		}
		f.Changed()
	})
}

func (f *Function) closeServices() {
	f.Private.Close()
	f.Location.Close()
	f.Requests.Close()
	f.Aliases.Close()
}

// aliasWatch marks a subscription to a user's aliases among those to its affiliations.
type aliasWatch struct{ signal.Subscription }

// serviceInvited takes an INVITE for a call between two users.
func (f *Function) serviceInvited(request *signal.Request, session signal.Incoming) {
	if from, ok := f.partyOf(request); ok {
		f.Private.Invited(from, request, session)
	} else {
		session.Respond(notYours())
	}
}

func isForService(request *signal.Request) bool {
	return request.Peer != "" && aliases.Takes(request) || request.Method == signal.Message && (requests.Takes(request.Params()) || location.Takes(request))
}

func (f *Function) serviceRequested(request *signal.Request) signal.Response {
	switch from, ok := f.partyOf(request); {
	case !ok:
		return notYours()
	case request.Method == signal.Publish:
		return f.published(request, f.Aliases.Claimed(from, request))
	case requests.Takes(request.Params()):
		return f.Requests.Pass(from, request)
	default:
		return f.Location.Message(from, request)
	}
}

// cutBy returns whether new settings would cut a party off.
func cutBy(next *settings.Gateway) func(*services.Party) bool {
	return func(p *services.Party) bool {
		if p.Peer != nil {
			return p.Peer.Replaced || p.Peer.ChangedIn(next)
		}
		user := next.User(p.ID)
		return user == nil || !user.LogsInAs(p.Profile)
	}
}

// Interrupts says which emergency private call new settings would cut off, or "".
func (f *Function) Interrupts(next *settings.Gateway) string { return f.Private.Emergency(cutBy(next)) }

// AliasOf returns a functional alias that a user holds, or "".
func (f *Function) AliasOf(user settings.ID) settings.ID { return f.Aliases.Of(user, "") }

func (f *Function) publishAliases(a *account, request *signal.Request) signal.Response {
	wanted := request.Presence.Aliases
	if request.Expires == signal.ExpiresIn(0) {
		wanted = new(body.Aliases)
	}
	return f.published(request, f.Aliases.Publish(a.ID, request.Presence.PublicationID, wanted))
}

// published completes the answer to a PUBLISH.
func (f *Function) published(request *signal.Request, response signal.Response) signal.Response {
	if response.Status.Success() {
		response.Expires, response.EntityTag = request.Expires, f.token()
	}
	return response
}

func (f *Function) aliasWatchedByPeer(request *signal.Request, subscription signal.Subscription) {
	if from, ok := f.partyOf(request); ok {
		f.Aliases.Watched(from.ID, request.Params().RequestURI, subscription)
	} else {
		subscription.Reject(notYours())
	}
}

// AssignAlias does for a registered user what its client could, and calls done once.
func (f *Function) AssignAlias(user, alias settings.ID, on, takeOver bool, done func(error)) {
	if a := f.byID[user]; on && (a == nil || len(a.devices) == 0) {
		done(fmt.Errorf("%s is not registered at this gateway", user.Name()))
		return
	}
	f.Aliases.Assign(user, alias, on, takeOver, done)
}

// greet sets up a device that has started afresh, once it has been answered.
func (d *device) greet() {
	d.f.Clock.Soon(func() {
		d.f.Location.Greet(d.party())
		d.f.Private.Doubt(d.account.ID)
	})
}

// Package exchange is the interworking function's face to plain SIP phones: it
// registers them, answers those that dial a group, and rings them for one. It
// knows nothing of MCPTT calls. Each phone call gets a Line, behind which a homed
// client takes part in the group like any other.
package exchange

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/sdp"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

const (
	// lifetime is short, so that a phone is back soon after a restart with nothing
	// stored, and a NAT stays open.
	lifetime = time.Minute
	// MaxCalls is the calls, and the contacts, that one user may have: as many as
	// the devices that it may register.
	MaxCalls = 8
	// ringPause keeps routine talk from ringing a phone that has just declined or hung up.
	ringPause = time.Minute
)

// Line is one call's voice path and client. No method blocks.
type Line interface {
	// Port is where the phone sends its voice.
	Port() uint16
	// Connect says where the phone's voice is, and where its signalling came from.
	Connect(terms sdp.PhoneTerms, phone signal.Target)
	// Join starts to take part in the group.
	Join()
	Dial(digit byte)
	Close()
}

// Config is what an Exchange works with.
type Config struct {
	Clock    *clock.Clock
	Settings *settings.Gateway
	Agent    signal.Agent
	// Next serves everybody who is not a phone.
	Next signal.Service
	// Codecs lists those that we have, the best first.
	Codecs func() []hal.PhoneCodec
	Open   func(phone settings.Phone, group settings.ID) (Line, error)
	Emit   func(report.Event)
}

// Exchange is a signal.Service.
type Exchange struct {
	Config
	contacts []*contact
	calls    []*call
	// quietUntil is when routine talk may ring each user again.
	quietUntil map[settings.ID]time.Duration
	closed     bool
}

// contact is a registration.
type contact struct {
	user   settings.ID
	target signal.Target
	expiry clock.Timer
}

// New returns an Exchange with nobody registered.
func New(config Config) *Exchange {
	return &Exchange{Config: config, quietUntil: map[settings.ID]time.Duration{}}
}

// Subscribed refuses a phone: there is no mailbox or presence to watch.
func (x *Exchange) Subscribed(request signal.Request, subscription signal.Subscription) {
	if !x.fromPhone(&request) {
		x.Next.Subscribed(request, subscription)
	} else {
		subscription.Reject(signal.Refusal(signal.BadEvent))
	}
}

// Requested takes a phone's REGISTER.
func (x *Exchange) Requested(request signal.Request) signal.Response {
	switch {
	case !x.fromPhone(&request):
		return x.Next.Requested(request)
	case request.Method != signal.Register:
		return signal.Refusal(signal.MethodNotAllowed)
	case request.To != request.User && x.Settings.User(request.To) != nil:
		return signal.Refusal(signal.Forbidden)
	case request.AllBindings && request.Expires != signal.ExpiresIn(0):
		return signal.Refusal(signal.BadRequest)
	}
	for _, c := range x.contactsOf(request.User) {
		if request.AllBindings {
			x.forget(c, "it logged off")
		}
	}
	response := signal.Response{Status: signal.OK}
	for _, binding := range request.Bindings {
		response.Expires = signal.ExpiresIn(x.bind(request.User, binding))
	}
	for _, c := range x.contactsOf(request.User) {
		response.Bindings = append(response.Bindings, signal.Binding{Target: c.target, Expires: signal.ExpiresIn(c.expiry.Left())})
	}
	return response
}

// fromPhone tells a phone from the client that stands for it, which has the same user.
func (x *Exchange) fromPhone(request *signal.Request) bool {
	return request.Source.Flow.Transport != signal.InProcess && x.Settings.Phone(request.User) != nil
}

func (x *Exchange) contactsOf(user settings.ID) []*contact {
	return slices.DeleteFunc(slices.Clone(x.contacts), func(c *contact) bool { return c.user != user })
}

func (x *Exchange) bind(user settings.ID, binding signal.Binding) time.Duration {
	granted, known := lifetime, x.contactsOf(user)
	if binding.Expires.Given {
		granted = min(granted, binding.Expires.After)
	}
	i := slices.IndexFunc(known, func(c *contact) bool { return c.target.URI == binding.Target.URI })
	switch {
	case granted == 0 && i >= 0:
		x.forget(known[i], "it logged off")
		return 0
	case granted == 0:
		return 0
	case i < 0:
		if len(known) == MaxCalls {
			x.forget(known[0], "the user has too many phones")
		}
		i, known = len(known), append(known, &contact{user: user})
		x.contacts = append(x.contacts, known[i])
		x.Emit(report.Event{Kind: report.Registered, User: user, Detail: binding.Target.URI})
	}
	c := known[i]
	c.target = binding.Target
	x.Clock.Start(&c.expiry, granted, func() { x.forget(c, "its registration expired") })
	return granted
}

func (x *Exchange) forget(c *contact, reason string) {
	c.expiry.Stop()
	x.contacts = slices.DeleteFunc(x.contacts, func(other *contact) bool { return other == c })
	x.Emit(report.Event{Kind: report.Unregistered, User: c.user, Detail: reason})
}

// dialled returns the group that a phone means, or "".
func dialled(phone *settings.Phone, number string) settings.ID {
	if i := slices.IndexFunc(phone.Groups, func(id settings.ID) bool { return strings.EqualFold(id.Name(), number) }); i >= 0 {
		return phone.Groups[i]
	}
	if position, err := strconv.Atoi(number); err == nil && position >= 1 && position <= len(phone.Groups) {
		return phone.Groups[position-1]
	}
	return ""
}

// admits reports whether a phone may be in a group, when it is reached by way of target.
func (x *Exchange) admits(user, id settings.ID, target signal.Target) bool {
	phone, group := x.Settings.Phone(user), x.Settings.Group(id)
	return phone != nil && slices.Contains(phone.Groups, id) && group != nil && !group.Disabled && group.Member(user) != nil &&
		(!group.RequireProtection || target.Flow.Transport == settings.TLS)
}

// Reconfigure drops what the settings no longer allow.
func (x *Exchange) Reconfigure() {
	for _, c := range slices.Clone(x.contacts) {
		if x.Settings.Phone(c.user) == nil {
			x.forget(c, "it is no longer a phone")
		}
	}
	x.hangUp(func(k *call) bool { return !x.admits(k.user, k.group, k.phone) })
}

// Close hangs up on every phone.
func (x *Exchange) Close() {
	x.closed = true
	x.hangUp(func(*call) bool { return true })
	for _, c := range x.contacts {
		c.expiry.Stop()
	}
}

// Phones reports each phone's registrations and calls.
func (x *Exchange) Phones() (phones []report.Phone) {
	for _, phone := range x.Settings.Phones {
		entry := report.Phone{User: phone.User, Contacts: []string{}, Calls: []report.PhoneCall{}}
		for _, c := range x.contactsOf(phone.User) {
			entry.Contacts = append(entry.Contacts, c.target.URI)
		}
		for _, k := range x.calls {
			if k.user == phone.User {
				entry.Calls = append(entry.Calls, report.PhoneCall{Group: k.group, Ringing: !k.answered, Codec: k.codec})
			}
		}
		phones = append(phones, entry)
	}
	return phones
}

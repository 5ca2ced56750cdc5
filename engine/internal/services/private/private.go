// Package private runs the calls between two users: private, first-to-answer and
// ambient listening (TS 24.379 clause 11). The caller's gateway controls a call.
// Any other on the way checks it against its own settings and passes it through.
package private

import (
	"fmt"
	"slices"

	"edged/engine/internal/route"
	"edged/engine/internal/services"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// Calls holds a gateway's calls between two users.
type Calls struct {
	*services.Env
	Plane route.Plane
	// FreePort gives up an idle port, or those of a routine private call, if it can.
	FreePort func() bool
	calls    []*call
}

// Invited takes an INVITE whose session type is OneToOne.
func (f *Calls) Invited(from services.Party, request *signal.Request, session signal.Incoming) {
	info := request.Params()
	c := &call{f: f, kind: info.CallType(), called: services.Called(request), incoming: session, controls: from.Peer == nil}
	parties, refusal := f.admit(c, &from, request)
	if refusal.Status == 0 {
		refusal = c.start(from, parties, request)
	}
	if refusal.Status != 0 {
		f.Emit(report.Event{Kind: report.PrivateRefused, User: from.ID, Detail: c.describe() + ": " + refusal.Reason()})
		session.Respond(refusal)
	}
}

// Interrupt ends the ambient listening to a user who is in another call now.
func (f *Calls) Interrupt(user settings.ID, reason body.ReleaseReason) {
	for _, c := range slices.Clone(f.calls) {
		if l := c.listenedTo(); l != nil && l.ID == user {
			c.release(reason, "")
		}
	}
}

// Displace frees ports for an emergency, by ending the latest call that is none.
func (f *Calls) Displace() bool {
	for _, c := range slices.Backward(f.calls) {
		if c.raiser == nil {
			c.release("", "an emergency needed its ports")
			return true
		}
	}
	return false
}

// End ends a call for an administrator.
func (f *Calls) End(id string) error {
	i := slices.IndexFunc(f.calls, func(c *call) bool { return c.identity == id })
	if i < 0 {
		return fmt.Errorf("there is no private call %q: the status lists them", id)
	}
	f.calls[i].release(body.AdministratorAction, "")
	return nil
}

// Emergency describes an emergency call that cut says would lose a party, or returns "".
func (f *Calls) Emergency(cut func(*services.Party) bool) string {
	for _, c := range f.calls {
		if c.raiser != nil && slices.ContainsFunc(c.legs(), func(l *leg) bool { return cut(&l.Party) }) {
			return "the emergency private call of " + c.raiser.ID.Name()
		}
	}
	return ""
}

// Reconfigure ends the calls whose users, peers or permission to listen are gone.
func (f *Calls) Reconfigure(cut func(*services.Party) bool) {
	for _, c := range slices.Clone(f.calls) {
		ends := false
		for _, l := range c.legs() {
			ends = ends || cut(&l.Party)
			l.Profile = f.Settings.User(l.ID)
			ends = ends || c.isListener(l) && !l.May(settings.AmbientListening)
		}
		if ends {
			c.release(body.AdministratorAction, "")
		}
	}
}

// Close ends every call.
func (f *Calls) Close() {
	for _, c := range slices.Clone(f.calls) {
		c.breakOff("the gateway is stopping")
	}
}

// Report lists the calls, oldest first.
func (f *Calls) Report() (calls []report.PrivateCall) {
	for _, c := range f.calls {
		calls = append(calls, report.PrivateCall{
			ID: c.identity, Type: c.kind, Caller: c.caller.ID, Called: slices.Clone(c.called),
			Answered: c.callee != nil, FullDuplex: !c.floored && !c.kind.Ambient(), Emergency: c.raiser != nil,
		})
	}
	return calls
}

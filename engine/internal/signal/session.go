package signal

import (
	"net/netip"
	"time"

	"edged/engine/internal/wire/sdp"
)

// Agent sends requests outside any dialog. It answers digest challenges by
// itself. A request that gets no response ends with RequestTimeout, and one
// that cannot be sent with ServiceUnavailable.
type Agent interface {
	// Invite starts a session.
	Invite(to Target, request Request, handler SessionHandler) Session
	// Send sends a REGISTER, PUBLISH, MESSAGE or REFER. done, which may be nil,
	// gets the final response.
	Send(to Target, request Request, done func(Response))
	// Subscribe starts a subscription, which is refreshed until it is ended.
	Subscribe(to Target, request Request, handler WatchHandler) Watch
	// Probe finds out within wait whether anything answers at a target. It
	// costs little, and leaves nothing behind.
	Probe(to Target, wait time.Duration, done func(answered bool))
	// LocalAddress is the address of ours from which a target is reached now.
	// It is invalid if there is no route.
	LocalAddress(to Target) netip.Addr
}

// Service takes the requests that arrive outside any dialog, once their sender
// has been proved.
type Service interface {
	// Invited must give session a handler or reject it before it returns.
	Invited(request Request, session Incoming)
	// Subscribed must accept or reject subscription before it returns.
	Subscribed(request Request, subscription Subscription)
	// Requested answers a REGISTER, PUBLISH, MESSAGE or REFER. A REFER comes
	// here even when it was sent inside a dialog.
	Requested(request Request) Response
}

// Session is an INVITE dialog. Retransmission, ACK, PRACK, glare, routes,
// session timers and the SDP origin's version are all taken care of.
type Session interface {
	// Modify sends a re-INVITE, an UPDATE, an INFO or a MESSAGE in the dialog,
	// in order, as soon as the dialog's state allows. An UPDATE may be sent in
	// an early dialog. done, which may be nil, gets the final response unless
	// the session ends first.
	Modify(request Request, done func(Response))
	// End ends the session in whatever way its state calls for: a refusal,
	// CANCEL or BYE. The handler hears nothing more.
	End()
	// EndWith is End, with a body for the BYE if it comes to one.
	EndWith(content Content)
}

// Incoming is a session that the other side started.
type Incoming interface {
	Session
	// Handle names the session's handler.
	Handle(handler SessionHandler)
	// Respond answers the INVITE. After a refusal the handler hears nothing
	// more. A provisional response with Media is sent reliably (RFC 3262), and
	// the 2xx then waits for the PRACK and repeats no description.
	Respond(response Response)
}

// SessionHandler hears what becomes of a session.
type SessionHandler interface {
	// Responded gives a response to our INVITE, other than 100. A 2xx has the
	// answer in Media, even when that came in a provisional response. After a
	// refusal the handler hears nothing more.
	Responded(response Response)
	// Confirmed says that our 2xx to the first INVITE was acknowledged.
	Confirmed()
	// Modified answers a re-INVITE, an UPDATE, an INFO or a MESSAGE; an offer in
	// a PRACK comes as an UPDATE. When a re-INVITE has no offer, our last
	// description is offered for it, and the answer comes to Renegotiated.
	Modified(request Request) Response
	// Renegotiated gives an answer that came in an ACK, or in the response to
	// a session refresh.
	Renegotiated(answer *sdp.Session)
	// Ended says that the session is over, and not by End.
	Ended(cause EndCause)
}

// PartingHandler is a SessionHandler that is given a BYE's body, just before Ended.
type PartingHandler interface {
	Parting(content Content)
}

// EndCause says why a session is over.
type EndCause string

// The causes.
const (
	HungUp    EndCause = "hung up"
	Cancelled EndCause = "cancelled"
	// Vanished is a missing ACK, a session timer's expiry, or a request in the
	// dialog that got no answer or 481.
	Vanished EndCause = "vanished"
)

// Subscription is a subscription that the other side asked for. Its expiry and
// refreshes are taken care of.
type Subscription interface {
	// Accept grants it for at most limit. state is called for the NOTIFY that
	// follows each SUBSCRIBE and each Changed. ended is called when it is over,
	// and not by End; for a fetch, that is right after the first NOTIFY.
	Accept(limit time.Duration, state func() Content, ended func())
	Reject(response Response)
	// Changed sends a NOTIFY, once the one before it has been answered.
	Changed()
	// End sends a last NOTIFY, which says that the resource is gone.
	End()
}

// Watch is a subscription of ours.
type Watch interface {
	// End unsubscribes. The handler hears nothing more.
	End()
}

// WatchHandler hears a Watch's notifications.
type WatchHandler interface {
	Notified(content Content)
	// Lapsed says that the subscription was refused or is over.
	Lapsed()
}

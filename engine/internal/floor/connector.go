package floor

import (
	"edged/engine/internal/clock"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// CallDetails describes a call that uses a pre-established session.
type CallDetails struct {
	// Session is the call's session identity.
	Session        string
	Type           settings.GroupType
	Group, Inviter settings.ID
	Warning        string
	// Unconfirmed says that only a member's network has answered.
	Unconfirmed bool
	// AudioLine and FloorLine number the session's m-lines from 1.
	AudioLine, FloorLine uint8
}

// ConnectAnswer is what became of a Connect.
type ConnectAnswer string

// The answers. A refusal has been sent its Disconnect.
const (
	ConnectAccepted   ConnectAnswer = "accepted"
	ConnectRefused    ConnectAnswer = "refused"
	ConnectUnanswered ConnectAnswer = "unanswered"
)

// Connector tells a client which call its pre-established session carries. It is
// the participating function's side of TS 24.380 clause 9.
type Connector struct {
	clock  *clock.Clock
	timers settings.Floor
	ssrc   uint32
	send   func(mcpt.Message)

	retry repeater // T55, T56
	call  CallDetails
	// done is nil unless a Connect awaits its answer.
	done func(ConnectAnswer)
}

// NewConnector returns a connector whose session is not in use.
func NewConnector(c *clock.Clock, timers settings.Floor, ssrc uint32, send func(mcpt.Message)) *Connector {
	return &Connector{clock: c, timers: timers, ssrc: ssrc, send: send}
}

// Connect offers the client a call. done is not called after a later Connect,
// Disconnect or Stop.
func (c *Connector) Connect(call CallDetails, done func(ConnectAnswer)) {
	c.call, c.done = call, done
	m := c.message(mcpt.Connect, call)
	m.Group, m.Inviter, m.Warning = string(call.Group), string(call.Inviter), call.Warning
	if call.AudioLine != 0 {
		m.Streams = mcpt.Some(mcpt.Streams{Audio: call.AudioLine, Floor: call.FloorLine})
	}
	if call.Unconfirmed || call.Inviter == "" { // only a caller has an answer to hear of
		m.Confirmed = mcpt.Some(!call.Unconfirmed)
	}
	c.retry.start(c.clock, c.timers.Connect, func() { c.send(m) }, func() {
		c.Stop()
		done(ConnectUnanswered)
	})
}

// Disconnect tells the client that a call has ended or was refused.
func (c *Connector) Disconnect(call CallDetails) {
	c.done = nil
	m := c.message(mcpt.Disconnect, call)
	m.Warning = call.Warning
	c.retry.start(c.clock, c.timers.Disconnect, func() { c.send(m) }, nil)
}

// Stop ends any repeats. The connector can be used again.
func (c *Connector) Stop() {
	c.done = nil
	c.retry.stop()
}

// Receive takes a message from the client, and ignores all but Acknowledge.
func (c *Connector) Receive(m mcpt.Message) {
	if m.Type != mcpt.Acknowledge {
		return
	}
	done := c.done
	c.Stop()
	if done == nil {
		return
	}
	if m.Reason.Value == mcpt.Accepted {
		done(ConnectAccepted)
	} else {
		c.Disconnect(c.call)
		done(ConnectRefused)
	}
}

var sessionTypes = map[settings.GroupType]mcpt.SessionType{
	settings.Prearranged: mcpt.PrearrangedSession,
	settings.Chat:        mcpt.ChatSession,
}

func (c *Connector) message(t mcpt.Type, call CallDetails) mcpt.Message {
	session := mcpt.SessionIdentity{Type: sessionTypes[call.Type], URI: call.Session}
	return mcpt.Message{Type: t, AckRequired: true, SSRC: c.ssrc, Session: mcpt.Some(session)}
}

// DetailsOf reads a Connect or Disconnect.
func DetailsOf(m mcpt.Message) CallDetails {
	call := CallDetails{
		Session: m.Session.Value.URI,
		Group:   settings.ParseID(m.Group, ""), Inviter: settings.ParseID(m.Inviter, ""),
		Warning: m.Warning, Unconfirmed: m.Confirmed == mcpt.Some(false),
		AudioLine: m.Streams.Value.Audio, FloorLine: m.Streams.Value.Floor,
	}
	for groupType, sessionType := range sessionTypes {
		if sessionType == m.Session.Value.Type {
			call.Type = groupType
		}
	}
	return call
}

// Acknowledgement is a client's answer to a Connect or Disconnect.
func Acknowledgement(ssrc uint32, accepted bool) mcpt.Message {
	reason := mcpt.NotAccepted
	if accepted {
		reason = mcpt.Accepted
	}
	return mcpt.Message{Type: mcpt.Acknowledge, SSRC: ssrc, Reason: mcpt.Some(reason)}
}

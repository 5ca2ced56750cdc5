package floor

import (
	"math"
	"slices"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

const (
	// maxStored bounds the messages that are kept until Start.
	maxStored = 32
	// queueSilence is how long a queued participant goes without news of its
	// place before it asks.
	queueSilence = 5 * time.Second
)

// State is a state of the floor participant.
type State uint8

// The states of TS 24.380 6.2.4.
const (
	StartStop State = iota
	NoPermission
	PendingRequest
	HasPermission
	PendingRelease
	Queued
)

func (s State) String() string {
	return [...]string{"start-stop", "no-permission", "pending-request", "has-permission", "pending-release", "queued"}[s]
}

// NoticeKind says what a Notice is about.
type NoticeKind uint8

// The kinds of notice.
const (
	// NoticeGranted comes once for each burst.
	NoticeGranted NoticeKind = iota
	// NoticeDenied ends a request that was refused, timed out or lost its place.
	NoticeDenied
	// NoticeQueued comes when a request is queued, and when its place changes.
	NoticeQueued
	// NoticeRequeued follows a NoticeRevoked when the server has kept the request
	// in its queue. A user who no longer wants the floor must Release.
	NoticeRequeued
	// NoticeRevoked ends a burst. The participant releases the floor by itself.
	NoticeRevoked
	// NoticeTalkers says that Talkers has changed.
	NoticeTalkers
)

// Notice is something that the user should know.
type Notice struct {
	Kind NoticeKind
	// SSRC is the one to send granted voice with.
	SSRC uint32
	// Duration is how long a grant lasts: settings.Never if no limit was named.
	Duration time.Duration
	// Position counts from 1. It is 0 if the server does not disclose it.
	Position int
	// Reason says in words why the floor was denied or revoked.
	Reason string
	// Unanswered says that a denial is only the server's silence.
	Unanswered bool
}

var unanswered = Notice{Kind: NoticeDenied, Reason: "the server does not answer", Unanswered: true}

// ParticipantConfig is what a participant is set up with.
type ParticipantConfig struct {
	Timers settings.Floor
	SSRC   uint32
}

// ParticipantHost is the client that a Participant serves. It may call any of
// the participant's methods from inside Notify.
type ParticipantHost interface {
	Send(m mcpt.Message)
	Notify(n Notice)
}

// Participant is a client's side of one call's floor (TS 24.380 6.2.4). It takes
// the user to want the floor from Request until Release, or until a notice says no.
type Participant struct {
	clock  *clock.Clock
	config ParticipantConfig
	host   ParticipantHost

	state  State
	closed bool
	stored []mcpt.Message

	priority  uint8
	indicator mcpt.Indicator
	position  int
	// grant is the latest Granted: the one in use, or one that nobody wants.
	grant     mcpt.Message
	grantedAt time.Duration
	// requeueUntil is how long after a Revoke the server may still say that the
	// request was kept, as it does for the loser of a merge.
	requeueUntil time.Duration

	// A state's timers stop when it is left.
	retry    repeater    // T100, T101, T104
	silence  clock.Timer // in the queue
	unwanted clock.Timer // T132

	roster   roster
	order    order
	reported []settings.ID
}

// NewParticipant returns a participant that waits for Start.
func NewParticipant(c *clock.Clock, config ParticipantConfig, host ParticipantHost) *Participant {
	p := &Participant{clock: c, config: config, host: host, indicator: mcpt.Normal}
	p.roster = roster{clock: c, endOfMedia: config.Timers.ClientEndOfMedia, expired: p.reportTalkers}
	return p
}

// Start says that the call is up, and whether its answer accepted an implicit
// request or granted the floor. Messages that came earlier take effect now.
func (p *Participant) Start(implicit, granted bool) {
	if p.state != StartStop || p.closed {
		return
	}
	p.enter(NoPermission)
	if implicit || granted {
		p.AwaitImplicit()
	}
	stored := p.stored
	p.stored = nil
	// A stored Granted says more than the answer does: the SSRC and the limit.
	if granted && !slices.ContainsFunc(stored, func(m mcpt.Message) bool { return m.Type == mcpt.Granted }) {
		p.accept(mcpt.Message{Type: mcpt.Granted})
	}
	for _, m := range stored {
		p.Receive(m)
	}
}

// AwaitImplicit says that a re-INVITE has asked for the floor.
func (p *Participant) AwaitImplicit() {
	switch {
	case p.state == StartStop || p.state == HasPermission:
	case p.unwanted.Running() && p.grant.Type == mcpt.Granted: // it overtook the SIP answer
		p.accept(p.grant)
		p.reportTalkers()
	default:
		// The server lowers this to the ceiling, which the implicit request had.
		p.priority, p.grant = math.MaxUint8, mcpt.Message{}
		p.enter(PendingRequest)
		p.retry.follow(p.clock, p.config.Timers.Request, p.sendRequest, func() { p.refuse(unanswered) })
	}
}

// Request asks for the floor. It does nothing before Start, or with permission.
func (p *Participant) Request(priority uint8, indicator mcpt.Indicator) {
	if p.state != StartStop && p.state != HasPermission {
		p.priority, p.indicator = priority, indicator
		p.ask()
	}
}

// Release gives up the floor, or a request for it.
func (p *Participant) Release() {
	if p.state == PendingRequest || p.state == HasPermission || p.state == Queued || p.unwanted.Running() {
		p.release()
	}
}

// Media says that voice arrived.
func (p *Participant) Media(ssrc uint32) {
	if p.state == StartStop {
		return
	}
	// Only a new talker shows that our Release got through.
	if p.roster.voice(ssrc) && p.state == PendingRelease {
		p.enter(NoPermission)
	}
	p.reportTalkers()
}

// State returns the participant's state.
func (p *Participant) State() State { return p.state }

// Talkers lists the others who talk. One who was not named has an empty ID.
func (p *Participant) Talkers() []settings.ID { return p.roster.users() }

// Close stops the participant for good. It sends and notifies nothing.
func (p *Participant) Close() {
	p.enter(StartStop)
	p.closed, p.stored = true, nil
	p.roster.clear()
}

func (p *Participant) enter(state State) {
	p.state = state
	p.retry.stop()
	p.silence.Stop()
	p.unwanted.Stop()
}

func (p *Participant) ask() {
	p.enter(PendingRequest)
	p.grant = mcpt.Message{}
	p.retry.start(p.clock, p.config.Timers.Request, p.sendRequest, func() { p.refuse(unanswered) })
}

func (p *Participant) refuse(denial Notice) {
	p.enter(NoPermission)
	p.host.Notify(denial)
}

func denied(reason string) Notice { return Notice{Kind: NoticeDenied, Reason: reason} }

func (p *Participant) release() {
	p.enter(PendingRelease)
	p.requeueUntil = 0
	p.retry.start(p.clock, p.config.Timers.Release, p.sendRelease, func() { p.enter(NoPermission) })
}

func (p *Participant) askPosition() {
	send := func() { p.send(mcpt.Message{Type: mcpt.QueuePositionRequest}) }
	p.retry.start(p.clock, p.config.Timers.QueuePosition, send, func() {
		p.release()
		p.host.Notify(unanswered)
	})
}

func (p *Participant) sendRequest() {
	p.send(mcpt.Message{Type: mcpt.Request, Priority: mcpt.Optional[uint8]{Value: p.priority, Present: p.priority != 0}, Indicator: p.indicator})
}

func (p *Participant) sendRelease() {
	p.send(mcpt.Message{Type: mcpt.Release, Indicator: p.indicator | p.grant.Indicator&mcpt.Dual})
}

func (p *Participant) send(m mcpt.Message) {
	m.SSRC = p.config.SSRC
	p.host.Send(m)
}

func (p *Participant) reportTalkers() {
	if users := p.roster.users(); !p.closed && !slices.Equal(users, p.reported) {
		p.reported = users
		p.host.Notify(Notice{Kind: NoticeTalkers})
	}
}

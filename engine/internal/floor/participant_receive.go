package floor

import (
	"fmt"
	"slices"
	"time"

	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// shared marks a message about a floor that more than one may hold.
const shared = mcpt.Dual | mcpt.MultiTalker

// Receive takes a message from the server.
func (p *Participant) Receive(m mcpt.Message) {
	if p.closed || m.Type.CallControl() {
		return
	}
	if p.state == StartStop {
		p.stored = append(p.stored[max(0, len(p.stored)+1-maxStored):], m)
		return
	}
	if m.AckRequired {
		p.send(ack(m, mcpt.FromParticipant))
	}
	switch m.Type {
	case mcpt.Granted:
		p.onGranted(m)
	case mcpt.Taken, mcpt.Idle:
		p.onStatus(m)
	case mcpt.Deny:
		if p.state == PendingRequest || p.state == Queued {
			p.refuse(denied(reason(m.DenyCause, m.Phrase)))
		}
	case mcpt.Revoke:
		p.onRevoke(m)
	case mcpt.QueuePositionInfo:
		p.onPosition(m.Queue.Value)
	case mcpt.QueuedRequests:
		if p.state == Queued && m.Purpose == mcpt.Some(mcpt.CancelNotification) {
			p.refuse(denied("the request was cancelled"))
		}
	case mcpt.ReleaseMultiTalker:
		p.roster.stopped(m)
	}
	p.reportTalkers()
}

func reason(cause fmt.Stringer, phrase string) string {
	if phrase == "" {
		return cause.String()
	}
	return fmt.Sprintf("%v: %q", cause, phrase)
}

func (p *Participant) onGranted(m mcpt.Message) {
	switch p.state {
	case PendingRequest, Queued:
		p.accept(m)
	case HasPermission:
		p.grant = m
		if !m.Indicator.Has(shared) {
			p.roster.clear()
		}
	case NoPermission:
		p.releaseUnlessWanted(m)
	}
}

func (p *Participant) accept(grant mcpt.Message) {
	p.enter(HasPermission)
	p.grant, p.grantedAt = grant, p.clock.Now()
	p.roster.joinedBySelf(grant.Indicator)
	duration := time.Duration(grant.Seconds.Value) * time.Second
	if duration == 0 || duration == mcpt.Unlimited {
		duration = settings.Never
	}
	p.host.Notify(Notice{Kind: NoticeGranted, SSRC: p.voiceSSRC(), Duration: duration})
}

func (p *Participant) voiceSSRC() uint32 {
	if p.grant.TalkerSSRC.Present {
		return p.grant.TalkerSSRC.Value
	}
	return p.config.SSRC
}

// releaseUnlessWanted gives back a grant or a place in the queue that the user
// is not waiting for, unless the user asks in time.
func (p *Participant) releaseUnlessWanted(offer mcpt.Message) {
	p.grant = offer
	if !p.unwanted.Running() {
		p.clock.Start(&p.unwanted, p.config.Timers.AcceptGrant, p.release)
	}
}

// onStatus takes Taken and Idle. Neither answers a pending request: the server
// may have sent it before the request came.
func (p *Participant) onStatus(m mcpt.Message) {
	if p.order.stale(m, p.clock.Now()) {
		return
	}
	var self mcpt.Optional[uint32]
	if p.state == HasPermission || p.state == PendingRelease && p.grant.Indicator.Has(mcpt.MultiTalker) {
		self = mcpt.Some(p.voiceSSRC())
	}
	namesSelf := self.Present && (m.TalkerSSRC == self || slices.Contains(m.GrantedSSRCs, self.Value))
	alone := p.state == HasPermission && !m.Indicator.Has(shared)
	if alone && (namesSelf || p.clock.Now()-p.grantedAt < crossing) {
		return // if the floor really is gone, our voice will earn a Revoke
	}
	p.roster.update(m, self)
	nobodyTalks := m.Type == mcpt.Idle && !m.Indicator.Has(mcpt.Dual)
	switch {
	case alone:
		p.stopTalking("the floor was lost")
	case p.state == Queued && nobodyTalks:
		p.refuse(denied(lostPlace))
	case p.state == PendingRelease && !namesSelf && m.Indicator.Has(mcpt.Dual) == p.grant.Indicator.Has(mcpt.Dual),
		p.state == PendingRelease && nobodyTalks,
		p.state == NoPermission && nobodyTalks:
		p.enter(NoPermission)
	case p.state == NoPermission && !m.Indicator.Has(shared):
		p.grant = mcpt.Message{} // an unwanted grant has passed to somebody else
	}
}

const lostPlace = "the place in the queue was lost"

func (p *Participant) stopTalking(reason string) {
	p.release()
	p.host.Notify(Notice{Kind: NoticeRevoked, Reason: reason})
}

func (p *Participant) onRevoke(m mcpt.Message) {
	switch p.state {
	case HasPermission:
		p.grant.Indicator = m.Indicator
		p.stopTalking(reason(m.RevokeCause, m.Phrase))
		if m.RevokeCause == mcpt.RevokePreEmpted {
			p.requeueUntil = p.clock.Now() + releaseWait
		}
	case NoPermission:
		p.enter(NoPermission)
		p.sendRelease()
	// In the other two it is about an earlier burst. The Release that it wants
	// also withdraws the present request, so that is made again.
	case PendingRequest:
		p.sendRelease()
		p.retry.again()
	case Queued:
		p.sendRelease()
		p.ask()
	}
}

func (p *Participant) onPosition(info mcpt.QueueInfo) {
	switch {
	case info.Position == mcpt.NotQueued:
		if p.state == Queued {
			p.refuse(denied(lostPlace))
		}
	case p.state == NoPermission && p.clock.Now() >= p.requeueUntil:
		p.releaseUnlessWanted(mcpt.Message{})
	case p.state == NoPermission || p.state == PendingRequest || p.state == Queued:
		position := int(info.Position)
		if position == mcpt.Undisclosed {
			position = 0
		}
		changed, kind := p.state != Queued || position != p.position, NoticeQueued
		if p.state == NoPermission {
			kind = NoticeRequeued
		}
		p.enter(Queued)
		p.position = position
		p.clock.Start(&p.silence, queueSilence, p.askPosition)
		if changed {
			p.host.Notify(Notice{Kind: kind, Position: position})
		}
	}
}

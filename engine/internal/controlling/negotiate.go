package controlling

import (
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/sdp"
)

// receiveOnly is lifted for whoever has raised an emergency.
func (l *leg) receiveOnly() bool {
	c := l.call
	listener := l.member.ReceiveOnly || c.broadcast && l.member.User != c.initiator
	return listener && !c.group.raisedEmergency(l.member.User)
}

// ceiling is the highest floor priority of a device that asks for wanted.
func (l *leg) ceiling(wanted uint8) uint8 {
	if l.receiveOnly() {
		return 0
	}
	return min(wanted, l.member.Priority)
}

func (l *leg) queueing() bool { return l.terms.Options.Queueing && l.call.group.QueueLimit > 0 }

// answerTo answers an offer whose terms the leg has taken (TS 24.380 14.3).
func (l *leg) answerTo(offer *sdp.Session) *sdp.Session {
	c, asked := l.call, l.terms.Options
	options := sdp.FloorOptions{Queueing: l.queueing(), Priority: l.ceiling(asked.Priority), ImplicitRequest: asked.ImplicitRequest}
	if asked.ImplicitRequest {
		options.SSRC = l.ssrc
		options.Granted = asked.Granted && c.talksVia(l.id)
	}
	options.FloorSSRC = l.token()
	l.local = sdp.Answer(offer, l.localSide(), options)
	return l.local
}

// reoffer is our description again, without what belonged to one request.
func (l *leg) reoffer() *sdp.Session {
	return l.local.WithOptions(sdp.FloorOptions{Queueing: l.queueing(), Priority: l.ceiling(l.terms.Options.Priority), FloorSSRC: l.token()})
}

// Renegotiated takes a later answer. One that cannot be used ends the leg.
func (l *leg) Renegotiated(answer *sdp.Session) {
	if l.takeAnswer(answer) != nil {
		l.hangUp("no usable media")
	} else if l.onFloor {
		l.call.floor.Update(l.floorMember())
	}
	l.call.settle()
}

// Modified answers a request inside the dialog. A re-INVITE may raise or cancel
// an emergency, and any offer may move the media.
func (l *leg) Modified(request signal.Request) signal.Response {
	if request.Method != signal.Invite && request.Method != signal.Update {
		return signal.Response{Status: signal.OK}
	}
	c, g := l.call, l.call.group
	terms := l.terms
	if request.Media != nil {
		var err error
		if terms, err = request.Media.Terms(); err != nil {
			return g.refuse(l.device, &request, signal.Refusal(signal.NotAcceptableHere))
		}
	}
	var ruled ruling
	if request.Method == signal.Invite {
		ruled = g.rule(l.device.User(), &request, true)
	}
	response := ruled.response()

	l.hold()
	defer c.f.Clock.Soon(func() { l.afterModification(&request, ruled) })
	if !ruled.refused && request.Media != nil {
		// Only an upgrade asks for the floor: a refresh repeats the first offer.
		terms.Options.ImplicitRequest = terms.Options.ImplicitRequest && ruled.affiliates
		l.takeOffer(terms)
	}
	g.enact(ruled, l.device, &request)
	if ruled.refused {
		return response
	}
	if l.onFloor {
		c.expect()
		c.floor.Update(l.floorMember())
		if request.Media != nil && l.terms.Options.ImplicitRequest {
			c.floor.Request(l.id)
		}
	}
	if request.Media != nil {
		response.Media = l.answerTo(request.Media)
	}
	response.Focus = c.identity
	return response
}

// afterModification does what has to follow the response.
func (l *leg) afterModification(request *signal.Request, ruled ruling) {
	c := l.call
	if c.over {
		return
	}
	if l.state != ended {
		l.sendHeld()
		if ruled.followUp != nil {
			l.inform(*ruled.followUp)
		}
		if ruled.raise == emergency && c.group.needsCorrection(request) {
			l.correctPriority(nil)
		}
	}
	c.settle()
}

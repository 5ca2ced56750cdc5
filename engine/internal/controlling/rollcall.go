package controlling

import (
	"time"

	"edged/engine/internal/signal"
)

// This file makes sure that a temporary group's constituents at peers are still there.

const (
	// checkPause is how long a peer's constituent is taken to be there after it has
	// answered, and talkPause how long when somebody begins to talk.
	checkPause = 10 * time.Second
	talkPause  = 3 * time.Second
	// newsFirst lets the emergency that a talker brings go ahead of the check.
	newsFirst = 50 * time.Millisecond
	// doubtLimit is how long a constituent is sought to tell it that an emergency
	// is over. By then the default TNG2 has told it.
	doubtLimit = 10 * time.Minute
)

// checkAfter finds a constituent that has left with no BYE, or whose BYE was lost:
// an UPDATE that gets 481 or no answer ends the trunk. Requests go in order, so
// an answer also shows that it has had all earlier news.
func (p *part) checkAfter(pause time.Duration) {
	g, t := p.whole, p.trunk
	if !p.met || t == nil || t.state != joined || p.checking {
		return
	}
	g.f.Clock.Start(&t.deadline, pause, func() {
		if !p.wanted() {
			p.checkAfter(checkPause)
			return
		}
		p.checking = true
		doubt := p.doubtUntil
		t.session.Modify(signal.Request{Method: signal.Update}, func(signal.Response) {
			if p.trunk != t {
				return
			}
			if p.checking = false; p.doubtUntil == doubt {
				p.doubtUntil = 0
			}
			p.checkAfter(checkPause)
		})
	})
}

// checkParts makes sure that the constituents are there to hear a talker.
func (g *group) checkParts() {
	for _, p := range g.parts {
		if p.trunk != nil && p.trunk.deadline.Left() <= checkPause-talkPause && !g.call.talksVia(p.trunk.id) {
			p.checkAfter(newsFirst)
		}
	}
}

// doubtParts follows the news that an emergency is over.
func (g *group) doubtParts() {
	for _, p := range g.parts {
		if p.met && !g.held {
			p.doubtUntil = g.f.Clock.Now() + doubtLimit
			p.checkAfter(0)
		}
	}
}

func (p *part) inDoubt() bool { return p.whole.f.Clock.Now() < p.doubtUntil }

package demo

import (
	"time"

	"edged/engine/report"
	"edged/hal"
)

const (
	// breath is the pause between one person and the next.
	breath = 300 * time.Millisecond
	// alarmTones lets the siren sound in full. The talker who lost the floor hears
	// it later, and under the speech.
	alarmTones = 1300 * time.Millisecond
	// linkTones is the share of a sentence that the two tones of the link may mask.
	linkTones = 0.07
	// openMicrophone has room for the tones and then the mayday.
	openMicrophone = 4100 * time.Millisecond
)

type scene struct {
	title string
	play  func(*stage)
}

func scenes(opening line) []scene {
	return []scene{
		{"The crew's radios come on", switchOn},
		{"A cold press: there is no call yet, and no syllable may be lost", func(s *stage) { coldPress(s, opening) }},
		{"One answers, and the other waits in the queue", answerAndQueue},
		{"The backhaul dies in mid-sentence: the crew talks on, and is rejoined", loseBackhaul},
		{"An emergency takes the floor from a talker", emergency},
		{"The emergency is cancelled", cancel},
	}
}

func switchOn(s *stage) {
	for _, r := range s.radios() {
		s.await(r, report.Ready)
	}
	s.awaitAbout("", report.LinkUp)
}

func coldPress(s *stage, opening line) {
	t := s.pressAndSay(s.cab, opening)
	s.accessTime = s.await(s.cab, report.TalkGranted).Time.Sub(t.began)
	s.releaseAfter(t)
	s.awaitQuiet(s.ann, s.bob, s.dispatch)
	s.expectHeard(t, s.ann)
	s.expectHeard(t, s.bob)
	s.expectHeard(t, s.dispatch)
}

func answerAndQueue(s *stage) {
	answer := s.pressAndSay(s.ann, builtIn("answer"))
	s.await(s.ann, report.TalkGranted)
	s.waitUntil(answer.began.Add(answer.said.length() / 2))
	s.press(s.bob, hal.PTT, "presses PTT while ann is talking")
	s.await(s.bob, report.TalkQueued)
	s.releaseAfter(answer)

	s.await(s.bob, report.TalkGranted)
	s.waitUntil(time.Now().Add(breath))
	queued := s.say(s.bob, builtIn("queued"))
	s.releaseAfter(queued)
	s.await(s.bob, report.TalkFinished)
	s.awaitQuiet(s.cab, s.ann)
	s.expectHeard(answer, s.cab)
	s.expectHeard(queued, s.cab)
}

func loseBackhaul(s *stage) {
	t := s.pressAndSay(s.ann, builtIn("interrupted"))
	s.await(s.dispatch, report.Hearing)
	s.waitUntil(t.began.Add(2 * breath))
	s.setBackhaul(true, "drops every packet, and tells nobody")
	s.await(s.cab, report.LocalOnly)
	s.setBackhaul(false, "is back")
	s.releaseAfter(t)
	s.await(s.cab, report.Linked)
	s.awaitQuiet(s.cab, s.bob, s.dispatch)
	s.expectHeard(t, s.bob)
	s.hearings[len(s.hearings)-1].masked = linkTones

	reply := s.pressAndSay(s.dispatch, builtIn("rejoined"))
	s.await(s.dispatch, report.TalkGranted)
	s.releaseAfter(reply)
	s.awaitQuiet(s.ann, s.bob)
}

func emergency(s *stage) {
	s.pressAndSay(s.ann, builtIn("interrupted"))
	s.await(s.ann, report.TalkGranted)
	s.waitUntil(time.Now().Add(breath))
	s.press(s.cab, hal.Emergency, "holds the emergency button")
	s.await(s.cab, report.OwnEmergencyRaised)
	s.cab.client.Release(hal.Emergency)
	s.await(s.ann, report.TalkRevoked)
	s.await(s.cab, report.TalkGranted)
	s.ann.client.Release(hal.PTT)
	s.await(s.bob, report.Alarm)
	s.await(s.cab, report.OwnEmergencyReceived)

	s.waitUntil(time.Now().Add(alarmTones))
	mayday := s.say(s.cab, builtIn("mayday"))
	s.await(s.cab, report.TalkFinished)
	s.narrate(s.cab, "closes the microphone")
	s.awaitQuiet(s.ann, s.bob, s.dispatch)
	s.expectHeard(mayday, s.bob)
	s.expectHeard(mayday, s.dispatch)
}

func cancel(s *stage) {
	s.press(s.cab, hal.Cancel, "holds the cancel button")
	s.await(s.cab, report.OwnEmergencyCancelled)
	s.cab.client.Release(hal.Cancel)
	s.await(s.cab, report.AlertCancelled)
	s.await(s.cab, report.EmergencyEnded)
}

// awaitQuiet waits until the listeners hear no talker, and have played the rest.
func (s *stage) awaitQuiet(listeners ...*radio) {
	for _, r := range listeners {
		for s.err == nil && len(r.client.Snapshot().Hearing) > 0 {
			s.await(r, report.Quiet)
		}
	}
	s.waitUntil(time.Now().Add(breath))
}

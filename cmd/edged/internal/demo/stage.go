package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"edged/engine"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// patience is how long anything may take before the demo gives up.
const patience = 10 * time.Second

// stage is what scenes are played on. It is for one goroutine. After its first
// error nothing waits or prints, so a scene needs no error handling.
type stage struct {
	ctx                     context.Context
	out                     io.Writer
	began                   time.Time
	gateway, station        *engine.Gateway
	backhaul                *backhaul
	cab, ann, bob, dispatch *radio

	events    chan report.Event
	unclaimed []report.Event // shown, and not yet awaited

	err        error
	hearings   []hearing
	accessTime time.Duration
}

func newStage(ctx context.Context, out io.Writer) (*stage, error) {
	s := &stage{
		ctx: ctx, out: out, began: time.Now(), events: make(chan report.Event, 1024),
		cab: newRadio("cab"), ann: newRadio("ann"), bob: newRadio("bob"), dispatch: newRadio("dispatch"), backhaul: newBackhaul(),
	}
	if err := s.start(); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *stage) play(scene scene) {
	if s.err != nil {
		return
	}
	fmt.Fprintf(s.out, "\n%s\n", scene.title)
	scene.play(s)
	s.catchUp()
	s.unclaimed = nil
}

// await returns the scene's next event of that kind about r.
func (s *stage) await(r *radio, kind report.Kind) report.Event { return s.awaitAbout(r.id, kind) }

// awaitAbout takes no user for an event of the gateway's own.
func (s *stage) awaitAbout(user settings.ID, kind report.Kind) report.Event {
	deadline := time.After(patience)
	for s.err == nil {
		if i := slices.IndexFunc(s.unclaimed, func(e report.Event) bool { return e.Kind == kind && e.User == user }); i >= 0 {
			event := s.unclaimed[i]
			s.unclaimed = slices.Delete(s.unclaimed, i, i+1)
			return event
		}
		if !s.showNext(deadline) && s.err == nil {
			s.err = fmt.Errorf("%s did not report %q within %v", cmp.Or(user.Name(), "the gateway"), kind, patience)
		}
	}
	return report.Event{}
}

// waitUntil is for what takes people time, such as speaking.
func (s *stage) waitUntil(end time.Time) {
	for deadline := time.After(time.Until(end)); s.err == nil && s.showNext(deadline); {
	}
}

func (s *stage) showNext(deadline <-chan time.Time) bool {
	select {
	case event := <-s.events:
		s.show(event)
		return true
	case <-s.ctx.Done():
		s.err = errors.New("the demo was interrupted")
	case <-deadline:
	}
	return false
}

func (s *stage) catchUp() {
	for len(s.events) > 0 {
		s.show(<-s.events)
	}
}

func (s *stage) show(event report.Event) {
	s.unclaimed = append(s.unclaimed, event)
	if who, what := describe(event); what != "" {
		s.print(event.Time, who, what)
	}
}

func (s *stage) print(at time.Time, who, what string) {
	if s.err == nil {
		fmt.Fprintf(s.out, "  %6.3f s  %-8s  %s\n", at.Sub(s.began).Seconds(), who, what)
	}
}

func (s *stage) narrate(r *radio, what string) {
	s.catchUp()
	s.print(time.Now(), r.String(), what)
}

func (s *stage) setBackhaul(cut bool, what string) {
	s.catchUp()
	s.backhaul.cut.Store(cut)
	s.print(time.Now(), "backhaul", what)
}

// turn is a line that somebody has begun to say.
type turn struct {
	talker *radio
	said   line
	began  time.Time
	from   map[*radio]int // how long each recording then was
}

// begin readies the talker's sound card, which speaks when it is next prompted.
func (s *stage) begin(talker *radio, said line, action string) turn {
	t := turn{talker: talker, said: said, from: map[*radio]int{}}
	for _, r := range s.radios() {
		t.from[r] = len(r.recording())
	}
	s.narrate(talker, action+said.words)
	talker.card.Say(said.samples)
	t.began = time.Now()
	return t
}

// pressAndSay speaks from the very instant of the press.
func (s *stage) pressAndSay(talker *radio, said line) turn {
	t := s.begin(talker, said, "presses PTT and at once says ")
	talker.client.Press(hal.PTT)
	return t
}

// press is by somebody who waits for the tone before speaking.
func (s *stage) press(r *radio, button hal.ButtonName, action string) {
	s.narrate(r, action)
	r.card.Say(nil)
	r.client.Press(button)
}

func (s *stage) say(talker *radio, said line) turn {
	t := s.begin(talker, said, "says ")
	talker.card.Prompt()
	return t
}

// releaseAfter lets go of PTT on the last syllable.
func (s *stage) releaseAfter(t turn) {
	s.waitUntil(t.began.Add(t.said.length()))
	s.narrate(t.talker, "releases PTT")
	t.talker.client.Release(hal.PTT)
}

// expectHeard notes that what listener has played since t began must hold its line.
func (s *stage) expectHeard(t turn, listener *radio) {
	s.hearings = append(s.hearings, hearing{t.talker, listener, t.said, listener.recording()[t.from[listener]:], 0})
}

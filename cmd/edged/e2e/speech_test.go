package e2e

import (
	"path/filepath"
	"slices"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/cmd/edged/internal/likeness"
	"edged/engine/report"
	"edged/hal/wav"
)

const withSound = withCab + "sim: {microphone: said.wav, speaker: heard.wav}\n"

// speakingCab prepares a gateway whose cab says the returned speech at each press.
func speakingCab(t *testing.T, configuration string) (*rig.Gateway, rig.Speech) {
	t.Helper()
	g, said := rig.New(t, configuration+withSound), rig.Say(t, "Medic three, arriving now")
	must(t, wav.WriteFile(filepath.Join(g.Dir, "said.wav"), said))
	return g, said
}

// pressFor holds the PTT for just as long as the speech lasts, and meanwhile runs during.
func pressFor(g *rig.Gateway, said rig.Speech, during func()) {
	g.Press("ptt")
	lastSyllable := time.After(said.Duration())
	during()
	<-lastSyllable
	g.Release("ptt")
}

// arrives waits for heard to hold all that was said.
func arrives(t *testing.T, said rig.Speech, heard func() rig.Speech) {
	t.Helper()
	var verdict error
	defer func() {
		if verdict != nil {
			t.Error(verdict)
		}
	}()
	// A comparison is costly, so they are spaced out.
	var next time.Time
	rig.Eventually(t, "the whole speech", func() bool {
		if time.Now().Before(next) {
			return false
		}
		verdict = likeness.Find(said, heard()).Check(0)
		next = time.Now().Add(said.Duration() / 3)
		return verdict == nil
	})
}

func arrivesWhole(t *testing.T, said rig.Speech, listener *handheld.Handheld) {
	t.Helper()
	arrives(t, said, func() rig.Speech { return rig.Decode(t, listener.Media.Heard()) })
}

func TestSpeechFromTheInstantOfAColdPressArrivesWhole(t *testing.T) {
	t.Parallel()
	const late, gap = 700 * time.Millisecond, 300 * time.Millisecond
	nothing := func(_, _ *handheld.Call) {}
	both := func(first, second *handheld.Call) {
		first.Answer()
		second.Answer()
	}
	promise := func(first, second *handheld.Call) {
		first.Promise()
		second.Promise()
	}
	after := func(delay time.Duration, before, then func(first, second *handheld.Call)) func(first, second *handheld.Call) {
		return func(first, second *handheld.Call) {
			before(first, second)
			time.Sleep(delay)
			then(first, second)
		}
	}
	for name, c := range map[string]struct {
		whileHeld, onceReleased func(first, second *handheld.Call)
	}{
		"answered at once": {both, nothing},
		"answered late":    {after(late, nothing, both), nothing},
		"one answers after the other": {after(gap,
			func(first, _ *handheld.Call) { first.Answer() }, func(_, second *handheld.Call) { second.Answer() }), nothing},
		"answered after the release":          {nothing, after(gap, nothing, both)},
		"unconfirmed":                         {after(late, promise, both), nothing},
		"unconfirmed until after the release": {promise, after(gap, nothing, both)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, said := speakingCab(t, crew())
			g.Run()
			ann := g.Register(handheld.Options{User: "ann", Manual: true})
			bob := g.Register(handheld.Options{User: "bob", Manual: true, Format: handheld.Format{OctetAligned: true}})
			var first, second *handheld.Call
			pressFor(g, said, func() {
				first, second = ann.Invited(), bob.Invited()
				c.whileHeld(first, second)
			})
			c.onceReleased(first, second)
			arrivesWhole(t, said, ann)
			arrivesWhole(t, said, bob)
		})
	}
}

func TestAHandheldAnswersAndTheCabPlaysIt(t *testing.T) {
	t.Parallel()
	g, said := speakingCab(t, crew())
	answer := rig.Say(t, "Go to the north door")
	frames := answer.Encode(t, 2)
	g.Run()
	ann := g.Register(as("ann"))
	pressFor(g, said, func() {})
	arrivesWhole(t, said, ann)
	g.Await("a free floor", func(s report.Snapshot) bool { return inCall("medic", "ann")(s) && len(s.Groups[0].Call.Talkers) == 0 })

	speaker := func() rig.Speech {
		played, err := wav.ReadFile(filepath.Join(g.Dir, "heard.wav"))
		must(t, err)
		return played
	}
	earlier := len(speaker())
	ann.Media.TakeFloor()
	ann.Media.SpeakAhead(frames)
	g.Await("that the cab hears ann", func(s report.Snapshot) bool { return slices.Contains(s.Cab.Hearing, id("ann")) })
	ann.Media.Send(handheld.FloorRelease)
	arrives(t, answer, func() rig.Speech {
		played := speaker()[earlier:]
		return played[:min(len(played), 4*len(answer))]
	})
}

func TestOnlyTheHolderIsRelayedAndNeverToItself(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew("type: chat"))
	var handhelds []*handheld.Handheld
	for _, o := range []handheld.Options{
		{User: "ann", Format: handheld.Format{PayloadType: 97}},
		{User: "bob", Format: handheld.Format{PayloadType: 104, OctetAligned: true}},
		{User: "driver", Format: handheld.Format{PayloadType: 118}, TCP: true},
		{User: "medic", Format: handheld.Format{PayloadType: 97, OctetAligned: true}},
	} {
		h := g.Register(o)
		h.Call(handheld.Intent{Group: "scene", Chat: true})
		equal(t, o.User+"'s format", h.Media.Format(), o.Format)
		handhelds = append(handhelds, h)
	}

	const burst, interruption = 15, 3
	due := map[*handheld.Handheld][]handheld.Frame{}
	for i, holder := range handhelds {
		frames, intruder := numbered(byte(i), burst), handhelds[(i+1)%len(handhelds)]
		holder.Media.TakeFloor()
		holder.Media.Speak(frames[:burst/2])
		intruder.Media.Speak(numbered('x', interruption))
		intruder.Media.Send(handheld.FloorRelease)
		holder.Media.Speak(frames[burst/2:])
		holder.Media.Send(handheld.FloorRelease)
		for _, h := range handhelds {
			if h != holder {
				due[h] = append(due[h], frames...)
			}
			hears(t, h.Media, due[h])
		}
		g.Await("a free floor", func(s report.Snapshot) bool { return len(s.Groups[0].Call.Talkers) == 0 })
	}
	dropped, delivered := uint64(interruption*len(handhelds)), uint64(burst*len(handhelds)*(len(handhelds)-1))
	// Each leg has its own reader, so the last intruder's may be behind.
	counters := g.Await("every drop", func(s report.Snapshot) bool { return s.Counters.DroppedVoiceNoFloor >= dropped }).Counters
	equal(t, "packets dropped for want of the floor", counters.DroppedVoiceNoFloor, dropped)
	equal(t, "packets delivered", counters.VoiceDelivered, delivered)
}

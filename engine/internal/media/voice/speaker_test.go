package voice

import (
	"math"
	"slices"
	"testing"
	"time"

	"edged/engine/internal/media/internal/mediatest"
	"edged/engine/internal/route"
	"edged/engine/settings"
	"edged/hal"
)

// levelDecoder makes a frame's number into a steady level, and conceals with silence.
type levelDecoder struct{}

func (levelDecoder) Decode(frame *hal.Frame, coded []byte) {
	for i := range frame {
		frame[i] = int16(mediatest.Number(coded))
	}
}
func (levelDecoder) Reset() {}
func (levelDecoder) Close() {}

// room is a speaker on a virtual clock.
type room struct {
	*speaker
	t   *testing.T
	now time.Duration
}

func newRoom(t *testing.T) *room {
	return &room{speaker: newSpeaker(slices.Repeat([]hal.Decoder{levelDecoder{}}, maxTalkers+1)), t: t}
}

func (r *room) say(l *line, ssrc uint32, first, last int) {
	for n := first; n <= last; n++ {
		r.push(l, mediatest.Parse(r.t, mediatest.Numbered(ssrc, mediatest.Efficient, n)), r.now)
	}
}

// hear plays frames, and returns the peak of each that is not silent.
func (r *room) hear(frames int) (peaks []int) {
	for range frames {
		var frame hal.Frame
		r.now += hal.FrameDuration
		r.render(&frame, r.now)
		if peak := slices.Max(frame[:]); peak != 0 {
			peaks = append(peaks, int(peak))
		}
	}
	return peaks
}

func (r *room) expect(frames int, want ...int) {
	r.t.Helper()
	if got := r.hear(frames); !slices.Equal(got, want) {
		r.t.Errorf("heard %v, want %v", got, want)
	}
}

func TestAudibleTalkersAreMixed(t *testing.T) {
	r, selected, scanned := newRoom(t), new(line), new(line)
	scanned.SetAudible(false)
	r.say(selected, 1, 1, 4)
	r.say(selected, 2, 1, 2)
	r.say(scanned, 1, 1, 6)
	r.expect(3, 2, 4, 3)
	scanned.SetAudible(true)
	r.expect(30, 8, 5, 6)
}

func TestMutedTalkersNeverCrowdOutAnAudibleOne(t *testing.T) {
	r, selected, scanned := newRoom(t), new(line), new(line)
	scanned.SetAudible(false)
	for ssrc := range uint32(2 * maxTalkers) {
		r.say(scanned, ssrc, 1, 50)
	}
	r.say(selected, 1, 1, 3)
	r.expect(60, 1, 2, 3)
}

func TestReplay(t *testing.T) {
	r, l, muted := newRoom(t), new(line), new(line)
	muted.SetAudible(false)
	if r.last.start() {
		t.Error("there is nothing to replay yet")
	}
	for ssrc, on := range []*line{l, l, muted} {
		r.say(on, uint32(ssrc), 1, 9-2*ssrc)
		r.hear(30)
	}
	for range 2 {
		r.last.start()
		r.expect(30, mediatest.Sequence(1, 7)...)
	}
	r.last.start()
	r.expect(2, 1, 2)
	r.say(l, 9, 1, 1) // live speech cuts it short
	r.expect(30, 1)
}

func TestVolume(t *testing.T) {
	peak := func(volume int, sound func(*room)) int {
		r := newRoom(t)
		r.volume = volume
		sound(r)
		return slices.Max(append(r.hear(20), 0))
	}
	speech := func(r *room) { r.say(new(line), 1, 8000, 8000) }
	for volume, want := range map[int]int{settings.MaxVolume: 8000, 8: 4000, 2: 500, 0: 0} {
		if got := peak(volume, speech); got != want {
			t.Errorf("speech at volume %d: %d, want %d", volume, got, want)
		}
	}
	granted := func(r *room) { r.tones.Play(route.GrantedTone) }
	if quiet, loud := peak(0, granted), peak(settings.MaxVolume, granted); quiet < 500 || quiet > loud/8 {
		t.Errorf("a tone is %d when mute and %d when loudest", quiet, loud)
	}
	alarm := func(r *room) { r.tones.Play(route.AlarmTone) }
	if quiet, loud := peak(0, alarm), peak(settings.MaxVolume, alarm); quiet != loud {
		t.Errorf("the alarm is %d when mute and %d when loudest", quiet, loud)
	}
}

func TestLimiterScalesAndDoesNotClip(t *testing.T) {
	var m mixer
	var loud, out hal.Frame
	for i := range loud {
		loud[i] = int16(30000 * math.Sin(2*math.Pi*float64(i)/64))
	}
	mix := func(talkers int) {
		for range talkers {
			m.addSpeech(&loud)
		}
		m.finish(&out)
	}
	mix(3)
	for i := attack; i < len(out); i++ {
		if want := float64(loud[i]) * math.MaxInt16 / 30000; math.Abs(float64(out[i])-want) > 2 {
			t.Fatalf("sample %d is %d, want %.0f", i, out[i], want)
		}
	}
	for range 20 {
		mix(1)
	}
	if out != loud {
		t.Error("a lone talker is still turned down after 400 ms")
	}
}

func TestNothingIsKeptForAnAbsentCard(t *testing.T) {
	r, l := newRoom(t), new(line)
	r.say(l, 1, 1, 10)
	r.tones.Play(route.DeniedTone)
	r.setAbsent(true)
	r.say(l, 1, 11, 20)
	r.setAbsent(false)
	r.say(l, 1, 21, 22)
	r.expect(30, 21, 22)
}

func TestAStallInANewTalkersFirstSyllableLeavesNoGap(t *testing.T) {
	r, l := newRoom(t), new(line)
	r.firstJitter = strangerJitter
	r.say(l, 1, 1, 2)
	r.expect(3, 1, 2)
	r.say(l, 1, 3, 5)
	r.expect(3, 3, 4, 5)
}

func TestALateEntrantHearsAtOnce(t *testing.T) {
	for _, c := range []struct {
		name          string
		enteringUntil time.Duration
		first         int
		want          []int
	}{
		{"a burst under way", entering, 5, []int{5}},
		{"a burst that begins", entering, 1, nil},
		{"a beginning that may yet come", 0, 2, nil},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRoom(t)
			r.firstJitter = strangerJitter
			r.say(&line{enteringUntil: c.enteringUntil}, 1, c.first, c.first)
			r.expect(1, c.want...)
		})
	}
}

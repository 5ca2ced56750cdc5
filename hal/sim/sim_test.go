package sim

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"edged/hal"
)

var (
	_ hal.Prompter = (*Audio)(nil)
	_ hal.Lamp     = (*Lamp)(nil)
)

func open(t *testing.T, a hal.Audio) hal.AudioStream {
	t.Helper()
	s, err := a.Open()
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// capture reads frames, whose times must follow on from start.
func capture(t *testing.T, s hal.AudioStream, start time.Time, frames int) (heard []int16) {
	t.Helper()
	var frame hal.Frame
	for i := range frames {
		at, err := s.Read(&frame)
		if err != nil || at.Sub(start) != time.Duration(i)*hal.FrameDuration {
			t.Fatalf("frame %d is stamped %v: %v", i, at.Sub(start), err)
		}
		heard = append(heard, frame[:]...)
	}
	return heard
}

func TestSpeechStartsAtItsPromptEvenAfterAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := NewAudio([]int16{1, 2, 3}, nil)
		s, start := open(t, a), time.Now()
		time.Sleep(318*samplePeriod + time.Nanosecond)
		a.Prompt()
		a.Say([]int16{7, 8})
		time.Sleep(time.Second)
		a.Prompt()
		want := make([]int16, 100*hal.FrameSamples)
		copy(want[319:], []int16{1, 2, 3})
		copy(want[319+hal.SampleRate:], []int16{7, 8})
		if !slices.Equal(capture(t, s, start, 100), want) {
			t.Error("the speech is not where it was prompted")
		}
		if took := time.Since(start); took != 2*time.Second {
			t.Errorf("100 frames took %v", took)
		}
	})
}

func TestPromptBeforeOpenLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := NewAudio([]int16{1, 2}, nil)
		a.Prompt()
		time.Sleep(time.Second)
		if got := capture(t, open(t, a), time.Now(), 1)[:3]; !slices.Equal(got, []int16{1, 2, 0}) {
			t.Errorf("got %v", got)
		}
	})
}

func TestPlaybackKeepsPaceThroughAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var played, want []int16
		s, start := open(t, NewAudio(nil, func(f *hal.Frame) { played = append(played, f[0]) })), time.Now()
		for i := range int16(50) {
			if i == 10 {
				time.Sleep(333 * time.Millisecond)
			}
			if err := s.Write(&hal.Frame{i}); err != nil {
				t.Fatal(err)
			}
			want = append(want, i)
		}
		if took := time.Since(start); took != time.Second || !slices.Equal(played, want) {
			t.Errorf("played %v in %v", played, took)
		}
	})
}

func TestUnplugEndsTheStreamForGood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := NewAudio(nil, nil)
		s := open(t, a)
		a.Unplug()
		if _, err := a.Open(); err == nil {
			t.Error("opened while unplugged")
		}
		a.Plug()
		if _, err := s.Read(new(hal.Frame)); err == nil || s.Write(new(hal.Frame)) == nil {
			t.Error("the old stream still works")
		}
		fresh, start := open(t, a), time.Now()
		if err := s.Close(); err != nil {
			t.Error(err)
		}
		capture(t, fresh, start, 2)
	})
}

func TestButtonLosesNoChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		var b Button
		var got []hal.ButtonState
		b.Set(true)
		go b.Watch(ctx, func(s hal.ButtonState, _ error) { got = append(got, s) })
		synctest.Wait()
		for _, pressed := range []bool{true, false, true, true, false} {
			b.Set(pressed)
		}
		synctest.Wait()
		if !slices.Equal(got, []hal.ButtonState{hal.Stuck, hal.Released, hal.Pressed, hal.Released}) {
			t.Errorf("got %v", got)
		}
	})
}

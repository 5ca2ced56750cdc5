//go:build cgo

package demo

import (
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/internal/likeness"
	"edged/hal"
	"edged/hal/wav"
)

func writeWAV(t *testing.T, name string, samples []int16) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := wav.WriteFile(path, samples); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestDemoCarriesTheGivenSpeechAndAnEmergency(t *testing.T) {
	said, out := slices.Concat(builtIn("queued").samples, builtIn("arrival").samples), filepath.Join(t.TempDir(), "new")
	var timeline strings.Builder
	if err := Run(t.Context(), &timeline, Options{Say: writeWAV(t, "in.wav", said), Out: out}); err != nil {
		t.Fatalf("%v\n%s", err, &timeline)
	}
	rest := timeline.String()
	for _, want := range []string{"starts a call", "is queued", "drops every packet", "local only", "is linked", "loses the floor", "ends the emergency", "Access time"} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("no %q in its place in\n%s", want, &timeline)
		}
	}
	heard, err := wav.ReadFile(filepath.Join(out, "heard.wav"))
	if err == nil {
		err = likeness.Find(said, heard).Check(spare)
	}
	if err != nil {
		t.Error(err)
	}
}

func TestClippedSpeechFailsTheDemo(t *testing.T) {
	said := builtIn("arrival")
	s := &stage{out: io.Discard, hearings: []hearing{{newRadio("cab"), newRadio("bob"), said, said.samples[5*hal.FrameSamples:], 0}}}
	if err := s.compare(); err == nil || !strings.Contains(err.Error(), "the start is clipped") {
		t.Errorf("got %v", err)
	}
}

func TestLongSpeechIsCutAndSaysSo(t *testing.T) {
	var notice strings.Builder
	said, err := openingLine(&notice, writeWAV(t, "long.wav", slices.Repeat(builtIn("arrival").samples, 10)))
	if err != nil || said.length() != maxSay || !strings.Contains(notice.String(), "cut to its first 11 s") {
		t.Errorf("got %v, %v, %q", said.length(), err, &notice)
	}
}

func TestBadFilesAreRefusedBeforeAnythingStarts(t *testing.T) {
	earlier := writeWAV(t, "heard.wav", builtIn("queued").samples)
	for want, options := range map[string]Options{
		"is silent":       {Say: writeWAV(t, "in.wav", make([]int16, hal.SampleRate)), Out: t.TempDir()},
		"absent.wav":      {Say: "absent.wav", Out: t.TempDir()},
		"would overwrite": {Say: earlier, Out: filepath.Dir(earlier)},
		"cannot write":    {Out: earlier},
	} {
		if err := Run(t.Context(), io.Discard, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

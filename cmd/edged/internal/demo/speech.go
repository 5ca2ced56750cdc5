package demo

import (
	"embed"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"edged/cmd/edged/internal/likeness"
	"edged/hal"
	"edged/hal/wav"
)

// scripts/demo-speech makes these files.
//
//go:embed speech
var speech embed.FS

// spare is the share of a sentence that may be concealed, as it is when a busy
// machine holds up a packet. Its first and last segments never may.
const spare = 0.1

// line is something to say.
type line struct {
	words   string
	samples []int16
}

func builtIn(name string) line {
	words, wordsErr := speech.ReadFile("speech/" + name + ".txt")
	file, fileErr := speech.ReadFile("speech/" + name + ".wav")
	samples, err := wav.Decode(file)
	if err := errors.Join(wordsErr, fileErr, err); err != nil {
		panic(err)
	}
	return line{strconv.Quote(strings.TrimSpace(string(words))), samples}
}

func (l line) length() time.Duration {
	return time.Duration(len(l.samples)) * time.Second / hal.SampleRate
}

// hearing is a line, and what a listener's speaker played meanwhile.
type hearing struct {
	talker, listener *radio
	said             line
	heard            []int16
	// masked is the share that tones may cover, beyond spare.
	masked float64
}

// compare waits for the end of the demo, so that its work delays no packet.
func (s *stage) compare() error {
	fmt.Fprintln(s.out, "\nWhat was heard, against what was said (1.00 is the same sound)")
	var errs []error
	for _, h := range s.hearings {
		match := likeness.Find(h.said.samples, h.heard)
		verdict := "whole"
		if err := match.Check(spare + h.masked); err != nil {
			verdict = "FAILED"
			errs = append(errs, fmt.Errorf("%s did not hear %s say %s: %w", h.listener, h.talker, h.said.words, err))
		} else if missing := len(match.Missing()); missing > 0 {
			verdict = fmt.Sprintf("%d of %d segments concealed", missing, len(match))
		}
		fmt.Fprintf(s.out, "  %s to %s  start %.2f  end %.2f  mean %.2f  %s  %s\n",
			h.talker, h.listener, match[0].Likeness, match[len(match)-1].Likeness, match.Mean(), verdict, h.said.words)
	}
	return errors.Join(errs...)
}

package floor

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/transcript"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// A script is a file of commands. What each one causes is indented beneath it,
// with the time if the command is "wait" or "talk". "new" starts afresh, and
// takes settings. Every run must end with no timer left after Close.
type script struct {
	t     *testing.T
	clock *clock.Clock
	timed bool
	out   strings.Builder
}

type machine interface {
	do(verb string, args arguments)
	close()
}

func runScripts(t *testing.T, folder string, build func(*script, arguments) machine) {
	transcript.Run(t, filepath.Join("testdata", folder), func(t *testing.T, text string) string {
		return (&script{t: t}).run(text, build)
	})
}

func (s *script) run(text string, build func(*script, arguments) machine) string {
	var m machine
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, " ") {
			continue
		}
		s.out.WriteString(line)
		words := strings.Fields(line)
		if len(words) == 0 || words[0] == "#" {
			continue
		}
		verb, args := words[0], arguments{s.t, words[1:]}
		s.timed = verb == "wait" || verb == "talk"
		switch verb {
		case "new":
			s.finish(m)
			s.clock = new(clock.Clock)
			m = build(s, args)
		case "wait":
			s.clock.Advance(s.clock.Now() + args.parseDuration(words[1]))
		case "close":
			s.finish(m)
		default:
			m.do(verb, args)
		}
	}
	s.finish(m)
	return s.out.String()
}

func (s *script) finish(m machine) {
	if m == nil {
		return
	}
	m.close()
	if n := s.clock.Pending(); n != 0 {
		s.t.Errorf("%d timers outlive Close", n)
	}
}

func (s *script) log(format string, args ...any) {
	s.out.WriteString("    ")
	if s.timed {
		fmt.Fprintf(&s.out, "%v ", s.clock.Now())
	}
	fmt.Fprintf(&s.out, format+"\n", args...)
}

// talk reports voice now, and as often as a relay would for a while.
func (s *script) talk(d time.Duration, report func()) {
	for end := s.clock.Now() + d; s.clock.Now() < end; {
		report()
		s.clock.Advance(s.clock.Now() + 100*time.Millisecond)
	}
}

// overWire passes a message through the codec, so a test sees what a peer would.
func overWire(m mcpt.Message) mcpt.Message {
	messages, err := mcpt.Parse(m.Append(nil))
	if err != nil {
		panic(err)
	}
	return messages[0]
}

// arguments are a command's words: flags, and key=value.
type arguments struct {
	t     *testing.T
	words []string
}

func (a arguments) has(flag string) bool { return slices.Contains(a.words, flag) }

func (a arguments) text(key string) string {
	for _, word := range a.words {
		if value, found := strings.CutPrefix(word, key+"="); found {
			return value
		}
	}
	return ""
}

func (a arguments) number(key string, fallback int) int {
	if a.text(key) == "" {
		return fallback
	}
	n, err := strconv.Atoi(a.text(key))
	if err != nil {
		a.t.Fatal(err)
	}
	return n
}

func (a arguments) parseDuration(text string) time.Duration {
	if text == "never" {
		return settings.Never
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		a.t.Fatal(err)
	}
	return d
}

func (a arguments) duration(key string, d *time.Duration) {
	if text := a.text(key); text != "" {
		*d = a.parseDuration(text)
	}
}

// timers takes the standard's names, such as T1=2s and C7=3.
func (a arguments) timers() settings.Floor {
	f := settings.DefaultFloor()
	f.Idle.Sends = 1 // to keep transcripts short
	for name, d := range map[string]*time.Duration{
		"T1": &f.EndOfMedia, "T3": &f.RevokeGrace, "T9": &f.RetryAfter, "T11": &f.DualEndOfMedia,
		"T12": &f.DualTalkTime, "T103": &f.ClientEndOfMedia, "T132": &f.AcceptGrant,
	} {
		a.duration(name, d)
	}
	for number, r := range map[string]*settings.Repeat{
		"7": &f.Idle, "8": &f.Revoke, "20": &f.Granted, "55": &f.Connect, "56": &f.Disconnect,
		"100": &f.Release, "101": &f.Request, "104": &f.QueuePosition,
	} {
		a.duration("T"+number, &r.Interval)
		r.Sends = a.number("C"+number, r.Sends)
	}
	return f
}

func (a arguments) indicator() (bits mcpt.Indicator) {
	for bit := mcpt.Normal; bit >= mcpt.MultiTalker; bit >>= 1 {
		if a.has(bit.String()) {
			bits |= bit
		}
	}
	return bits
}

func field[T ~uint8 | ~uint16 | ~uint32](a arguments, key string) mcpt.Optional[T] {
	return mcpt.Optional[T]{Value: T(a.number(key, 0)), Present: a.text(key) != ""}
}

// message builds the message whose type is among the words.
func (a arguments) message() mcpt.Message {
	m := mcpt.Message{
		AckRequired: a.has("ack"), Indicator: a.indicator(), Phrase: a.text("phrase"),
		Priority: field[uint8](a, "priority"), Seconds: field[uint16](a, "seconds"), Sequence: field[uint16](a, "seq"),
		TalkerSSRC: field[uint32](a, "ssrc"), Purpose: field[mcpt.Purpose](a, "purpose"), Reason: field[mcpt.Reason](a, "reason"),
		DenyCause: mcpt.DenyCause(a.number("cause", 0)), RevokeCause: mcpt.RevokeCause(a.number("cause", 0)),
	}
	for !a.has(m.Type.String()) {
		if m.Type++; m.Type > mcpt.Acknowledge {
			a.t.Fatal("no message type in", a.words)
		}
	}
	if position := field[uint8](a, "position"); position.Present {
		m.Queue = mcpt.Some(mcpt.QueueInfo{Position: position.Value})
	}
	if name := a.text("user"); name != "" {
		m.GrantedParty, m.User, m.TalkerSSRC = string(idOf(name)), string(idOf(name)), mcpt.Some(ssrcOf(name))
	}
	for _, name := range strings.FieldsFunc(a.text("users"), func(r rune) bool { return r == ',' }) {
		if m.Type == mcpt.QueuedRequests {
			m.QueuedUsers = append(m.QueuedUsers, string(idOf(name)))
		} else {
			m.GrantedUsers, m.GrantedSSRCs = append(m.GrantedUsers, string(idOf(name))), append(m.GrantedSSRCs, ssrcOf(name))
		}
	}
	return overWire(m)
}

var users = []string{"ann", "bob", "chief", "driver", "medic"}

func idOf(name string) settings.ID { return settings.NewID(name, "example.org") }

// ssrcOf is 1 for ann, 2 for bob, and so on. It is the user's leg as well.
func ssrcOf(name string) uint32 { return uint32(slices.Index(users, name) + 1) }

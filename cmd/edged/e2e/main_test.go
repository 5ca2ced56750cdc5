// Package e2e tests the built edged against programs that share no code with it.
// The binary is no input that go test can see, so run these with -count=1.
package e2e

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
	"edged/engine/settings"
)

func TestMain(m *testing.M) {
	// The tests mostly wait, so more may run at once than a small machine has cores.
	if err := flag.Set("test.parallel", "4"); err != nil {
		panic(err)
	}
	os.Exit(rig.Main(m))
}

// scene is a call to the group that most tests use.
var scene = handheld.Intent{Group: "scene"}

// crew configures ann, bob, driver and the cab's user medic, all affiliated to the
// group scene, which gets the keys given.
func crew(groupKeys ...string) string {
	text := "users:\n"
	for _, user := range []string{"ann", "bob", "driver", "medic"} {
		text += fmt.Sprintf("  - {id: %s, password: %s, organization: County EMS, priority: 5, affiliate: [scene]}\n", user, rig.Password(user))
	}
	keys := append([]string{"id: scene", "members: [ann, bob, driver, medic]"}, groupKeys...)
	return text + "groups:\n  - {" + strings.Join(keys, ", ") + "}\n"
}

const withCab = "cab: {user: medic}\n"

// patientFloor stays with a talker who is silent while the test does other things.
const patientFloor = "floor: {end_of_media: never}\n"

func id(name string) settings.ID { return settings.ID(handheld.URI(name)) }

func as(user string) handheld.Options { return handheld.Options{User: user} }

// inCall is a condition on the status: the first group's call has just these participants.
func inCall(users ...string) func(report.Snapshot) bool {
	return func(s report.Snapshot) bool {
		call := s.Groups[0].Call
		return call != nil && len(call.Participants) == len(users) &&
			!slices.ContainsFunc(users, func(user string) bool { return !slices.Contains(call.Participants, id(user)) })
	}
}

func noCall(s report.Snapshot) bool { return s.Groups[0].Call == nil }

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func hasHeader(t *testing.T, m *handheld.Message, name, part string) {
	t.Helper()
	if !strings.Contains(m.Header(name), part) {
		t.Errorf("want %s in the %s of:\n%v", part, name, m)
	}
}

func warns(t *testing.T, m *handheld.Message, code int) {
	t.Helper()
	if !m.Warns(code) {
		t.Errorf("want warning %d in:\n%v", code, m)
	}
}

// says checks pairs of an XML element and its value.
func says(t *testing.T, m *handheld.Message, pairs ...string) {
	t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		if got := m.Value(pair[0]); got != pair[1] {
			t.Errorf("%s is %q, want %q, in:\n%v", pair[0], got, pair[1], m)
		}
	}
}

// numbered makes frames that are all different, for tests that follow bits and not sound.
func numbered(talker byte, count int) (frames []handheld.Frame) {
	const mode2Good, speechOctets = 2<<3 | 1<<2, 32
	for i := range count {
		frame := append(handheld.Frame{mode2Good, talker, byte(i >> 8)}, bytes.Repeat([]byte{byte(i)}, speechOctets-2)...)
		frame[speechOctets] &= 0xf8 // 253 bits
		frames = append(frames, frame)
	}
	return frames
}

// hears requires that all that listener has been sent is these frames, bit for bit.
func hears(t *testing.T, listener *handheld.Media, want []handheld.Frame) {
	t.Helper()
	var heard []handheld.Frame
	defer func() {
		if t.Failed() {
			t.Logf("%d frames were heard, of %d", len(heard), len(want))
		}
	}()
	rig.Eventually(t, "the voice", func() bool {
		heard = listener.Heard()
		for i, frame := range heard {
			if i >= len(want) || !bytes.Equal(frame, want[i]) {
				t.Fatalf("frame %d is not as it was sent: %x", i, frame)
			}
		}
		return len(heard) == len(want)
	})
}

// talk is a whole burst.
func talk(talker *handheld.Media, frames []handheld.Frame) {
	talker.TakeFloor()
	talker.Speak(frames)
	talker.Send(handheld.FloorRelease)
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

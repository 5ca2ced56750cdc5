// Package links tests the built edged against other systems, and across networks
// that fail. The binary is no input that go test can see, so run these with -count=1.
package links

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/engine/report"
	"edged/engine/settings"
)

func TestMain(m *testing.M) {
	// The tests mostly wait, so more may run at once than a small machine has cores.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	os.Exit(rig.MainIsolated(m))
}

var scene = handheld.Intent{Group: "scene"}

// users configures some who are affiliated to a group.
func users(group string, names ...string) (text string) {
	for _, name := range names {
		text += fmt.Sprintf("  - {id: %s, password: %s, priority: 5, affiliate: [%s]}\n", name, rig.Password(name), group)
	}
	return text
}

// crew configures users, and the group scene of them all, which gets the keys given.
func crew(groupKeys string, names ...string) string {
	return fmt.Sprintf("users:\n%sgroups:\n  - {id: scene, members: [%s], %s}\n", users("scene", names...), strings.Join(names, ", "), groupKeys)
}

func id(name string) settings.ID { return settings.ID(handheld.URI(name)) }

func as(user string) handheld.Options { return handheld.Options{User: user} }

// floorIs is a condition on the status: the first group's talker, or "", and its queue.
func floorIs(talker string, queue ...string) func(report.Snapshot) bool {
	same := func(got settings.ID, want string) bool { return got == id(want) }
	return func(s report.Snapshot) bool {
		call := s.Groups[0].Call
		return call != nil && slices.EqualFunc(call.Talkers, strings.Fields(talker), same) && slices.EqualFunc(call.Queue, queue, same)
	}
}

func participants(count int) func(report.Snapshot) bool {
	return func(s report.Snapshot) bool {
		return s.Groups[0].Call != nil && len(s.Groups[0].Call.Participants) == count
	}
}

func equal[T comparable](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if got != want {
		tb.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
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

// answered checks a response's status, and its warning unless that is 0.
func answered(t *testing.T, m *handheld.Message, status, warning int) {
	t.Helper()
	if m.Status() != status || warning != 0 && !m.Warns(warning) {
		t.Fatalf("want %d with warning %d, got:\n%v", status, warning, m)
	}
}

// burst is a talker who sends numbered frames until stop.
type burst struct {
	mark byte
	end  func()
	sent chan int
	// begun counts the frames so far, with one that may be on its way out.
	begun atomic.Int64
}

// speak begins one. Its frames are told from others' by mark.
func speak(tb testing.TB, talker *handheld.Handheld, mark byte) *burst {
	ctx, end := context.WithCancel(tb.Context())
	b := &burst{mark: mark, end: end, sent: make(chan int, 1)}
	go talker.Media.Stream(func(yield func(int, handheld.Frame) bool) {
		n := 0
		for ; ctx.Err() == nil; n++ {
			if b.begun.Add(1); !yield(n, frame(mark, n)) {
				break
			}
		}
		b.sent <- n
	})
	return b
}

func frame(mark byte, n int) handheld.Frame {
	const mode2Good, speechOctets = 2<<3 | 1<<2, 32
	return append(handheld.Frame{mode2Good, mark, byte(n >> 8), byte(n)}, make([]byte, speechOctets-3)...)
}

// stop returns how many frames were sent.
func (b *burst) stop() int {
	b.end()
	return <-b.sent
}

// at returns the numbers of the frames that a listener has had, which must be
// unharmed and must not repeat.
func (b *burst) at(tb testing.TB, listener *handheld.Handheld) (numbers []int) {
	tb.Helper()
	for _, f := range listener.Media.Arrived() {
		if f[1] != b.mark {
			continue
		}
		n := int(f[2])<<8 | int(f[3])
		if !bytes.Equal(f, frame(b.mark, n)) || slices.Contains(numbers, n) {
			tb.Fatalf("%s got frame %d damaged or twice: %x", listener.User, n, f)
		}
		numbers = append(numbers, n)
	}
	return numbers
}

// reaches waits until each listener has had some more of it.
func (b *burst) reaches(tb testing.TB, listeners ...*handheld.Handheld) {
	tb.Helper()
	const some = 10
	for _, listener := range listeners {
		before := len(b.at(tb, listener))
		rig.Eventually(tb, "voice at "+listener.User, func() bool { return len(b.at(tb, listener)) >= before+some })
	}
}

// endsWhole stops it, and requires that each listener had every frame, in order.
func (b *burst) endsWhole(tb testing.TB, listeners ...*handheld.Handheld) (sent int) {
	tb.Helper()
	sent = b.stop()
	for _, listener := range listeners {
		rig.Eventually(tb, "the last frame at "+listener.User, func() bool { return slices.Contains(b.at(tb, listener), sent-1) })
		if got := b.at(tb, listener); len(got) != sent || !slices.IsSorted(got) {
			tb.Errorf("%s got %d frames of %d: %v", listener.User, len(got), sent, got)
		}
	}
	return sent
}

// talk is a short burst that everybody must hear whole.
func talk(tb testing.TB, talker *handheld.Handheld, mark byte, listeners ...*handheld.Handheld) {
	tb.Helper()
	talker.Media.TakeFloor()
	b := speak(tb, talker, mark)
	b.reaches(tb, listeners...)
	b.endsWhole(tb, listeners...)
	talker.Media.Send(handheld.FloorRelease)
}

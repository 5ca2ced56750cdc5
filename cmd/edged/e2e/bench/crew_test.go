package bench

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/hal"
)

// crews configures groups of equal size. Crew N has the chat group chat-N and the
// prearranged group call-N. With cab set there is a cab too, on call-0.
func crews(count, size int, cab bool) string {
	var users, groups strings.Builder
	for crew := range count {
		var members []string
		for i := range size {
			members = append(members, member(crew, i))
		}
		if cab && crew == 0 {
			members = append(members, "medic")
		}
		for _, user := range members {
			fmt.Fprintf(&users, "  - {id: %s, password: %s, affiliate: [chat-%d, call-%[3]d]}\n", user, rig.Password(user), crew)
		}
		const keys = "max_talk_time: 1h, hang_time: 1h"
		fmt.Fprintf(&groups, "  - {id: chat-%d, type: chat, %s, members: [%s]}\n  - {id: call-%[1]d, %[2]s, members: [%[3]s]}\n", crew, keys, strings.Join(members, ", "))
	}
	text := "floor: {end_of_media: 1h}\nusers:\n" + users.String() + "groups:\n" + groups.String()
	if cab {
		text += "cab: {user: medic, group: call-0}\n"
	}
	return text
}

func member(crew, i int) string { return fmt.Sprintf("user-%d-%d", crew, i) }

func chatOf(crew int) handheld.Intent {
	return handheld.Intent{Group: fmt.Sprint("chat-", crew), Chat: true}
}

func register(tb testing.TB, g *rig.Gateway, o handheld.Options) *handheld.Handheld {
	tb.Helper()
	h := g.Visitor(tb, o)
	h.Register()
	return h
}

func registerCrew(tb testing.TB, g *rig.Gateway, crew, size int) (members []*handheld.Handheld) {
	tb.Helper()
	for i := range size {
		members = append(members, register(tb, g, handheld.Options{User: member(crew, i)}))
	}
	return members
}

// stream names a line of SDP.
type stream string

const (
	voiceStream stream = "m=audio "
	floorStream stream = "m=application "
)

func (s stream) line() *regexp.Regexp { return regexp.MustCompile(string(s) + `(\d+)`) }

func (s stream) portIn(tb testing.TB, sdp string) uint16 {
	tb.Helper()
	port, err := strconv.ParseUint(append(s.line().FindStringSubmatch(sdp), "", "")[1], 10, 16)
	if err != nil {
		tb.Fatalf("no %s in:\n%s", s, sdp)
	}
	return uint16(port)
}

func (s stream) moved(sdp string, port uint16) string {
	return s.line().ReplaceAllString(sdp, fmt.Sprint(s, port))
}

// joinWith joins a call, with one stream on a socket of the benchmark's own.
func joinWith(tb testing.TB, h *handheld.Handheld, intent handheld.Intent, s stream, own socket) *handheld.Call {
	tb.Helper()
	request := h.Invitation(intent)
	request.Parts[0].Text = s.moved(request.Parts[0].Text, own.port)
	call := h.Invite(request)
	if call.Setup.Status() != 200 {
		tb.Fatalf("%s cannot join:\n%v", h.User, call.Setup)
	}
	return call
}

// conversation is a talker who may speak, and those who will hear.
type conversation struct {
	talker    *handheld.Media
	listeners []socket
}

// converse puts members in a chat call, and gives the first the floor.
func converse(tb testing.TB, crew int, members []*handheld.Handheld) conversation {
	tb.Helper()
	c := conversation{talker: members[0].Media, listeners: newSockets(tb, len(members)-1)}
	members[0].Call(chatOf(crew))
	for i, h := range members[1:] {
		joinWith(tb, h, chatOf(crew), voiceStream, c.listeners[i])
	}
	c.talker.TakeFloor()
	return c
}

func newSockets(tb testing.TB, count int) (sockets []socket) {
	for range count {
		sockets = append(sockets, newSocket(tb))
	}
	return sockets
}

// frames is speech of 23.85 kbit/s to a relay, which does not listen to it.
func frames(length time.Duration) []handheld.Frame {
	const mode8Good, speechOctets = 8<<3 | 1<<2, 60
	return slices.Repeat([]handheld.Frame{append(handheld.Frame{mode8Good}, make([]byte, speechOctets)...)}, int(length/hal.FrameDuration))
}

// turn is how long all talk at a time, which a listener's socket must hold.
const turn = 3 * time.Second

// talk has everybody talk for a turn, spread evenly over the time of a frame.
func talk(conversations []conversation) {
	var talking sync.WaitGroup
	for i, c := range conversations {
		talking.Go(func() {
			time.Sleep(hal.FrameDuration * time.Duration(i) / time.Duration(len(conversations)))
			c.talker.Speak(frames(turn))
		})
	}
	talking.Wait()
}

// delivered requires that every listener got every packet of a turn, and counts them.
func delivered(tb testing.TB, conversations ...conversation) (total int) {
	tb.Helper()
	want := len(frames(turn))
	for _, c := range conversations {
		for _, listener := range c.listeners {
			got := 0
			rig.Eventually(tb, "every packet", func() bool {
				got += listener.drain()
				return got >= want
			})
			total += got
		}
	}
	return total
}

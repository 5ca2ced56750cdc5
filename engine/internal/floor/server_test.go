package floor

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

const serverSSRC = 1000

func TestServerScripts(t *testing.T) { runScripts(t, "server", newScriptedServer) }

type scriptedServer struct {
	*script
	server *Server
	// reacts makes the host act from inside Inactive and Unresponsive.
	reacts, quiet bool
}

func newScriptedServer(s *script, args arguments) machine {
	group := settings.DefaultGroup(idOf("fire"), settings.Prearranged)
	group.FloorMode = settings.FloorMode(cmp.Or(args.text("mode"), "single"))
	group.QueueLimit = args.number("queue", group.QueueLimit)
	args.duration("T2", &group.MaxTalkTime)
	args.duration("T4", &group.HangTime)
	h := &scriptedServer{script: s, reacts: args.has("reacts")}
	h.server = NewServer(s.clock, ServerConfig{Timers: args.timers(), Group: &group, SSRC: serverSSRC}, h)
	if args.has("broadcast") {
		h.server.SetBroadcaster(idOf("ann"))
	}
	return h
}

func memberOf(name string, args arguments) Member {
	return Member{
		Leg: route.LegID(ssrcOf(name)), User: idOf(name), SSRC: ssrcOf(name), Priority: uint8(args.number("priority", 9)),
		Queueing: !args.has("no-queueing"), ReceiveOnly: args.has("receive-only"), PreEmpts: args.has("pre-empts"), Behind: args.has("behind"),
		Urgency: urgencyIn(args),
	}
}

func urgencyIn(args arguments) Urgency {
	switch {
	case args.has("emergency"):
		return Emergency
	case args.has("peril"):
		return Peril
	}
	return Routine
}

func (h *scriptedServer) do(verb string, args arguments) {
	s := h.server
	if slices.Contains(users, verb) {
		m := args.message()
		m.SSRC = ssrcOf(verb)
		s.Receive(route.LegID(m.SSRC), m)
		return
	}
	name := args.words[0]
	leg := route.LegID(ssrcOf(name))
	switch verb {
	case "members": // joins, less the transcript
		h.quiet = true
		for name := range strings.SplitSeq(name, ",") {
			s.Join(memberOf(name, args), false)
		}
		h.quiet = false
	case "join":
		s.Join(memberOf(name, args), args.has("implicit"))
	case "update":
		s.Update(memberOf(name, args))
	case "leave":
		s.Leave(leg)
	case "implicit":
		s.Request(leg)
	case "caught-up":
		s.CaughtUp(leg)
	case "expect":
		s.Expect(args.has("true"))
	case "urgency":
		s.SetUrgency(leg, urgencyIn(args))
	case "indicator":
		s.SetIndicator(args.indicator())
	case "talk":
		h.talk(args.parseDuration(args.words[1]), func() {
			for name := range strings.SplitSeq(name, ",") {
				s.Media(route.LegID(ssrcOf(name)), ssrcOf(name))
			}
		})
	default:
		h.t.Fatal("unknown command", verb)
	}
}

func (h *scriptedServer) close() { h.server.Close() }

func (h *scriptedServer) Send(leg route.LegID, m mcpt.Message) {
	if !h.quiet {
		h.log("%s < %v", users[leg-1], overWire(m))
	}
}

func (h *scriptedServer) FloorChanged() {
	h.log("talkers %v queue %v", namesOf(h.server.Talkers()), namesOf(h.server.Queue()))
}

func (h *scriptedServer) Inactive() {
	h.log("inactive")
	if h.reacts {
		h.server.Close()
	}
}

func (h *scriptedServer) Unresponsive(leg route.LegID) {
	h.log("%s is unresponsive", users[leg-1])
	if h.reacts {
		h.server.Leave(leg)
	}
}

func namesOf(talkers []Talker) (names []string) {
	for _, t := range talkers {
		names = append(names, t.User.Name())
	}
	return names
}

// lastSent is a host that keeps each leg's latest message.
type lastSent map[route.LegID]mcpt.Message

func (h lastSent) Send(leg route.LegID, m mcpt.Message) { h[leg] = m }
func (lastSent) FloorChanged()                          {}
func (lastSent) Inactive()                              {}
func (lastSent) Unresponsive(route.LegID)               {}

func newRecordedServer(mode settings.FloorMode, queueLimit int) (*Server, lastSent) {
	group := settings.DefaultGroup(idOf("fire"), settings.Chat)
	group.FloorMode, group.QueueLimit = mode, queueLimit
	sent := lastSent{}
	return NewServer(new(clock.Clock), ServerConfig{Timers: settings.DefaultFloor(), Group: &group, SSRC: serverSSRC}, sent), sent
}

func TestSSRCsInMessages(t *testing.T) {
	s, sent := newRecordedServer(settings.MultiTalker, 0)
	s.Join(Member{Leg: 1, User: idOf("ann"), SSRC: 11}, false)
	s.Join(Member{Leg: 2, User: idOf("bob"), SSRC: 22, FloorSSRC: 77}, false)
	if sent[1].SSRC != serverSSRC || sent[2].SSRC != 77 {
		t.Errorf("headers have %d and %d, want the server's and then mc_floor_ssrc", sent[1].SSRC, sent[2].SSRC)
	}
	request := func(leg route.LegID, ssrc uint32) { s.Receive(leg, mcpt.Message{Type: mcpt.Request, SSRC: ssrc}) }
	release := func(leg route.LegID) { s.Receive(leg, mcpt.Message{Type: mcpt.Release}) }
	for _, step := range []struct {
		name string
		do   func()
		want []uint32
	}{
		{"an implicit request has the member's", func() { s.Request(1) }, []uint32{11}},
		{"a request has its sender's", func() { release(1); request(1, 5) }, []uint32{5}},
		{"two talkers never share one", func() { request(2, 5) }, []uint32{5, 22}},
		{"the server's own is not a voice", func() { release(2); request(2, serverSSRC) }, []uint32{5, 22}},
		{"the voice that is heard wins", func() { s.Media(1, 6); release(2) }, []uint32{6}},
	} {
		if step.do(); !slices.Equal(sent[2].GrantedSSRCs, step.want) {
			t.Errorf("%s: got %v, want %v", step.name, sent[2].GrantedSSRCs, step.want)
		}
	}
}

func TestPlaceBeyondTheFieldIsUndisclosed(t *testing.T) {
	s, sent := newRecordedServer(settings.SingleTalker, 300)
	s.Expect(true)
	for leg := range route.LegID(256) {
		s.Join(Member{Leg: leg, User: idOf("ann"), Queueing: true}, true)
	}
	for leg, want := range map[route.LegID]uint8{253: 253, 254: mcpt.Undisclosed, 255: mcpt.Undisclosed} {
		s.Receive(leg, mcpt.Message{Type: mcpt.QueuePositionRequest})
		if got := sent[leg].Queue.Value.Position; got != want {
			t.Errorf("place %d is reported as %d, want %d", leg, got, want)
		}
	}
}

package floor

import (
	"cmp"
	"flag"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// TestMain makes the properties repeatable. The command line can still choose.
func TestMain(m *testing.M) {
	for name, value := range map[string]string{"rapid.seed": "24380", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

func TestPropertiesOverABadChannel(t *testing.T) {
	for _, mode := range []settings.FloorMode{settings.SingleTalker, settings.DualFloor, settings.CutIn, settings.MultiTalker} {
		t.Run(string(mode), rapid.MakeCheck(func(t *rapid.T) {
			w := newWorld(t, mode)
			for range rapid.IntRange(20, 120).Draw(t, "steps") {
				w.step()
			}
			if rapid.Bool().Draw(t, "recovers") {
				w.checkRecovery()
			}
			w.checkClose()
		}))
	}
}

// world is a real server and real participants, joined by a channel that loses,
// repeats and reorders.
type world struct {
	t       *rapid.T
	clock   clock.Clock
	group   settings.Group
	server  *Server
	clients []*client

	random       *rand.Rand
	loss, repeat float64
	delay        time.Duration
	inFlight     int

	talkers []Talker
	// arrivals orders the waiting requests by when the host first saw each.
	arrivals map[Talker]int
	seen     int
}

type client struct {
	*world
	member      Member
	participant *Participant
	urgency     Urgency
	joined      bool
	// wants is true from a press until its release or refusal.
	wants, talking bool
	ssrc           uint32
	sequence       uint16
	voice          clock.Timer
}

func newWorld(t *rapid.T, mode settings.FloorMode) *world {
	w := &world{
		t: t, group: settings.DefaultGroup(idOf("fire"), settings.Chat), arrivals: map[Talker]int{},
		random: rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "channel"), 0)),
		loss:   rapid.SampledFrom([]float64{0, 0.1, 0.4}).Draw(t, "loss"),
		repeat: rapid.SampledFrom([]float64{0, 0.3}).Draw(t, "repeat"),
		delay:  rapid.SampledFrom([]time.Duration{0, 80 * time.Millisecond, 1500 * time.Millisecond}).Draw(t, "delay"),
	}
	w.group.FloorMode, w.group.MaxTalkTime = mode, 8*time.Second
	w.group.MaxTalkers = rapid.IntRange(2, 3).Draw(t, "talkers")
	w.group.QueueLimit = rapid.SampledFrom([]int{10, 2, 0}).Draw(t, "queue")
	timers := settings.DefaultFloor()
	timers.DualTalkTime = w.group.MaxTalkTime
	timers.RevokeGrace = rapid.SampledFrom([]time.Duration{3 * time.Second, 0, settings.Never}).Draw(t, "grace")
	w.server = NewServer(&w.clock, ServerConfig{Timers: timers, Group: &w.group, SSRC: serverSSRC}, w)
	w.server.Expect(true)
	for i, name := range users {
		w.clients = append(w.clients, &client{world: w, member: Member{
			Leg: route.LegID(i), User: idOf(name), SSRC: ssrcOf(name), Priority: rapid.Uint8Range(1, 3).Draw(t, "ceiling"),
			Queueing: rapid.IntRange(0, 4).Draw(t, "queueing") < 4, PreEmpts: rapid.Bool().Draw(t, "pre-empts"),
		}})
		w.clients[i].join(false)
	}
	return w
}

func (w *world) step() {
	c := w.clients[w.random.IntN(len(w.clients))]
	switch action := w.random.IntN(20); {
	case !c.joined:
		c.join(action%2 == 0)
	case action < 10:
		c.press(uint8(action % 4))
	case action < 15:
		c.release()
	case action < 18:
		c.urgency = []Urgency{Routine, Routine, Peril, Emergency}[w.random.IntN(4)]
		w.server.SetUrgency(c.member.Leg, c.urgency)
	case action < 19:
		c.wants = true
		c.participant.AwaitImplicit()
		w.server.Request(c.member.Leg)
	default:
		c.leave()
	}
	w.pass(time.Duration(rapid.SampledFrom([]int{0, 30, 300, 1000, 5000}).Draw(w.t, "pause")) * time.Millisecond)
}

func (w *world) pass(d time.Duration) {
	w.clock.Advance(w.clock.Now() + d)
	if !slices.Equal(w.talkers, w.server.Talkers()) {
		w.t.Fatalf("the host was told of %v, but %v talk", w.talkers, w.server.Talkers())
	}
	w.checkQueue()
}

func (w *world) carry(deliver func()) {
	copies := 1
	if w.random.Float64() < w.repeat {
		copies++
	}
	for range copies {
		if w.random.Float64() >= w.loss {
			w.inFlight++
			w.clock.Start(new(clock.Timer), time.Duration(w.random.Int64N(int64(w.delay)+1)), func() {
				w.inFlight--
				deliver()
			})
		}
	}
}

func (w *world) Send(leg route.LegID, m mcpt.Message) {
	c := w.clients[leg]
	if m.Type == mcpt.Granted && !slices.ContainsFunc(w.talkers, func(t Talker) bool { return t.Leg == leg }) {
		w.t.Fatalf("%s is sent Granted while the relay is shut to it", c.member.User)
	}
	if m.Sequence.Present {
		if c.sequence++; m.Sequence.Value != c.sequence {
			w.t.Fatalf("%s is sent %v, want sequence %d", c.member.User, m, c.sequence)
		}
	}
	p := c.participant
	w.carry(func() { p.Receive(overWire(m)) })
}

func (w *world) FloorChanged() {
	w.talkers = w.server.Talkers()
	queue := w.server.Queue()
	seats, most := 1, 1
	switch w.group.FloorMode {
	case settings.DualFloor:
		most = 2
	case settings.MultiTalker:
		seats, most = w.group.MaxTalkers, w.group.MaxTalkers
	}
	if len(w.talkers) > most || len(w.talkers) < seats && len(queue) > 0 {
		w.t.Fatalf("%v talk and %v wait", w.talkers, queue)
	}
	legs := map[route.LegID]bool{}
	for _, t := range slices.Concat(w.talkers, queue) {
		if legs[t.Leg] {
			w.t.Fatalf("%s is twice in %v and %v", t.User, w.talkers, queue)
		}
		legs[t.Leg] = true
	}
	arrivals := map[Talker]int{}
	for _, t := range queue {
		w.seen++
		arrivals[t] = cmp.Or(w.arrivals[t], w.seen)
	}
	w.arrivals = arrivals
	w.checkQueue()
}

// checkQueue allows one exception to the order: a request that has pre-empted
// goes before the others of its urgency.
func (w *world) checkQueue() {
	queue := w.server.Queue()
	rank := func(i int) []int {
		head := 0
		if victim := w.server.arbiter.queue[i].displaces; victim != nil && victim.revoked != 0 && !victim.ended {
			head = 1
		}
		return []int{int(w.clients[queue[i].Leg].urgency), head, int(queue[i].Priority), -w.arrivals[queue[i]]}
	}
	for i, t := range queue {
		if i > 0 && slices.Compare(rank(i-1), rank(i)) <= 0 {
			w.t.Fatalf("the queue %v has rank %v before %v", queue, rank(i-1), rank(i))
		}
		isEmergency := func(t Talker) bool { return w.clients[t.Leg].urgency == Emergency }
		if isEmergency(t) && !slices.ContainsFunc(w.talkers, isEmergency) {
			w.t.Fatalf("the emergency of %s waits for %v", t.User, w.talkers)
		}
	}
}

func (w *world) Inactive()                    {}
func (w *world) Unresponsive(leg route.LegID) { w.clients[leg].leave() }

// checkRecovery mends the channel. Every press must then run its course with no
// help from its user, and everybody must be able to talk again.
func (w *world) checkRecovery() {
	w.loss, w.repeat, w.delay = 0, 0, 0
	w.pass(2 * time.Minute)
	if len(w.talkers) > 0 {
		w.t.Fatalf("the floor is stuck with %v", w.talkers)
	}
	for _, c := range w.clients {
		if !c.joined {
			c.join(false)
		}
		if p := c.participant; c.wants || p.State() != NoPermission || p.Talkers() != nil {
			w.t.Fatalf("%s is stuck in %v: wants the floor %v, hears %v", c.member.User, p.State(), c.wants, p.Talkers())
		}
	}
	for _, c := range w.clients {
		c.press(0)
		w.pass(time.Second)
		for _, other := range w.clients {
			if heard := other.participant.Talkers(); !c.talking || other != c && !slices.Equal(heard, []settings.ID{c.member.User}) {
				w.t.Fatalf("%s pressed: talking %v, %s hears %v", c.member.User, c.talking, other.member.User, heard)
			}
		}
		c.release()
		w.pass(time.Second)
	}
}

func (w *world) checkClose() {
	w.server.Close()
	for _, c := range w.clients {
		c.participant.Close()
		c.hush()
	}
	if left := w.clock.Pending() - w.inFlight; left != 0 {
		w.t.Fatalf("%d timers outlive Close", left)
	}
	w.clock.Advance(w.clock.Now() + 2*time.Second)
	if left := w.clock.Pending(); left != 0 {
		w.t.Fatalf("packets that came after Close started %d timers", left)
	}
}

func (c *client) join(implicit bool) {
	c.participant = NewParticipant(&c.clock, ParticipantConfig{Timers: settings.DefaultFloor(), SSRC: c.member.SSRC}, c)
	c.joined, c.wants, c.sequence = true, implicit, 0
	c.server.Join(c.member, implicit)
	c.participant.Start(implicit, false)
}

func (c *client) leave() {
	c.hush()
	c.participant.Close()
	c.joined, c.urgency = false, Routine
	c.server.Leave(c.member.Leg)
}

func (c *client) press(priority uint8) {
	c.wants = true
	c.participant.Request(priority, mcpt.Normal)
}

func (c *client) release() {
	c.hush()
	c.participant.Release()
}

func (c *client) hush() {
	c.wants, c.talking = false, false
	c.voice.Stop()
}

func (c *client) speak() {
	c.clock.Start(&c.voice, route.MediaInterval, c.speak)
	ssrc := c.ssrc
	c.carry(func() {
		c.server.Media(c.member.Leg, ssrc)
		if slices.ContainsFunc(c.talkers, func(t Talker) bool { return t.Leg == c.member.Leg }) {
			for _, listener := range c.clients {
				if listener != c {
					listener.participant.Media(ssrc)
				}
			}
		}
	})
}

func (c *client) Send(m mcpt.Message) {
	c.carry(func() { c.server.Receive(c.member.Leg, overWire(m)) })
}

func (c *client) Notify(n Notice) {
	if n.Kind == NoticeTalkers {
		return
	}
	if n.Kind == NoticeRequeued { // after a late QueuePositionInfo
		c.participant.Release()
		return
	}
	if !c.wants || c.talking != (n.Kind == NoticeRevoked) {
		c.t.Fatalf("%s gets %+v: wants the floor %v, talking %v", c.member.User, n, c.wants, c.talking)
	}
	switch n.Kind {
	case NoticeGranted:
		c.talking, c.ssrc = true, n.SSRC
		c.speak()
	case NoticeDenied, NoticeRevoked:
		c.hush()
	}
}

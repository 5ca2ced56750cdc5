package media

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"

	"edged/engine/internal/media/internal/mediatest"
	"edged/engine/internal/media/packet"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/amr"
	"edged/engine/settings"
	"edged/hal/nettest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// call is a relay with one port, and its observer.
type call struct {
	t     testing.TB
	loop  *mediatest.Loop
	plane *Plane
	port  route.Port
	relay route.Relay
	rows  []*member

	media, caughtUp []route.LegID
	controls        int
}

type member struct {
	*mediatest.Peer
	route.Leg
}

func newCall(t testing.TB) *call {
	c := &call{t: t, loop: mediatest.NewLoop()}
	c.plane = NewPlane(Config{Settings: settings.Media{SpeechBuffer: 2 * time.Second, DSCP: 46}, Post: c.loop.Post})
	t.Cleanup(c.plane.Close)
	c.port, c.relay = c.open(), c.plane.NewRelay(c)
	return c
}

func (c *call) Media(leg route.LegID, _ uint32) { c.media = append(c.media, leg) }
func (c *call) CaughtUp(leg route.LegID)        { c.caughtUp = append(c.caughtUp, leg) }

func (c *call) open() route.Port {
	port, err := c.plane.Open(func(_ netip.AddrPort, datagram []byte) bool {
		c.controls++
		return len(datagram) > 0
	})
	if err != nil {
		c.t.Fatal(err)
	}
	return port
}

func (c *call) join(address netip.Addr, format amr.Format) *member {
	m := &member{Peer: mediatest.NewPeer(c.t, address)}
	m.Leg = route.Leg{ID: route.LegID(len(c.rows) + 1), Port: c.port, Remote: m.Address, Format: format, Accepts: mediatest.Formats, Listens: true}
	c.rows = append(c.rows, m)
	return m
}

func (c *call) joinTalker() *member {
	m := c.join(mediatest.IPv4, mediatest.Efficient)
	m.Speaks = true
	return m
}

func (c *call) publish(record bool) {
	table := route.Table{Record: record}
	for _, m := range c.rows {
		table.Legs = append(table.Legs, m.Leg)
	}
	c.relay.Publish(table)
}

// settle returns once all that m has sent is relayed and reported.
func (c *call) settle(m *member) {
	want := c.controls + 1
	m.SendControl(m.Port, []byte{1})
	c.loop.Until(c.t, "the control datagram", func() bool { return c.controls == want })
}

func (c *call) say(m *member, first, last int) {
	for n := first; n <= last; n++ {
		m.SendVoice(m.Port, mediatest.Numbered(uint32(m.ID), m.Format, n))
	}
	c.settle(m)
}

func (m *member) expect(t *testing.T, want ...int) {
	t.Helper()
	var got []int
	for _, datagram := range m.Pending() {
		p := mediatest.Parse(t, datagram)
		n := mediatest.Number(p.Speech.AppendFrame(nil, 0))
		if !bytes.Equal(datagram, mediatest.Numbered(p.SSRC, m.Format, n)) {
			t.Errorf("leg %d: packet %d is not as sent, in its own format: % x", m.ID, n, datagram)
		}
		got = append(got, n)
	}
	if !slices.Equal(got, want) {
		t.Errorf("leg %d heard %v, want %v", m.ID, got, want)
	}
}

func TestEachListenerGetsItsOwnFormat(t *testing.T) {
	for _, spoken := range mediatest.Formats {
		c := newCall(t)
		talker := c.join(mediatest.IPv6, spoken)
		talker.Speaks = true
		for _, format := range mediatest.Formats {
			c.join(mediatest.IPv4, format)
			c.join(mediatest.IPv6, format)
		}
		c.rows[2].Port = c.open()
		deaf := c.join(mediatest.IPv4, mediatest.Efficient)
		deaf.Listens = false
		c.publish(false)
		c.say(talker, 1, 3)
		for _, m := range c.rows[1:7] {
			m.expect(t, 1, 2, 3)
		}
		talker.expect(t)
		deaf.expect(t)
		if got := c.plane.Counters(); got != (Counters{Relayed: 3, Delivered: 18}) {
			t.Errorf("%+v", got)
		}
	}
}

func TestSeveralTalkersHearEachOther(t *testing.T) {
	c := newCall(t)
	ann, bob, listener := c.joinTalker(), c.joinTalker(), c.join(mediatest.IPv4, mediatest.Aligned)
	c.publish(false)
	c.say(ann, 1, 2)
	c.say(bob, 11, 12)
	ann.expect(t, 11, 12)
	bob.expect(t, 1, 2)
	listener.expect(t, 1, 2, 11, 12)
}

func TestExtensionAndPaddingAreStripped(t *testing.T) {
	c := newCall(t)
	talker, listener := c.joinTalker(), c.join(mediatest.IPv4, mediatest.Efficient)
	c.publish(false)
	plain := mediatest.Numbered(1, mediatest.Efficient, 1)
	csrcAndExtension := []byte{0, 0, 0, 9, 0xbe, 0xde, 0, 1, 0x10, 9, 0, 0}
	talker.SendVoice(c.port, slices.Concat([]byte{0xb1}, plain[1:packet.HeaderSize], csrcAndExtension, plain[packet.HeaderSize:], []byte{0, 2}))
	c.settle(talker)
	listener.expect(t, 1)
}

func TestDropsAreCountedAndDisturbNothing(t *testing.T) {
	c := newCall(t)
	talker, listener := c.joinTalker(), c.join(mediatest.IPv4, mediatest.Efficient)
	talker.Accepts = []amr.Format{mediatest.Efficient}
	c.publish(false)
	good := mediatest.Numbered(1, mediatest.Efficient, 1)
	for _, malformed := range [][]byte{nil, good[:20], mediatest.Numbered(1, mediatest.Aligned, 1), make([]byte, 40), append(good[:len(good):len(good)], make([]byte, 4000)...)} {
		talker.SendVoice(c.port, malformed)
	}
	talker.SendVoice(c.port, []byte{0x80, 201, 0, 1, 0, 0, 0, 1})
	mediatest.NewPeer(t, mediatest.IPv4).SendVoice(c.port, good)
	listener.SendVoice(c.port, good)
	talker.SendControl(c.port, nil)
	c.loop.Until(t, "the useless datagram", func() bool { return c.controls == 1 })
	c.say(talker, 2, 2)
	listener.expect(t, 2)
	talker.expect(t)
	want := Counters{Relayed: 1, Delivered: 1, DroppedMalformed: 5, DroppedUnknownSource: 1, DroppedNoFloor: 1, DroppedControl: 1}
	if got := c.plane.Counters(); got != want {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestUnsendableListenerCostsOthersNothing(t *testing.T) {
	c := newCall(t)
	talker := c.joinTalker()
	var good []*member
	for _, bad := range []netip.AddrPort{netip.AddrPortFrom(mediatest.IPv4, 0), {}, netip.AddrPortFrom(mediatest.IPv6, 0)} {
		c.join(mediatest.IPv4, mediatest.Efficient).Remote = bad
		good = append(good, c.join(mediatest.IPv4, mediatest.Efficient))
	}
	c.join(mediatest.IPv4, mediatest.Efficient).Remote = nettest.FreePort(t) // nobody listens
	good = append(good, c.join(mediatest.IPv6, mediatest.Aligned))
	c.publish(false)
	c.say(talker, 1, 5)
	for _, m := range good {
		m.expect(t, 1, 2, 3, 4, 5)
	}
}

func TestReleaseNeverOvertakesTheLastSyllable(t *testing.T) {
	c := newCall(t)
	talker, listener := c.joinTalker(), c.join(mediatest.IPv4, mediatest.Efficient)
	for round := range 100 {
		talker.Speaks = true
		c.publish(false)
		c.say(talker, 1, 1+round%20)
		talker.Speaks = false
		c.publish(false)
		listener.expect(t, mediatest.Sequence(1, 1+round%20)...)
	}
}

func TestMediaIsReportedSparinglyButAtEachChange(t *testing.T) {
	c := newCall(t)
	talker := c.joinTalker()
	c.publish(false)
	began := time.Now()
	c.say(talker, 1, 25)
	c.publish(false)
	c.say(talker, 26, 50)
	if most := 1 + int(time.Since(began)/route.MediaInterval); len(c.media) < 1 || len(c.media) > most {
		t.Errorf("%d reports, want 1 to %d", len(c.media), most)
	}
	for _, talker.Speaks = range []bool{false, true} {
		c.media = nil
		c.publish(false)
		c.say(talker, 51, 51)
		if !slices.Equal(c.media, []route.LegID{talker.ID}) {
			t.Errorf("after Speaks became %v: reports %v", talker.Speaks, c.media)
		}
	}
}

func TestPortMovesBetweenRelays(t *testing.T) {
	c := newCall(t)
	talker, before, after := c.joinTalker(), c.join(mediatest.IPv4, mediatest.Efficient), c.join(mediatest.IPv4, mediatest.Efficient)
	talker.Port = c.open()
	after.Port = c.open()
	old := route.Table{Legs: []route.Leg{talker.Leg, before.Leg}}
	c.relay.Publish(old)
	c.say(talker, 1, 1)

	c.plane.NewRelay(c).Publish(route.Table{Legs: []route.Leg{talker.Leg, after.Leg}})
	c.relay.Publish(old) // the old call has yet to let go
	c.say(talker, 2, 2)
	c.relay.Close()
	c.say(talker, 3, 3)
	before.expect(t, 1)
	after.expect(t, 2, 3)
}

func TestNoCallbackAfterClose(t *testing.T) {
	c := newCall(t)
	talker := c.joinTalker()
	talker.CatchUp = true
	c.publish(false)
	talker.SendVoice(c.port, mediatest.Numbered(1, mediatest.Efficient, 1))
	talker.SendControl(c.port, []byte{1})
	mediatest.Await(t, "three posts", func() bool { return c.loop.Queued() == 3 })
	c.relay.Close()
	c.port.Close()
	c.loop.Drain()
	if len(c.media)+len(c.caughtUp)+c.controls+c.plane.OpenPorts() != 0 {
		t.Errorf("media %v, caught up %v, %d controls, %d ports", c.media, c.caughtUp, c.controls, c.plane.OpenPorts())
	}
}

func TestLateLegCatchesUpWithNothingLostOrRepeated(t *testing.T) {
	c := newCall(t)
	talker := c.joinTalker()
	c.publish(true)
	c.say(talker, 1, 15)

	late := c.join(mediatest.IPv6, mediatest.Aligned)
	late.CatchUp = true
	began := time.Now()
	c.publish(false)
	c.say(talker, 16, 20)
	c.loop.Until(t, "CaughtUp", func() bool { return len(c.caughtUp) > 0 })
	if took := time.Since(began); took < 200*time.Millisecond {
		t.Errorf("300 ms of speech was played in %v", took)
	}
	c.publish(false)
	c.say(talker, 21, 22)
	late.expect(t, mediatest.Sequence(1, 22)...)
	if !slices.Equal(c.caughtUp, []route.LegID{late.ID}) || c.plane.recordings.lent != 0 {
		t.Errorf("caught up %v, %d rings lent", c.caughtUp, c.plane.recordings.lent)
	}
}

func TestCaughtUpOutlastsAFullLoop(t *testing.T) {
	c := newCall(t)
	c.join(mediatest.IPv4, mediatest.Efficient).CatchUp = true
	c.loop.Full.Store(true)
	c.publish(false)
	mediatest.Await(t, "a second try", func() bool { return c.plane.Counters().DroppedControl >= 2 })
	c.loop.Full.Store(false)
	c.loop.Until(t, "CaughtUp", func() bool { return len(c.caughtUp) == 1 })
}

package media

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"

	"edged/engine/internal/media/internal/mediatest"
)

// punch is an RTCP APP packet.
func punch(ssrc uint32) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0x80, 204, 0, 2}, ssrc), "open"...)
}

func (c *call) watchStrangers() *[]stranger {
	heard := new([]stranger)
	c.port.WatchStrangers(func(from netip.AddrPort, ssrc uint32) { *heard = append(*heard, stranger{from, ssrc}) })
	return heard
}

func TestAPunchLeavesByTheVoiceSocketAndALegsIsIgnored(t *testing.T) {
	c := newCall(t)
	heard, talker, listener := c.watchStrangers(), c.joinTalker(), c.join(mediatest.IPv4, mediatest.Efficient)
	c.publish(false)
	c.port.Punch(talker.Address, punch(1))
	audio, _ := c.port.Numbers()
	if datagram, from := talker.Receive(); from != audio || !bytes.Equal(datagram, punch(1)) {
		t.Errorf("got % x from port %d", datagram, from)
	}
	talker.SendVoice(c.port, punch(2))
	listener.SendVoice(c.port, append(punch(3), "12345678"...))
	c.settle(talker)
	listener.expect(t)
	if counters := c.plane.Counters(); counters != (Counters{}) || len(*heard)+len(c.media) > 0 {
		t.Errorf("counted %+v, reported %v and %v", counters, *heard, c.media)
	}
}

func TestEveryOneOfACrowdIsReportedWithNoRelay(t *testing.T) {
	c := newCall(t)
	heard := c.watchStrangers()
	var want []stranger
	var last *member
	for ssrc := range uint32(200) {
		last = c.join(mediatest.IPv4, mediatest.Efficient)
		last.SendVoice(c.port, []byte("neither RTP nor RTCP"))
		if ssrc%2 == 0 {
			last.SendVoice(c.port, punch(ssrc))
		} else {
			last.SendVoice(c.port, mediatest.Numbered(ssrc, mediatest.Efficient, 1))
		}
		want = append(want, stranger{last.Address, ssrc})
		// The loop stays busy, but the kernel's buffer must not be what is tested.
		mediatest.Await(t, "the reader", func() bool { return c.plane.Counters().DroppedUnknownSource == 2*uint64(ssrc+1) })
	}
	if queued := c.loop.Queued(); queued != 1 {
		t.Errorf("the crowd took %d places in the loop's queue", queued)
	}
	c.settle(last)
	if !slices.Equal(*heard, want) {
		t.Errorf("heard %v, want %v", *heard, want)
	}
}

func TestAFloodOfStrangersIsThinnedWithoutAllocating(t *testing.T) {
	c := newCall(t)
	heard, p := c.watchStrangers(), c.port.(*port)
	flooder, quiet := netip.MustParseAddrPort("192.0.2.1:1"), netip.MustParseAddrPort("192.0.2.2:2")
	s, datagram := p.strangers.Load(), punch(0)
	flood := func() {
		*heard, s.until = (*heard)[:0], 1<<62 // one interval, however slow the machine
		clear(s.seen)
		clear(s.counts)
		for n := range uint32(5000) {
			binary.BigEndian.PutUint32(datagram[4:], n/2)
			p.receive(flooder, datagram)
		}
		p.receive(quiet, datagram)
		c.loop.Drain()
	}
	flood()
	if allocations := testing.AllocsPerRun(10, flood); allocations != 0 || len(*heard) != maxPerAddress+1 || (*heard)[maxPerAddress].from != quiet {
		t.Errorf("%v allocations, %d reports", allocations, len(*heard))
	}
	*heard, s.until = nil, 0
	p.receive(quiet, datagram)
	c.loop.Drain()
	if len(*heard) != 1 {
		t.Errorf("in the next interval, heard %v", *heard)
	}
}

func TestStrangersWaitForAFullLoopAndStopAtClose(t *testing.T) {
	c := newCall(t)
	p, from := c.port.(*port), netip.MustParseAddrPort("192.0.2.1:1")
	var heard []uint32
	p.WatchStrangers(func(_ netip.AddrPort, ssrc uint32) {
		if heard = append(heard, ssrc); ssrc == 2 {
			p.Close()
		}
	})
	c.loop.Full.Store(true)
	p.receive(from, punch(1))
	c.loop.Full.Store(false)
	p.receive(from, punch(2))
	p.receive(from, punch(3))
	c.loop.Drain()
	if !slices.Equal(heard, []uint32{1, 2}) {
		t.Errorf("heard %v", heard)
	}
}

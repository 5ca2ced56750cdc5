package jitter

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"edged/engine/internal/media/internal/mediatest"
	"edged/engine/internal/media/packet"
	"edged/engine/internal/wire/amr"
)

const ms = time.Millisecond

type arrival struct {
	at     time.Duration
	header packet.Header
	frames [][]byte
}

// burst is frames first to last, one to a packet, from the given time. Sequence
// numbers follow the frames' numbers and timestamps follow the time. Both wrap early.
func burst(first, last int, at time.Duration) (packets []arrival) {
	for n := first; n <= last; n, at = n+1, at+20*ms {
		header := packet.Header{Sequence: uint16(n - 5), Timestamp: uint32(at/(20*ms)-7) * amr.FrameTicks, Marker: n == first}
		packets = append(packets, arrival{at, header, [][]byte{mediatest.Frame(n)}})
	}
	return packets
}

// outcome has a frame's number where speech was played, and 0 for a filler.
type outcome struct {
	played []int
	at     map[int]time.Duration
	firsts []int
	noData int
}

func play(t *testing.T, bursts ...[]arrival) outcome {
	packets := slices.Concat(bursts...)
	slices.SortStableFunc(packets, func(a, b arrival) int { return cmp.Compare(a.at, b.at) })
	o := outcome{at: map[int]time.Duration{}}
	var b Buffer
	for now := 15 * ms; len(packets) > 0 || !b.Idle(); now += 20 * ms {
		for ; len(packets) > 0 && packets[0].at <= now; packets = packets[1:] {
			b.Push(mediatest.Parse(t, mediatest.Datagram(packets[0].header, mediatest.Efficient, packets[0].frames...)), packets[0].at)
		}
		frame, kind := b.Pull(now)
		if kind == Silence {
			continue
		}
		n := mediatest.Number(frame.Bytes())
		o.played, o.at[n] = append(o.played, n), now
		if kind == First {
			o.firsts = append(o.firsts, n)
		}
		if kind == Filler && len(frame.Bytes()) > 0 {
			o.noData++
		}
	}
	for len(o.played) > 0 && o.played[len(o.played)-1] == 0 {
		o.played = o.played[:len(o.played)-1]
	}
	return o
}

func (o outcome) speech() []int {
	return slices.DeleteFunc(slices.Clone(o.played), func(n int) bool { return n == 0 })
}

func expect(t *testing.T, what string, got, want []int) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s %v\nwant %v", what, got, want)
	}
}

func TestCleanBurstStartsAtOnceAndCrossesTheWrap(t *testing.T) {
	o := play(t, burst(1, 50, 0))
	expect(t, "played", o.played, mediatest.Sequence(1, 50))
	if o.at[1] != 15*ms {
		t.Errorf("started at %v, want the first chance", o.at[1])
	}
}

func TestLossIsConcealedInPlace(t *testing.T) {
	packets := burst(1, 8, 0)
	expect(t, "played", play(t, packets[:2], packets[4:]).played, []int{1, 2, 0, 0, 5, 6, 7, 8})
}

func TestDuplicatesAreIgnored(t *testing.T) {
	late := burst(1, 30, 0)
	for i := range late {
		late[i].at += 70 * ms
	}
	expect(t, "played", play(t, burst(1, 30, 0), burst(1, 30, 0), late).played, mediatest.Sequence(1, 30))
}

func TestReorderingSparesFirstAndLastFrame(t *testing.T) {
	packets := burst(1, 10, 0)
	packets[0].at += 60 * ms
	packets[4].at += 25 * ms
	packets[9].at += 700 * ms
	o := play(t, packets)
	expect(t, "speech", o.speech(), mediatest.Sequence(1, 10))
	expect(t, "bursts began at", o.firsts, []int{1})
}

func TestSeveralFramesInAPacket(t *testing.T) {
	var packets []arrival
	for i := range 10 {
		n := 1 + 3*i
		header := packet.Header{Sequence: uint16(i), Timestamp: uint32(n) * amr.FrameTicks, Marker: i == 0}
		packets = append(packets, arrival{time.Duration(i) * 60 * ms, header, [][]byte{mediatest.Frame(n), mediatest.Frame(n + 1), mediatest.Frame(n + 2)}})
	}
	want := slices.Concat(mediatest.Sequence(1, 6), []int{0, 0, 0}, mediatest.Sequence(10, 30))
	expect(t, "played", play(t, packets[:2], packets[3:]).played, want)
}

func TestRedundantFramesPlayOnceAndMendLoss(t *testing.T) {
	packets := burst(1, 10, 0)
	for i := 1; i < len(packets); i++ {
		packets[i].header.Timestamp -= amr.FrameTicks
		packets[i].frames = [][]byte{mediatest.Frame(i), mediatest.Frame(i + 1)}
	}
	expect(t, "speech", play(t, packets[:4], packets[5:]).speech(), mediatest.Sequence(1, 10))
}

func TestDTXPauseKeepsItsLengthAndItsBurst(t *testing.T) {
	sid := [][]byte{{amr.SID.Header(), 1, 2, 3, 4, 5}}
	var pause []arrival
	for i := range 3 {
		p := burst(6+i, 6+i, time.Duration(100+160*i)*ms)[0]
		p.header.Marker, p.frames = false, sid
		pause = append(pause, p)
	}
	o := play(t, burst(1, 5, 0), pause, burst(9, 12, 500*ms))
	expect(t, "speech", o.speech(), []int{1, 2, 3, 4, 5, 9, 10, 11, 12})
	expect(t, "bursts began at", o.firsts, []int{1})
	if o.at[9] != 515*ms || o.noData != 17 {
		t.Errorf("speech resumed at %v after %d frames of comfort noise", o.at[9], o.noData)
	}
}

func TestBriefPauseIsConcealedAndLosesNothing(t *testing.T) {
	for _, pause := range []time.Duration{100 * ms, 180 * ms, 600 * ms} {
		packets := burst(1, 100, 0)
		for i := 30; i < len(packets); i++ {
			packets[i].at = max(packets[i].at, 600*ms+pause)
		}
		o := play(t, packets)
		expect(t, "speech", o.speech(), mediatest.Sequence(1, 100))
		expect(t, "bursts began at", o.firsts, []int{1})
		if concealed, want := len(o.played)-100, min(int(pause/(20*ms)), longestGap); concealed != want {
			t.Errorf("a pause of %v: %d frames concealed, want %d", pause, concealed, want)
		}
		if lag := o.at[100] - 99*20*ms; lag > pause+20*ms {
			t.Errorf("a pause of %v left playing %v behind", pause, lag)
		}
	}
}

func TestBacklogInOneGoIsPlayedWhole(t *testing.T) {
	packets := burst(1, capacity, 0)
	for i := range packets {
		packets[i].at = 0
	}
	expect(t, "played", play(t, packets).played, mediatest.Sequence(1, capacity))
}

func TestSkippedSilenceIsNotWaitedFor(t *testing.T) {
	second := burst(11, 20, 5*time.Second)
	for i := range second {
		second[i].at -= 4740 * ms
	}
	o := play(t, burst(1, 10, 0), second)
	expect(t, "bursts began at", o.firsts, []int{1, 11})
	if o.at[11] != 275*ms {
		t.Errorf("the second burst began at %v", o.at[11])
	}
}

func TestReusedSSRCWithNewNumbersIsHeard(t *testing.T) {
	for _, at := range []time.Duration{600 * ms, 700 * ms, 5 * time.Second} {
		for _, shift := range []uint16{0, 1, 10, 29, 30, 100, 1000, 40000} {
			second := burst(31, 60, 0) // its timestamps start again too
			for i := range second {
				second[i].at += at
				second[i].header.Sequence -= shift
			}
			o := play(t, burst(1, 30, 0), second)
			if !slices.Equal(o.speech(), mediatest.Sequence(1, 60)) || !slices.Equal(o.firsts, []int{1, 31}) {
				t.Errorf("at %v, %d back: played %v, bursts at %v", at, shift, o.played, o.firsts)
			}
		}
	}
}

func TestDelayGrowsWithJitterAndShrinksBetweenBursts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var bursts [][]arrival
	for i := range 8 {
		packets := burst(100*i+1, 100*i+100, time.Duration(i)*5*time.Second)
		for j := 1; j < len(packets) && i < 2; j++ {
			packets[j].at += time.Duration(random.IntN(80)) * ms
		}
		bursts = append(bursts, packets)
	}
	o := play(t, bursts...)
	if lost := 800 - len(o.speech()); lost > 3 {
		t.Errorf("%d frames were lost in learning", lost)
	}
	second := slices.Index(o.played, 101)
	expect(t, "the second jittery burst played", o.played[second:second+100], mediatest.Sequence(101, 200))
	if delay := o.at[701] - 35*time.Second; delay != 15*ms {
		t.Errorf("the delay is still %v after five clean bursts", delay)
	}
}

func TestBadNetworkNeverDisordersOrRepeats(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 2))
		var packets []arrival
		for i, p := range burst(1, 100, 0) {
			copies := random.IntN(3)
			if i == 0 || i == 99 {
				copies++
			}
			for range copies {
				late := p
				late.at += time.Duration(random.IntN(60)) * ms
				packets = append(packets, late)
			}
		}
		speech := play(t, packets).speech()
		if !slices.IsSorted(speech) || len(slices.Compact(slices.Clone(speech))) != len(speech) || speech[0] != 1 || speech[len(speech)-1] != 100 {
			t.Fatalf("seed %d: %v", seed, speech)
		}
	}
}

func FuzzBuffer(f *testing.F) {
	f.Add([]byte{1, 1, 0x81, 2, 2, 1, 0, 0, 0x80, 200, 9, 30})
	f.Fuzz(func(t *testing.T, script []byte) {
		var packets []arrival
		var at time.Duration
		for ; len(script) >= 3; script = script[3:] {
			at += time.Duration(script[2]&0x7f) * 4 * ms
			header := packet.Header{Sequence: uint16(int8(script[0])), Timestamp: uint32(int8(script[1])) * amr.FrameTicks, Marker: script[2] > 0x7f}
			packets = append(packets, arrival{at, header, [][]byte{mediatest.Frame(len(packets) + 1)}})
		}
		speech := play(t, packets).speech() // it returns only if the buffer empties
		slices.Sort(speech)
		if len(slices.Compact(slices.Clone(speech))) != len(speech) {
			t.Fatalf("a frame was played twice: %v", speech)
		}
	})
}

func TestALateEntryPlaysAtTheFirstChance(t *testing.T) {
	middle := burst(1, 9, 0)[8]
	var b Buffer
	b.Expect(maxDelay)
	b.EnterLate()
	b.Push(mediatest.Parse(t, mediatest.Datagram(middle.header, mediatest.Efficient, middle.frames...)), middle.at)
	if frame, kind := b.Pull(middle.at); kind != First || mediatest.Number(frame.Bytes()) != 9 {
		t.Errorf("got frame %d of kind %v, want the first frame, 9", mediatest.Number(frame.Bytes()), kind)
	}
}

//go:build cgo

package phone

import (
	"bytes"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"edged/engine/internal/media"
	"edged/engine/internal/media/packet"
	"edged/engine/internal/nat"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/amr"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
	"edged/hal"
	"edged/hal/codec"
	"edged/hal/telephony"
)

const eventType = 101

var (
	loopback = netip.MustParseAddr("127.0.0.1")
	format   = amr.Format{PayloadType: 97, Packing: amr.OctetAligned}
)

// counting counts the frames that the real codecs convert.
type counting struct {
	hal.Codec
	decoded, encoded int
}

type countingDecoder struct {
	hal.Decoder
	count *int
}

func (d countingDecoder) Decode(frame *hal.Frame, coded []byte) {
	*d.count++
	d.Decoder.Decode(frame, coded)
}

type countingCoder struct {
	hal.PhoneCoder
	count *int
}

func (c countingCoder) Encode(dst []byte, frame *hal.Frame) []byte {
	*c.count++
	return c.PhoneCoder.Encode(dst, frame)
}

func (c *counting) NewDecoder() (hal.Decoder, error) {
	decoder, err := c.Codec.NewDecoder()
	return countingDecoder{decoder, &c.decoded}, err
}

func (c *counting) NewCoder(name hal.PhoneCodec) (hal.PhoneCoder, error) {
	coder, err := telephony.Codecs{}.NewCoder(name)
	return countingCoder{coder, &c.encoded}, err
}

// room is phones in one call, whose time passes only when a test says so.
type room struct {
	testing.TB
	counting
	converter *Converter
	plane     *media.Plane
	// far is every phone's handset, and call the call's port.
	far, call *net.UDPConn
	phones    []*Phone
	lines     []*line
	digits    string
	presses   []bool

	speech []byte
	header packet.Header
	buffer [packet.MaxSize]byte
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func addressOf(c *net.UDPConn) netip.AddrPort { return c.LocalAddr().(*net.UDPAddr).AddrPort() }

func newRoom(tb testing.TB, codecs ...hal.PhoneCodec) *room {
	listen := func() *net.UDPConn {
		c := must(net.ListenUDP("udp4", net.UDPAddrFromAddrPort(netip.AddrPortFrom(loopback, 0))))
		tb.Cleanup(func() { c.Close() })
		return c
	}
	r := &room{TB: tb, counting: counting{Codec: must(codec.New())}, far: listen(), call: listen()}
	post := func(func()) bool { return true }
	r.converter, r.plane = NewConverter(&r.counting, &r.counting), media.NewPlane(media.Config{Address: loopback, Post: post})
	tb.Cleanup(r.converter.Close)
	for _, c := range codecs {
		p := must(Open(Config{
			Converter: r.converter, Outside: r.plane, Inside: r.plane, Post: post, Settings: settings.DefaultPhone(),
			PTT: func(down bool) { r.presses = append(r.presses, down) }, Dialled: func(digit byte) { r.digits += string(digit) },
		}))
		close(p.stop)
		p.ticking.Wait()
		p.stop = make(chan struct{})
		tb.Cleanup(p.Close)
		p.Connect(sdp.PhoneTerms{
			Audio: addressOf(r.far), Formats: []sdp.PhoneFormat{{Codec: c}}, Events: []sdp.EventFormat{{PayloadType: eventType}}, Sends: true, Receives: true,
		}, signal.Target{Flow: signal.Flow{Remote: addressOf(r.far)}})
		l := must(p.Open(nil, func(uint32) {})).(*line)
		l.Connect(addressOf(r.call), format, []amr.Format{format})
		r.phones, r.lines = append(r.phones, p), append(r.lines, l)
	}
	tb.Cleanup(r.plane.Close)
	var hum hal.Frame
	for i := range hum {
		hum[i] = int16(8000 * math.Sin(float64(i)*math.Pi/8))
	}
	encoder := must(r.NewEncoder())
	defer encoder.Close()
	r.speech = make([]byte, hal.MaxCodedFrame)
	r.speech = r.speech[:encoder.Encode(r.speech, &hum, amr.MaxMode)]
	return r
}

// talk relays an MCPTT talker's next frame to each phone.
func (r *room) talk() {
	r.header.Sequence++
	r.header.Timestamp += amr.FrameTicks
	datagram := must(amr.Pack(r.header.Append(r.buffer[:0], format.PayloadType), format.Packing, r.speech))
	for _, l := range r.lines {
		l.receive(l.remote, datagram)
	}
}

// settle sends the silence that each phone gets as it connects, and does not count it.
func (r *room) settle() {
	for _, p := range r.phones {
		for range settling {
			p.soundTones(0)
		}
	}
	r.encoded = 0
}

func (r *room) read(from *net.UDPConn) []byte {
	datagram := make([]byte, 1500)
	_ = from.SetReadDeadline(time.Now().Add(30 * time.Second))
	return datagram[:must(from.Read(datagram))]
}

func fromPhone(payloadType uint8, sequence uint16, timestamp uint32, payload ...byte) []byte {
	return append(packet.Header{SSRC: 2, Sequence: sequence, Timestamp: timestamp}.Append(nil, payloadType), payload...)
}

func TestFiftyPhonesCostOneConversionForEachCodec(t *testing.T) {
	r := newRoom(t, slices.Repeat([]hal.PhoneCodec{hal.Opus, hal.PCMU}, 25)...)
	const frames = 100
	r.talk()
	if n := testing.AllocsPerRun(frames-2, r.talk); n > 0 {
		t.Errorf("%v allocations for a frame", n)
	}
	if r.decoded != frames || r.encoded != 2*frames {
		t.Errorf("%d frames were decoded %d times and encoded %d times", frames, r.decoded, r.encoded)
	}
}

func TestFiftyG722PhonesShareABurstFromItsStart(t *testing.T) {
	r := newRoom(t, slices.Repeat([]hal.PhoneCodec{hal.G722}, 50)...)
	r.settle()
	const frames = 20
	for range frames {
		r.talk()
		r.phones[0].ear.speechUntil = 0 // as when a frame is held up
	}
	if r.encoded != settling+frames {
		t.Errorf("%d frames were encoded %d times", frames, r.encoded)
	}
}

// speaker is the first phone, which has the floor. Its listener is the second.
type speaker struct {
	*room
	datagram []byte
}

func newSpeaker(t *testing.T, talks, listens hal.PhoneCodec) speaker {
	s := speaker{newRoom(t, talks, listens), fromPhone(0, 0, 0)}
	coder := must(telephony.Codecs{}.NewCoder(talks))
	defer coder.Close()
	s.datagram = append(s.datagram, coder.Encode(make([]byte, 0, hal.MaxPhonePayload), &hal.Frame{100: 9000})...)
	s.say() // before the press
	s.phones[0].Hold()
	s.phones[0].Transmit(s.lines[0], 7)
	return s
}

// say reports whether the listener was sent the frame from the talker's own buffer.
func (s speaker) say() bool {
	s.datagram[3]++
	s.phones[0].mouth.due, s.phones[1].ear.message[0].Payload = 0, nil
	s.bridgePause()
	s.phones[0].receive(s.phones[0].terms.Audio, s.datagram)
	sent := s.phones[1].ear.message[0].Payload
	return len(sent) > 0 && &sent[0] == &s.datagram[packet.HeaderSize]
}

func (s speaker) relay() {
	datagram := s.read(s.call)
	s.bridgePause()
	s.lines[1].receive(addressOf(s.call), datagram)
}

// bridgePause keeps a slow machine from making a pause in the speech.
func (s speaker) bridgePause() {
	if e := &s.phones[1].ear; e.speechUntil > 0 {
		e.speechUntil = time.Hour
	}
}

func TestPhoneWithTheTalkersCodecIsSentFromTheTalkersBuffer(t *testing.T) {
	for codec := range hal.PhoneCodecCount {
		s, start := newSpeaker(t, codec, codec), 1
		if codec == hal.G722 {
			start = settling + 1
		}
		for n := range start + 5 {
			if n == start {
				s.decoded, s.encoded = 0, 0
			}
			direct := s.say()
			s.relay()
			got := s.read(s.far)
			if n >= start && (!direct || !bytes.Equal(got[packet.HeaderSize:], s.datagram[packet.HeaderSize:])) {
				t.Fatalf("%v: frame %d was copied or changed", codec, n)
			}
		}
		if s.decoded+s.encoded > 0 {
			t.Errorf("%v: %d conversions", codec, s.decoded+s.encoded)
		}
		if n := testing.AllocsPerRun(20, func() {
			s.phones[1].ear.relayed = s.phones[1].ear.timestamp
			s.say()
		}); n > 0 {
			t.Errorf("%v: %v allocations for a frame", codec, n)
		}
	}
}

func TestOnlyWhatTheRelayPassesIsOverheard(t *testing.T) {
	s := newSpeaker(t, hal.PCMU, hal.PCMU)
	if s.say() {
		t.Error("a talker was heard before the relay had passed anything")
	}
	s.relay()
	first := s.phones[1].ear.header.Sequence
	if !s.say() || s.say() {
		t.Error("the talker must be heard for one frame beyond the relay's last, and no more")
	}
	s.relay()
	s.relay()
	if sent := s.phones[1].ear.header.Sequence - first; sent != 2 {
		t.Errorf("2 frames were sent as %d", sent)
	}
	if s.phones[1].Play(route.DeniedTone); s.say() {
		t.Error("a frame was sent without its tone")
	}

	s = newSpeaker(t, hal.PCMU, hal.PCMA)
	s.say()
	if s.relay(); s.say() {
		t.Error("a frame was sent in another codec")
	}
}

func TestToneIsOnePhonesAlone(t *testing.T) {
	r := newRoom(t, hal.PCMU, hal.PCMU, hal.PCMU)
	r.phones[1].Play(route.DeniedTone)
	r.talk()
	first, second, third := r.read(r.far)[packet.HeaderSize:], r.read(r.far)[packet.HeaderSize:], r.read(r.far)[packet.HeaderSize:]
	if !bytes.Equal(first, third) || bytes.Equal(first, second) {
		t.Errorf("got %x\n%x\n%x", first, second, third)
	}
	r.phones[1].soundTones(time.Hour)
	if r.read(r.far); slices.Max(r.phones[1].ear.sound[:]) < 5000 {
		t.Error("the tone stopped with the speech")
	}
}

func TestDigitCountsOnceAndOnlyFromThePhone(t *testing.T) {
	r := newRoom(t, hal.PCMU)
	for i, e := range [][2]byte{{1, 10}, {1, 10}, {1, 10}, {2, 9}, {3, 9}, {4, 16}, {5, 11}} {
		r.phones[0].receive(addressOf(r.far), fromPhone(eventType, uint16(i+1), uint32(e[0]), e[1], 0, 0, 0))
	}
	r.phones[0].receive(addressOf(r.far), fromPhone(eventType, 3, 1, 10, 0, 0, 0))
	r.phones[0].receive(addressOf(r.call), fromPhone(eventType, 20, 9, 10, 0, 0, 0))
	if r.digits != "*99#" || !slices.Equal(r.presses, []bool{true, false}) {
		t.Errorf("got %q and %v", r.digits, r.presses)
	}
}

func TestQuietPhoneBehindANATIsFoundByAnyPacket(t *testing.T) {
	const comfortNoise = 13
	for _, opener := range [][]byte{fromPhone(comfortNoise, 1, 0, 70), fromPhone(0, 1, 0)} {
		r := newRoom(t, hal.PCMU)
		p, terms := r.phones[0], r.phones[0].terms
		terms.Audio = netip.MustParseAddrPort("192.0.2.9:4000")
		p.Connect(terms, signal.Target{Flow: signal.Flow{Remote: addressOf(r.far)}, BehindNAT: true})
		if p.receive(addressOf(r.far), opener); p.latch.Address(nat.Voice) != addressOf(r.far) {
			t.Errorf("after %x its voice goes to %v", opener, p.latch.Address(nat.Voice))
		}
	}
}

func FuzzPhonePacket(f *testing.F) {
	f.Add(fromPhone(0, 1, 0, 0xff, 0xff), uint8(0))
	f.Add(fromPhone(0, 1, 0, make([]byte, 1400)...), uint8(1))
	f.Add(fromPhone(eventType, 1, 0), uint8(2))
	f.Fuzz(func(t *testing.T, datagram []byte, codec uint8) {
		r := newRoom(t, hal.PhoneCodec(codec)%hal.PhoneCodecCount)
		if r.phones[0].receive(addressOf(r.far), datagram); len(r.phones[0].mouth.sound) >= hal.FrameSamples {
			t.Error("a whole frame was left over")
		}
	})
}

// BenchmarkPhones includes each phone's send.
func BenchmarkPhones(b *testing.B) {
	for _, codec := range []hal.PhoneCodec{hal.Opus, hal.G722, hal.PCMU} {
		var alone float64
		for _, count := range []int{1, 50} {
			b.Run(fmt.Sprint(codec, "/", count), func(b *testing.B) {
				r := newRoom(b, slices.Repeat([]hal.PhoneCodec{codec}, count)...)
				r.settle()
				for b.Loop() {
					r.talk()
				}
				each := float64(b.Elapsed()) / float64(b.N)
				if count == 1 {
					alone = each
				}
				b.ReportMetric(float64(r.decoded)/float64(b.N), "decodes/frame")
				b.ReportMetric(float64(r.encoded)/float64(b.N), "encodes/frame")
				b.ReportMetric(each/alone, "x-one-phone")
			})
		}
	}
}

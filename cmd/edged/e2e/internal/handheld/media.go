package handheld

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"iter"
	"math/rand/v2"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const (
	frameTime  = 20 * time.Millisecond
	frameTicks = 320
	rtpHeader  = 12
	markerBit  = 0x80
)

// Media is a voice socket and a floor socket. SIPp, which speaks no floor
// control, is lent one too.
type Media struct {
	tb           testing.TB
	voice, floor *socket
	server       netip.Addr
	floorSSRC    uint32
	voiceSSRC    atomic.Uint32
	messages     inbox[Floor]
	packets      inbox[Packet]
	keys         keys

	mutex            sync.Mutex
	format           Format
	voiceTo, floorTo netip.AddrPort
	sequence         uint16
	timestamp        uint32
}

// NewMedia opens the sockets until the test ends.
func NewMedia(tb testing.TB, host netip.Addr, format Format, tap Tap) *Media {
	tb.Helper()
	return newMedia(tb, host, format, "", tap)
}

func newMedia(tb testing.TB, host netip.Addr, format Format, suite Suite, tap Tap) *Media {
	tb.Helper()
	format.PayloadType = cmp.Or(format.PayloadType, 97)
	m := &Media{
		tb: tb, voice: listen(tb, host, VoiceChannel, tap), floor: listen(tb, host, FloorChannel, tap),
		server: host, format: format, floorSSRC: rand.Uint32(), keys: keys{suite: suite},
		// Both wrap within the first burst.
		sequence: 1<<16 - 10, timestamp: 1<<32 - 20*frameTicks,
	}
	m.voiceSSRC.Store(m.floorSSRC)
	go m.voice.serve(m.keys.opening(m.packets.put))
	go m.floor.serve(m.keys.opening(m.receiveFloor))
	return m
}

// Ports returns the local ports.
func (m *Media) Ports() (voice, floor uint16) { return m.voice.local.Port(), m.floor.local.Port() }

// Format returns what is offered, or has been agreed.
func (m *Media) Format() Format {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.format
}

// Offer is SDP, which asks for the floor if talk is set.
func (m *Media) Offer(talk bool) string {
	m.keys.renew()
	if talk {
		return m.describe("mc_queueing;mc_priority=5;mc_implicit_request")
	}
	return m.describe("mc_queueing;mc_priority=5")
}

// Answer is the SDP that accepts the offer in request, in the handheld's packing.
func (m *Media) Answer(request *Message) string {
	m.Connect(request)
	return m.describe(strings.Join(echoed.FindAllString(request.Part(SDPType), -1), ";"))
}

func (m *Media) describe(floorParameters string) string {
	host, format := m.voice.local.Addr(), m.Format()
	address := fmt.Sprintf("IN IP%d %v", map[bool]int{true: 4, false: 6}[host.Is4()], host)
	voice, floor := m.Ports()
	profile, crypto := m.keys.describe()
	lines := []string{
		"v=0", "o=- 1 1 " + address, "s=-", "c=" + address, "t=0 0",
		fmt.Sprintf("m=audio %d %s %d", voice, profile, format.PayloadType), "i=speech",
		fmt.Sprintf("a=rtpmap:%d AMR-WB/16000", format.PayloadType),
	}
	lines = append(lines, crypto...)
	if format.OctetAligned {
		lines = append(lines, fmt.Sprintf("a=fmtp:%d octet-align=1", format.PayloadType))
	}
	lines = append(lines, fmt.Sprintf("m=application %d udp MCPTT", floor))
	if floorParameters != "" {
		lines = append(lines, "a=fmtp:MCPTT "+floorParameters)
	}
	return strings.Join(lines, "\r\n") + "\r\n"
}

var (
	echoed         = regexp.MustCompile(`mc_queueing|mc_priority=\d+`)
	connectionLine = regexp.MustCompile(`c=IN IP[46] (\S+)`)
	voiceLine      = regexp.MustCompile(`m=audio (\d+) RTP/S?AVP`)
	floorLine      = regexp.MustCompile(`m=application (\d+) udp MCPTT`)
	amrLine        = regexp.MustCompile(`a=rtpmap:(\d+) AMR-WB/16000`)
)

// Connect follows the gateway's offer or answer in message, if there is one. It
// sends only to the gateway's host, whatever the SDP says.
func (m *Media) Connect(message *Message) {
	sdp := message.Part(SDPType)
	if sdp == "" {
		return
	}
	if !m.keys.learn(sdp, message.Status() == 0) {
		m.tb.Errorf("want a key for %s; the SDP is:\n%s", m.keys.suite, sdp)
	}
	find := func(line *regexp.Regexp) string { return append(line.FindStringSubmatch(sdp), "", "")[1] }
	host := m.server
	voice, _ := strconv.ParseUint(find(voiceLine), 10, 16)
	floor, _ := strconv.ParseUint(find(floorLine), 10, 16)
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for _, match := range amrLine.FindAllStringSubmatch(sdp, -1) {
		aligned := regexp.MustCompile(`a=fmtp:` + match[1] + ` .*octet-align=1`).MatchString(sdp)
		if aligned == m.format.OctetAligned && find(connectionLine) == host.String() && voice != 0 && floor != 0 {
			m.format.PayloadType, _ = strconv.Atoi(match[1])
			m.voiceTo, m.floorTo = netip.AddrPortFrom(host, uint16(voice)), netip.AddrPortFrom(host, uint16(floor))
			return
		}
	}
	m.tb.Errorf("want voice as %+v and floor control, at %v; the SDP is:\n%s", m.format, host, sdp)
}

func (m *Media) remote() (voice, floor netip.AddrPort) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return m.voiceTo, m.floorTo
}

// WriteVoice sends a datagram as it is.
func (m *Media) WriteVoice(data []byte) {
	to, _ := m.remote()
	m.voice.send(data, to)
}

// WriteFloor sends a datagram as it is.
func (m *Media) WriteFloor(data []byte) {
	_, to := m.remote()
	m.floor.send(data, to)
}

// Speak sends frames at their pace, with or without the floor. Any goroutine may call it.
func (m *Media) Speak(frames []Frame) { m.Stream(slices.All(frames)) }

// SpeakAhead sends frames at once, 400 ms of them in a packet. It is for a listener
// that plays in real time, which would conceal a stall between two single frames.
func (m *Media) SpeakAhead(frames []Frame) {
	first := true
	for some := range slices.Chunk(frames, int(400*time.Millisecond/frameTime)) {
		m.WriteVoice(m.keys.seal(VoiceChannel, m.voicePacket(first, some...)))
		first = false
	}
}

// Stream is Speak for frames that are made as they fall due, numbered from 0.
func (m *Media) Stream(frames iter.Seq2[int, Frame]) {
	start := time.Now()
	for i, frame := range frames {
		m.WriteVoice(m.keys.seal(VoiceChannel, m.voicePacket(i == 0, frame)))
		time.Sleep(time.Until(start.Add(time.Duration(i+1) * frameTime)))
	}
}

func (m *Media) voicePacket(first bool, frames ...Frame) []byte {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.sequence++
	packet := []byte{0x80, byte(m.format.PayloadType)}
	if first {
		packet[1] |= markerBit
	}
	packet = binary.BigEndian.AppendUint16(packet, m.sequence)
	packet = binary.BigEndian.AppendUint32(packet, m.timestamp)
	packet = binary.BigEndian.AppendUint32(packet, m.voiceSSRC.Load())
	m.timestamp += uint32(len(frames)) * frameTicks
	return append(packet, m.format.pack(frames)...)
}

// Heard returns the frames so far, in order of arrival. Each packet must be in
// the agreed format, and follow the one before it from the same source.
func (m *Media) Heard() (heard []Frame) {
	m.tb.Helper()
	format, last := m.Format(), map[uint32]uint16{}
	for i, p := range m.packets.all() {
		if len(p.Data) <= rtpHeader || p.Data[0] != 0x80 || int(p.Data[1]&^markerBit) != format.PayloadType {
			m.tb.Fatalf("voice packet %d is not RTP of type %d: %x", i, format.PayloadType, p.Data)
		}
		sequence, source := binary.BigEndian.Uint16(p.Data[2:]), binary.BigEndian.Uint32(p.Data[8:])
		if before, known := last[source]; known && sequence != before+1 {
			m.tb.Fatalf("voice packet %d has number %d, after %d", i, sequence, before)
		}
		last[source] = sequence
		frames, err := format.unpack(p.Data[rtpHeader:])
		if err != nil {
			m.tb.Fatalf("voice packet %d is not %+v: %v: %x", i, format, err, p.Data)
		}
		heard = append(heard, frames...)
	}
	return heard
}

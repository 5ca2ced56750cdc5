package phone

import (
	"bytes"
	"net/netip"
	"slices"
	"sync"
	"time"

	"edged/engine/internal/wire/amr"
	"edged/hal"
)

const (
	// slots is how many frames one listener may lag another and share its work.
	slots = 64
	// A stream that has been idle this long goes to the next talker.
	streamIdle = 2 * time.Second
	// maxStreams bounds the memory of talkers who keep changing their SSRC.
	maxStreams = 64
	// burstGap is the pause after which a decoder's memory is of no use.
	burstGap = 10 * amr.FrameTicks
)

// Converter turns each talker's frame into each codec once, for whichever phone
// asks first, and gives the others the same bytes.
type Converter struct {
	codec     hal.Codec
	telephony hal.Telephony

	mu      sync.Mutex
	streams []*stream
	phones  []*Phone
}

// talker is known by the port of its call, so that no other call can pose as it.
type talker struct {
	call netip.AddrPort
	ssrc uint32
}

// stream is one talker's speech at one point in time. A phone that is catching
// up has another.
type stream struct {
	talker  talker
	last    uint32 // the latest timestamp
	used    time.Time
	decoder hal.Decoder
	coders  coders
	// settled says that the G.722 encoder is ready for the present burst.
	settled bool
	frames  int // of the present burst
	slots   [slots]slot
}

// slot is one frame in every form that has been wanted.
type slot struct {
	timestamp    uint32
	speech       payload // AMR-WB's storage form
	sound        hal.Frame
	coded        [hal.PhoneCodecCount]payload
	afterSilence bool
}

// payload is empty until it is known.
type payload struct {
	size int
	data [hal.MaxPhonePayload]byte
}

func (p *payload) bytes() []byte { return p.data[:p.size] }

func (p *payload) set(data []byte) { p.size = copy(p.data[:], data) }

func (p *payload) encode(coder hal.PhoneCoder, sound *hal.Frame) {
	p.size = len(coder.Encode(p.data[:0], sound))
}

// coders are made as they are needed.
type coders [hal.PhoneCodecCount]hal.PhoneCoder

// of returns nil if the coder cannot be made.
func (c *coders) of(codec hal.PhoneCodec, telephony hal.Telephony) hal.PhoneCoder {
	if c[codec] == nil {
		c[codec], _ = telephony.NewCoder(codec) // a codec that was offered fails only for want of memory
	}
	return c[codec]
}

func (c *coders) close() {
	for i, coder := range c {
		if coder != nil {
			coder.Close()
			c[i] = nil
		}
	}
}

// NewConverter returns a Converter for all of a gateway's phones.
func NewConverter(codec hal.Codec, telephony hal.Telephony) *Converter {
	return &Converter{codec: codec, telephony: telephony}
}

// Close is called once every phone is closed.
func (c *Converter) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range c.streams {
		s.decoder.Close()
		s.coders.close()
	}
	c.streams = nil
}

// convert puts a frame's payload in out. afterSilence says that it is from a G.722
// encoder that had only silence before it.
func (c *Converter) convert(from talker, timestamp uint32, speech []byte, codec hal.PhoneCodec, out *payload) (afterSilence, made bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	s, frame := c.find(from, timestamp, speech)
	if frame == nil {
		if s, frame = c.add(from, timestamp, speech); frame == nil {
			return false, false
		}
		s.decoder.Decode(&frame.sound, frame.speech.bytes())
	}
	coded := &frame.coded[codec]
	if coded.size == 0 {
		if coder := s.coders.of(codec, c.telephony); coder != nil {
			if codec == hal.G722 && !s.settled {
				// Silence is what each phone's decoder has most likely had.
				for range settling {
					coded.encode(coder, &silence)
				}
				s.settled, frame.afterSilence = true, true
			}
			coded.encode(coder, &frame.sound)
		}
	}
	out.set(coded.bytes())
	return frame.afterSilence, out.size > 0
}

var silence hal.Frame

// recall finds the sound of a recent frame.
func (c *Converter) recall(from talker, timestamp uint32, sound *hal.Frame) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, frame := c.find(from, timestamp, nil)
	if frame != nil {
		*sound = frame.sound
	}
	return frame != nil
}

// supply takes a phone's frame before it is relayed, so that phones with the same
// codec get the very bytes that it sent, and the others are spared AMR-WB's loss.
// It returns the phones to offer those bytes to. The start of a burst in G.722 is
// encoded again, since no listener's decoder is yet in step with the talker's encoder.
func (c *Converter) supply(from talker, timestamp uint32, speech []byte, original *spoken) []*Phone {
	c.mu.Lock()
	defer c.mu.Unlock()
	s, frame := c.add(from, timestamp, speech)
	if frame == nil {
		return nil
	}
	if frame.sound = original.sound; original.payload.size == 0 || original.codec == hal.G722 && s.frames <= settling {
		return nil
	}
	frame.coded[original.codec] = original.payload
	return c.phones
}

// enlist and dismiss leave a list that supply has returned as it is.
func (c *Converter) enlist(p *Phone) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.phones = append(slices.Clip(c.phones), p)
}

func (c *Converter) dismiss(p *Phone) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.phones = slices.DeleteFunc(slices.Clone(c.phones), func(other *Phone) bool { return other == p })
}

func (s *stream) slotOf(timestamp uint32) *slot { return &s.slots[timestamp/amr.FrameTicks%slots] }

// find takes any speech if speech is nil.
func (c *Converter) find(from talker, timestamp uint32, speech []byte) (*stream, *slot) {
	for _, s := range c.streams {
		if frame := s.slotOf(timestamp); s.talker == from && frame.timestamp == timestamp && (speech == nil || bytes.Equal(frame.speech.bytes(), speech)) {
			return s, frame
		}
	}
	return nil, nil
}

// add puts a frame in the talker's stream that it follows most closely.
func (c *Converter) add(from talker, timestamp uint32, speech []byte) (*stream, *slot) {
	var best *stream
	for _, s := range c.streams {
		if s.talker == from && int32(timestamp-s.last) > 0 && (best == nil || timestamp-s.last < timestamp-best.last) {
			best = s
		}
	}
	now := time.Now()
	if best == nil {
		if best = c.vacant(now); best == nil {
			return nil, nil
		}
		best.talker, best.settled, best.frames = from, false, 0
	} else if timestamp-best.last > burstGap {
		best.decoder.Reset()
		best.settled, best.frames = false, 0
	}
	best.last, best.used = timestamp, now
	best.frames++
	frame := best.slotOf(timestamp)
	*frame = slot{timestamp: timestamp}
	frame.speech.set(speech)
	return best, frame
}

// vacant returns a stream that remembers nothing of an earlier talker.
func (c *Converter) vacant(now time.Time) *stream {
	var oldest *stream
	for _, s := range c.streams {
		if oldest == nil || s.used.Before(oldest.used) {
			oldest = s
		}
	}
	if oldest != nil && (now.Sub(oldest.used) > streamIdle || len(c.streams) == maxStreams) {
		oldest.decoder.Reset()
		oldest.coders.close()
		clear(oldest.slots[:])
		return oldest
	}
	decoder, err := c.codec.NewDecoder()
	if err != nil {
		return nil
	}
	s := &stream{decoder: decoder}
	c.streams = append(c.streams, s)
	return s
}

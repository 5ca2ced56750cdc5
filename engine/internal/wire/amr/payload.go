package amr

import "errors"

const (
	// MaxFrames is the most frames in a payload: 400 ms, well over the
	// customary maxptime of 240.
	MaxFrames = 20
	// MaxPayloadSize is the largest payload in either packing.
	MaxPayloadSize = 1 + MaxFrames*MaxFrameSize
)

// The errors carry no detail, so that a stream of bad packets allocates nothing.
var (
	ErrShort      = errors.New("amr: shorter than its header says")
	ErrLong       = errors.New("amr: longer than its header says")
	ErrFrameType  = errors.New("amr: reserved frame type")
	ErrFrameCount = errors.New("amr: a payload holds 1 to 20 frames")
)

const (
	requestBits = 4    // CMR
	entryBits   = 6    // F, FT and Q
	noRequest   = 0xf0 // CMR 15
)

// Payload is a parsed payload (RFC 4867 4.3 and 4.4, one channel, without
// interleaving or CRCs). It points into the bytes that it was parsed from.
type Payload struct {
	data    []byte
	count   int
	headers [MaxFrames]byte   // in the storage form
	offsets [MaxFrames]uint16 // of each frame in data, in bits
}

// width is the room that a part of so many bits takes.
func (p Packing) width(bits int) int {
	if p == OctetAligned {
		return octets(bits) * 8
	}
	return bits
}

// Unmarshal checks data and parses it in place. The length must be exact
// (RFC 4867 4.5.1), which also catches most payloads in the other packing.
// After an error p holds no frames.
func (p *Payload) Unmarshal(data []byte, packing Packing) error {
	p.data, p.count = data, 0
	offset, count := packing.width(requestBits), 0
	for follows := true; follows; count++ {
		if offset+entryBits > len(data)*8 {
			return ErrShort
		}
		if count == MaxFrames {
			return ErrFrameCount
		}
		entry := octetAt(data, offset)
		if TypeOf(entry).reserved() {
			return ErrFrameType
		}
		p.headers[count], follows = entry&typeAndGood, entry&followsBit != 0
		offset += packing.width(entryBits)
	}
	for i, header := range p.headers[:count] {
		p.offsets[i] = uint16(offset)
		offset += packing.width(frameBits[TypeOf(header)])
	}
	switch size := octets(offset); {
	case len(data) < size:
		return ErrShort
	case len(data) > size:
		return ErrLong
	}
	p.count = count
	return nil
}

// Frames counts the payload's frames, each of 20 ms.
func (p *Payload) Frames() int { return p.count }

// AppendFrame appends frame i in the storage form.
func (p *Payload) AppendFrame(dst []byte, i int) []byte {
	w := bitWriter{out: append(dst, p.headers[i])}
	w.copy(p.data, int(p.offsets[i]), frameBits[TypeOf(p.headers[i])])
	return w.out
}

// Append appends the payload in the given packing, with its mode request.
func (p *Payload) Append(dst []byte, packing Packing) []byte {
	w := beginPayload(dst, packing, p.data[0], p.headers[:p.count])
	for i, header := range p.headers[:p.count] {
		w.copy(p.data, int(p.offsets[i]), frameBits[TypeOf(header)])
		w.endPart(packing)
	}
	return w.out
}

// Pack appends a payload made of frames in the storage form, with no mode
// request. After an error dst is as it was.
func Pack(dst []byte, packing Packing, frames ...[]byte) ([]byte, error) {
	if len(frames) == 0 || len(frames) > MaxFrames {
		return dst, ErrFrameCount
	}
	var headers [MaxFrames]byte
	for i, frame := range frames {
		if err := checkStored(frame); err != nil {
			return dst, err
		}
		headers[i] = frame[0] & typeAndGood
	}
	w := beginPayload(dst, packing, noRequest, headers[:len(frames)])
	for _, frame := range frames {
		w.copy(frame, 8, frameBits[TypeOf(frame[0])])
		w.endPart(packing)
	}
	return w.out, nil
}

func checkStored(frame []byte) error {
	if len(frame) == 0 {
		return ErrShort
	}
	kind := TypeOf(frame[0])
	switch size := 1 + octets(frameBits[kind]); {
	case kind.reserved():
		return ErrFrameType
	case len(frame) < size:
		return ErrShort
	case len(frame) > size:
		return ErrLong
	}
	return nil
}

// beginPayload writes the mode request and the table of contents.
func beginPayload(dst []byte, packing Packing, request byte, headers []byte) bitWriter {
	w := bitWriter{out: dst}
	w.write(request, requestBits)
	w.endPart(packing)
	for i, entry := range headers {
		if i < len(headers)-1 {
			entry |= followsBit
		}
		w.write(entry, entryBits)
		w.endPart(packing)
	}
	return w
}

package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/zaf/g711"
)

// Format tags, RFC 2361.
const (
	tagPCM        = 0x0001
	tagFloat      = 0x0003
	tagALaw       = 0x0006
	tagMuLaw      = 0x0007
	tagExtensible = 0xfffe
)

const minRate, maxRate = 4000, 384000

var compressions = map[uint16]string{
	0x0002: "Microsoft ADPCM", 0x0011: "IMA ADPCM", 0x0031: "GSM 6.10", 0x0050: "MPEG audio",
	0x0055: "MP3", 0x0064: "G.726", 0x00ff: "AAC", 0x028f: "G.722", 0x2000: "AC-3",
}

// format is a fmt chunk.
type format struct {
	rate, channels int
	width          int // of one sample, in octets
	// sample reads one sample, on the scale of 16 bits.
	sample func([]byte) float32
}

func parseFormat(chunk []byte, order binary.ByteOrder) (format, error) {
	const plainSize, subformatAt = 16, 24
	if len(chunk) < plainSize || order.Uint16(chunk) == tagExtensible && len(chunk) < subformatAt+4 {
		return format{}, errors.New("the WAV file's fmt chunk is cut short: copy or record the file again")
	}
	tag := order.Uint16(chunk)
	if tag == tagExtensible {
		// The tag is one half of the GUID's first field; RIFX writers differ on which.
		tag = order.Uint16(chunk[subformatAt:]) | order.Uint16(chunk[subformatAt+2:])
	}
	if tag != tagPCM && tag != tagFloat && tag != tagALaw && tag != tagMuLaw {
		name, known := compressions[tag]
		if !known {
			name = fmt.Sprintf("format 0x%04x", tag)
		}
		return format{}, fmt.Errorf("the WAV file is compressed (%s): %s", name, convertAdvice)
	}
	channels, rate := int(order.Uint16(chunk[2:])), order.Uint32(chunk[4:])
	block, bits := int(order.Uint16(chunk[12:])), int(order.Uint16(chunk[14:]))
	if channels == 0 {
		return format{}, errors.New("the WAV file says that it has no channels: record it again")
	}
	if rate < minRate || rate > maxRate {
		return format{}, fmt.Errorf("the WAV file's sample rate is %d Hz, outside %d to %d Hz: %s", rate, minRate, maxRate, convertAdvice)
	}
	f := format{rate: int(rate), channels: channels, width: (bits + 7) / 8}
	f.sample = sampleReader(tag, f.width, order)
	if tag == tagPCM && bits == 24 && block == 4*channels && len(chunk) < subformatAt {
		// ALSA's S24_LE, as arecord writes it: the low three octets of four.
		f.width = 4
		f.sample = func(b []byte) float32 { return float32(int32(order.Uint32(b)<<8)) / (1 << 16) }
	} else if tag == tagPCM && bits > 16 && block == 4*channels {
		f.width, f.sample = 4, sampleReader(tag, 4, order)
	}
	if f.sample == nil {
		return format{}, fmt.Errorf("the WAV file has %d-bit samples, which format %d does not allow: %s", bits, tag, convertAdvice)
	}
	return f, nil
}

// sampleReader returns nil for a width that the encoding does not have.
func sampleReader(tag uint16, width int, order binary.ByteOrder) func([]byte) float32 {
	switch {
	case tag == tagPCM && width == 1:
		return func(b []byte) float32 { return (float32(b[0]) - 128) * 256 }
	case tag == tagPCM && width == 2:
		return func(b []byte) float32 { return float32(int16(order.Uint16(b))) }
	case tag == tagPCM && width == 3 && order == binary.BigEndian:
		return func(b []byte) float32 { return float32(int16(order.Uint16(b))) + float32(b[2])/256 }
	case tag == tagPCM && width == 3:
		return func(b []byte) float32 { return float32(int16(order.Uint16(b[1:]))) + float32(b[0])/256 }
	case tag == tagPCM && width == 4:
		return func(b []byte) float32 { return float32(int32(order.Uint32(b))) / (1 << 16) }
	case tag == tagFloat && width == 4:
		return func(b []byte) float32 { return fromFloat(float64(math.Float32frombits(order.Uint32(b)))) }
	case tag == tagFloat && width == 8:
		return func(b []byte) float32 { return fromFloat(math.Float64frombits(order.Uint64(b))) }
	case tag == tagALaw && width == 1:
		return func(b []byte) float32 { return float32(g711.DecodeAlawFrame(b[0])) }
	case tag == tagMuLaw && width == 1:
		return func(b []byte) float32 { return float32(g711.DecodeUlawFrame(b[0])) }
	}
	return nil
}

// mix averages the channels at the start of data.
func (f format) mix(data []byte) float32 {
	var sum float32
	for channel := range f.channels {
		sum += f.sample(data[channel*f.width:])
	}
	return sum / float32(f.channels)
}

// fromFloat keeps NaN and infinities out of the filter, which would spread them.
func fromFloat(x float64) float32 {
	if math.IsNaN(x) {
		return 0
	}
	return float32(max(-1, min(1, x)) * (1 << 15))
}

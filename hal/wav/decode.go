// Package wav reads the WAV files that people have, as the 16 kHz mono that
// edged works in, and writes that form.
package wav

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"

	"edged/hal"
	"edged/hal/internal/resample"
)

const (
	riffHeaderSize  = 12
	chunkHeaderSize = 8
	convertAdvice   = "convert it to PCM WAV, for example with: ffmpeg -i FILE -ar 16000 -ac 1 out.wav"
)

// ReadFile decodes the WAV file at path.
func ReadFile(path string) ([]int16, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	samples, err := Decode(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return samples, nil
}

// Decode returns the sound of a WAV file as 16 kHz mono. Channels are averaged.
func Decode(file []byte) ([]int16, error) {
	order, err := byteOrder(file)
	if err != nil {
		return nil, err
	}
	description, data, err := findChunks(file[riffHeaderSize:], order)
	if err != nil {
		return nil, err
	}
	f, err := parseFormat(description, order)
	if err != nil {
		return nil, err
	}
	return convert(data, f), nil
}

func byteOrder(file []byte) (binary.ByteOrder, error) {
	switch {
	case len(file) == 0:
		return nil, errors.New("the file is empty")
	case hasAt(file, 8, "WAVE") && hasAt(file, 0, "RIFX"):
		return binary.BigEndian, nil
	case hasAt(file, 8, "WAVE") && (hasAt(file, 0, "RIFF") || hasAt(file, 0, "RF64")):
		return binary.LittleEndian, nil
	case hasAt(file, 0, "RIF") && len(file) < riffHeaderSize:
		return nil, errors.New("the file is cut short inside its WAV header: copy or record it again")
	}
	if kind := otherKind(file); kind != "" {
		return nil, fmt.Errorf("this is %s, not WAV: %s", kind, convertAdvice)
	}
	return nil, fmt.Errorf("not a WAV file, as it has no RIFF WAVE header: if it is sound, %s", convertAdvice)
}

// otherKind names the formats that get renamed to .wav.
func otherKind(file []byte) string {
	for _, k := range []struct {
		offset      int
		magic, name string
	}{
		{0, "ID3", "MP3"}, {0, "OggS", "Ogg"}, {0, "fLaC", "FLAC"}, {4, "ftyp", "MP4 or M4A"},
		{0, "FORM", "AIFF"}, {0, "#!AMR", "AMR"}, {0, ".snd", "Sun AU"}, {0, "caff", "CAF"},
		{0, "riff", "Wave64"}, {0, "\x1a\x45\xdf\xa3", "WebM"}, {0, "\x30\x26\xb2\x75", "WMA"},
		{0, "\xff\xf1", "AAC"}, {0, "\xff\xf9", "AAC"},
	} {
		if hasAt(file, k.offset, k.magic) {
			return k.name
		}
	}
	const layerThree, syncAndLayer = 0xe2, 0xe6
	if len(file) > 1 && file[0] == 0xff && file[1]&syncAndLayer == layerThree {
		return "MP3"
	}
	return ""
}

func hasAt(b []byte, offset int, magic string) bool {
	return len(b) >= offset && bytes.HasPrefix(b[offset:], []byte(magic))
}

// findChunks returns the bodies of the fmt and data chunks, in whichever order
// they come.
func findChunks(rest []byte, order binary.ByteOrder) (description, data []byte, err error) {
	var longSize uint64 // of the data, from RF64's ds64 chunk
	for len(rest) >= chunkHeaderSize && (description == nil || data == nil) {
		id, size := string(rest[:4]), uint64(order.Uint32(rest[4:]))
		rest = rest[chunkHeaderSize:]
		if id == "data" && longSize != 0 {
			size = longSize
		}
		body := rest[:min(size, uint64(len(rest)))]
		next := skipPad(rest[len(body):], size, order)
		switch {
		case id == "ds64" && len(body) >= 16:
			longSize = order.Uint64(body[8:])
		case id == "fmt ":
			description = body
		case id == "data" && endsSound(next, order):
			data = body
		case id == "data":
			// A recorder that streamed or lost power left the length too small.
			data, next = rest, nil
		}
		rest = next
	}
	switch {
	case description == nil:
		return nil, nil, errors.New("the WAV file has no fmt chunk, so it is cut short or damaged: copy or record it again")
	case data == nil:
		return nil, nil, errors.New("the WAV file has no data chunk, so it is cut short or damaged: copy or record it again")
	}
	return description, data, nil
}

// skipPad skips the octet after a chunk of odd size, which some writers omit.
func skipPad(rest []byte, size uint64, order binary.ByteOrder) []byte {
	if size%2 == 0 || len(rest) == 0 || startsChunk(rest, order) && !startsChunk(rest[1:], order) {
		return rest
	}
	return rest[1:]
}

// endsSound reports whether rest, which follows the data chunk, is not sound.
func endsSound(rest []byte, order binary.ByteOrder) bool {
	const id3v1Size = 128
	return len(rest) < chunkHeaderSize || startsChunk(rest, order) ||
		hasAt(rest, 0, "LIST") || hasAt(rest, 0, "ID3") || hasAt(rest, 0, "TAG") && len(rest) == id3v1Size
}

func startsChunk(b []byte, order binary.ByteOrder) bool {
	if len(b) < chunkHeaderSize {
		return false
	}
	for _, c := range b[:4] {
		if c < ' ' || c > '~' {
			return false
		}
	}
	return hasAt(b, 0, "data") || uint64(order.Uint32(b[4:])) <= uint64(len(b)-chunkHeaderSize)
}

// convert works in blocks, so a long file is never held as floats.
func convert(data []byte, f format) []int16 {
	const blockFrames = 4096
	stride := f.width * f.channels
	converter := resample.New(f.rate, hal.SampleRate)
	samples := make([]int16, 0, int64(len(data)/stride)*hal.SampleRate/int64(f.rate)+1)
	var in, out []float32
	for last := false; !last; {
		for in = in[:0]; len(in) < blockFrames && len(data) >= stride; data = data[stride:] {
			in = append(in, f.mix(data))
		}
		if last = len(data) < stride; last {
			in = append(in, make([]float32, converter.Lookahead())...)
		}
		out = converter.Append(out[:0], in)
		for _, sample := range out {
			samples = append(samples, resample.Round(sample))
		}
	}
	return samples
}

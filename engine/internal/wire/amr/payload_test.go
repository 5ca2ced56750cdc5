package amr

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math/rand/v2"
	"strings"
	"testing"
)

var packings = []Packing{BandwidthEfficient, OctetAligned}

func randomFrame(random *rand.Rand, kind FrameType) []byte {
	frame := []byte{kind.Header()}
	for left := frameBits[kind]; left > 0; left -= 8 {
		frame = append(frame, byte(random.Uint32())&(0xff<<max(8-left, 0)))
	}
	return frame
}

func fromHex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestPayloadSizes(t *testing.T) {
	want := map[Packing][]int{
		BandwidthEfficient: {18, 24, 33, 37, 41, 47, 51, 59, 61, 7},
		OctetAligned:       {19, 25, 34, 38, 42, 48, 52, 60, 62, 7},
	}
	random := rand.New(rand.NewPCG(1, 1))
	for packing, sizes := range want {
		for kind, size := range sizes {
			payload, err := Pack(nil, packing, randomFrame(random, FrameType(kind)))
			if err != nil || len(payload) != size {
				t.Errorf("packing %d, type %d: %d octets, %v; want %d", packing, kind, len(payload), err, size)
			}
		}
	}
}

func TestKnownBits(t *testing.T) {
	// A SID frame and no data. Bandwidth-efficient, that is the request 1111, the
	// entries 110011 and 011111, and then the 40 bits.
	frames := [][]byte{fromHex(t, "4c 0123456789"), fromHex(t, "7c")}
	for packing, want := range map[Packing]string{BandwidthEfficient: "fcdf 0123456789", OctetAligned: "f0 cc 7c 0123456789"} {
		if got, _ := Pack(nil, packing, frames...); !bytes.Equal(got, fromHex(t, want)) {
			t.Errorf("packing %d: % x, want %s", packing, got, want)
		}
	}
	// Alone, the SID frame starts two bits into an octet.
	if got, _ := Pack(nil, BandwidthEfficient, frames[0]); !bytes.Equal(got, fromHex(t, "f4c048d159e240")) {
		t.Errorf("lone SID frame: % x", got)
	}
}

func TestFramesSurviveEveryConversion(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	kinds := []FrameType{0, 1, 2, 3, 4, 5, 6, 7, 8, SID, Lost, NoData}
	for range 500 {
		frames := make([][]byte, 1+random.IntN(MaxFrames))
		for i := range frames {
			frames[i] = randomFrame(random, kinds[random.IntN(len(kinds))])
			frames[i][0] &^= byte(random.IntN(2)) * goodBit
		}
		for i, packing := range packings {
			data, _ := Pack(nil, packing, frames...)
			var p Payload
			if err := p.Unmarshal(data, packing); err != nil || p.Frames() != len(frames) {
				t.Fatalf("% x: %d frames, %v", data, p.Frames(), err)
			}
			for j, want := range frames {
				if got := p.AppendFrame(nil, j); !bytes.Equal(got, want) {
					t.Fatalf("frame %d: % x, want % x", j, got, want)
				}
			}
			want, _ := Pack([]byte{0xff}, packings[1-i], frames...)
			if got := p.Append([]byte{0xff}, packings[1-i]); !bytes.Equal(got, want) {
				t.Fatalf("repacked to % x, want % x", got, want)
			}
		}
	}
}

func TestRepackingKeepsTheModeRequest(t *testing.T) {
	var p Payload
	if err := p.Unmarshal(fromHex(t, "20 7c"), OctetAligned); err != nil {
		t.Fatal(err)
	}
	if got := p.Append(nil, BandwidthEfficient); !bytes.Equal(got, fromHex(t, "27c0")) {
		t.Errorf("got % x", got)
	}
}

func TestMalformedPayloads(t *testing.T) {
	for text, want := range map[string]error{
		"":                    ErrShort,
		"f0":                  ErrShort,
		"f0 fc":               ErrShort,
		"f0 4c 01234567":      ErrShort,
		"f0 4c 0123456789 00": ErrLong,
		"f0 54":               ErrFrameType,
		"f0 6c":               ErrFrameType,
		"f0" + strings.Repeat("fc", MaxFrames) + "7c": ErrFrameCount,
	} {
		var p Payload
		if err := p.Unmarshal(fromHex(t, text), OctetAligned); !errors.Is(err, want) || p.Frames() != 0 {
			t.Errorf("%q: %v with %d frames, want %v", text, err, p.Frames(), want)
		}
	}
}

func TestPackRefusesBadFrames(t *testing.T) {
	for text, want := range map[string]error{"": ErrShort, "4c 01": ErrShort, "7c 00": ErrLong, "54": ErrFrameType} {
		if got, err := Pack(nil, OctetAligned, fromHex(t, text)); !errors.Is(err, want) || got != nil {
			t.Errorf("%q: % x, %v; want %v", text, got, err, want)
		}
	}
	if _, err := Pack(nil, OctetAligned); !errors.Is(err, ErrFrameCount) {
		t.Errorf("no frames: %v", err)
	}
}

func TestModeSet(t *testing.T) {
	for modes, want := range map[uint16]uint8{0: 8, 0b1: 0, 0b111: 2, 0b10000101: 7, 1 << 12: 8} {
		if got := (Format{Modes: modes}).BestMode(); got != want {
			t.Errorf("modes %b: best is %d, want %d", modes, got, want)
		}
	}
	if f := (Format{Modes: 0b101}); !f.Allows(2) || f.Allows(1) || !f.Allows(SID) {
		t.Error("a mode-set of 0 and 2 allows those and SID, and no other mode")
	}
}

func TestNoAllocation(t *testing.T) {
	frame := randomFrame(rand.New(rand.NewPCG(3, 3)), MaxMode)
	packed, out := make([]byte, 0, MaxPayloadSize), make([]byte, 0, MaxPayloadSize)
	var p Payload
	allocations := testing.AllocsPerRun(100, func() {
		data, _ := Pack(packed, BandwidthEfficient, frame, frame)
		_ = p.Unmarshal(data[:5], BandwidthEfficient)
		_ = p.Unmarshal(data, BandwidthEfficient)
		p.Append(out, OctetAligned)
		p.AppendFrame(out, 1)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func FuzzUnmarshal(f *testing.F) {
	f.Add(fromHex(f, "fcdf 0123456789"), false)
	f.Add(fromHex(f, "f0 cc 7c 0123456789"), true)
	f.Fuzz(func(t *testing.T, data []byte, aligned bool) {
		from, to := BandwidthEfficient, OctetAligned
		if aligned {
			from, to = to, from
		}
		var p, q Payload
		if p.Unmarshal(data, from) != nil {
			return
		}
		repacked := p.Append(nil, to)
		if err := q.Unmarshal(repacked, to); err != nil || len(repacked) > MaxPayloadSize {
			t.Fatalf("repacked to %d octets: %v", len(repacked), err)
		}
		if !bytes.Equal(p.Append(nil, from), q.Append(nil, from)) {
			t.Fatal("repacking changed the frames")
		}
	})
}

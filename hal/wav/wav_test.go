package wav

import (
	"encoding/binary"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func sox(t *testing.T, arguments string) []byte {
	t.Helper()
	out, err := exec.Command("sox", strings.Fields("-R -D -V1 "+arguments)...).Output()
	if err != nil {
		t.Fatalf("sox %s: %v", arguments, err)
	}
	return out
}

func soxReads(t *testing.T, path string) []int16 {
	t.Helper()
	raw := sox(t, path+" -t raw -e signed -b 16 -L -c 1 -r 16000 -")
	samples := make([]int16, len(raw)/2)
	if _, err := binary.Decode(raw, binary.LittleEndian, samples); err != nil {
		t.Fatal(err)
	}
	return samples
}

func TestReadsWhatSoxReads(t *testing.T) {
	for _, form := range []string{
		"-r 8000 -b 16", "-r 11025 -b 16", "-r 16000 -b 16", "-r 22050 -b 16", "-r 32000 -b 16 -c 2",
		"-r 44100 -b 24 -c 2", "-r 48000 -b 32 -c 6", "-r 96000 -b 24 -t wavpcm", "-r 192000 -b 24",
		"-r 16000 -b 8", "-r 48000 -e float -b 32 -c 2", "-r 16000 -e float -b 64",
		"-r 16000 -e a-law", "-r 16000 -e mu-law", "-r 8000 -e mu-law -c 3",
		"-r 44100 -b 16 -B", "-r 16000 -b 24 -B -t wavpcm", "-r 16000 -e float -b 32 -B",
	} {
		path := filepath.Join(t.TempDir(), "in.wav")
		sox(t, "-n "+form+" "+path+" synth 0.4 sine 200-3000 sine 700 fade h 0.05 0.4 0.05 vol 0.9")
		got, err := ReadFile(path)
		want := soxReads(t, path)
		if err != nil || len(got) != len(want) {
			t.Errorf("%s: %d samples, want %d: %v", form, len(got), len(want), err)
			continue
		}
		var signal, noise float64
		for i := range want {
			signal += math.Pow(float64(want[i]), 2)
			noise += math.Pow(float64(want[i])-float64(got[i]), 2)
		}
		least := 60.0
		if strings.Contains(form, "8000 -e mu-law") {
			least = 40 // the two filters pass different amounts of its noise
		}
		if dB := 10 * math.Log10(signal/noise); dB < least {
			t.Errorf("%s: differs from sox at %.0f dB", form, -dB)
		}
	}
}

func u32(n uint32) string { return string(binary.LittleEndian.AppendUint32(nil, n)) }

func chunk(id, body string) string { return id + u32(uint32(len(body))) + body }

func describe(tag, channels uint16, rate uint32, block, bits uint16) string {
	return chunk("fmt ", u32(uint32(tag)|uint32(channels)<<16)+u32(rate)+u32(0)+u32(uint32(block)|uint32(bits)<<16))
}

const riff = "RIFF\xff\xff\xff\xffWAVE"

var (
	mono    = describe(tagPCM, 1, 16000, 2, 16)
	samples = []int16{1, -2, 300, -32768, 32767, 0}
	sound   = string(appendSamples(nil, samples))
	awkward = map[string]string{
		"odd chunk":         riff + chunk("bext", "abc") + "\x00" + mono + chunk("data", sound),
		"odd chunk, no pad": riff + mono + chunk("LIST", "abc") + chunk("data", sound),
		"data first":        riff + chunk("data", sound) + mono,
		"trailing chunk":    riff + mono + chunk("data", sound) + chunk("cue ", "abcd"),
		"trailing tag":      riff + mono + chunk("data", sound) + "TAG" + strings.Repeat("x", 125),
		"length 0":          riff + mono + "data" + u32(0) + sound,
		"length too small":  riff + mono + "data" + u32(2) + sound,
		"length too large":  riff + mono + "data" + u32(math.MaxUint32) + sound,
		"half a sample":     riff + mono + "data" + u32(1000) + sound + "x",
		"RF64": "RF64\xff\xff\xff\xffWAVE" + chunk("ds64", u32(0)+u32(0)+u32(12)+u32(0)) + mono +
			"data" + u32(math.MaxUint32) + sound + chunk("cue ", "abcd"),
	}
)

func TestAwkwardLayouts(t *testing.T) {
	for name, file := range awkward {
		if got, err := Decode([]byte(file)); err != nil || !slices.Equal(got, samples) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestUnusualSamples(t *testing.T) {
	floats := ""
	for _, x := range []float64{math.NaN(), math.Inf(1), -3, 0.5} {
		floats += u32(math.Float32bits(float32(x)))
	}
	extensibleFloat := chunk("fmt ", describe(tagExtensible, 1, 16000, 4, 32)[8:]+u32(22|32<<16)+u32(4)+u32(tagFloat)+strings.Repeat("g", 12))
	for name, c := range map[string]struct {
		file string
		want []int16
	}{
		"wild floats":       {extensibleFloat + chunk("data", floats), []int16{0, 32767, -32768, 16384}},
		"24 bits, 4 octets": {describe(tagPCM, 1, 16000, 4, 24) + chunk("data", u32(0x123400)+u32(0xffff00)), []int16{0x1234, -1}},
	} {
		if got, err := Decode([]byte(riff + c.file)); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	data := chunk("data", sound)
	for file, want := range map[string]string{
		"":                                "empty",
		"RIFF":                            "cut short",
		"ID3\x04":                         "MP3, not WAV: convert",
		"\xff\xfb\x90\x00":                "MP3, not WAV: convert",
		"hello, this is text":             "not a WAV file",
		riff + data:                       "no fmt chunk",
		riff + mono:                       "no data chunk",
		riff + chunk("fmt ", "ab") + data: "cut short",
		riff + describe(0x55, 1, 16000, 1, 0) + data:                          "compressed (MP3): convert",
		riff + describe(tagPCM, 0, 16000, 2, 16) + data:                       "no channels",
		riff + describe(tagPCM, 1, 0, 2, 16) + data:                           "0 Hz",
		riff + describe(tagFloat, 1, 16000, 2, 16) + data:                     "16-bit",
		string(sox(t, "-n -t flac - synth 0.01 sine 300")):                    "FLAC",
		string(sox(t, "-n -r 8000 -e ima-adpcm -t wav - synth 0.1 sine 300")): "compressed (IMA ADPCM)",
	} {
		if _, err := Decode([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestWrittenFilesAreValidAsTheyGrow(t *testing.T) {
	grown, whole := filepath.Join(t.TempDir(), "grown.wav"), filepath.Join(t.TempDir(), "whole.wav")
	w, err := Create(grown)
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	var want []int16
	for range 3 {
		want = append(want, samples...)
		if err := errors.Join(w.Write(samples), WriteFile(whole, want)); err != nil {
			t.Fatal(err)
		}
		if a, b := soxReads(t, grown), soxReads(t, whole); !slices.Equal(a, want) || !slices.Equal(b, want) {
			t.Fatalf("sox read %v and %v, want %v", a, b, want)
		}
	}
}

func TestWriterStopsAtTheSizeLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sparse.wav")
	w, err := Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	w.samples = maxSamples - 2
	for range 2 {
		if err := w.Write(samples); !errors.Is(err, ErrFull) {
			t.Fatalf("got %v", err)
		}
	}
	header := make([]byte, headerSize)
	_, readErr := w.file.ReadAt(header, 0)
	info, err := os.Stat(path)
	if err := errors.Join(readErr, err); err != nil {
		t.Fatal(err)
	}
	outer, inner := int64(binary.LittleEndian.Uint32(header[4:])), int64(binary.LittleEndian.Uint32(header[40:]))
	if size := info.Size(); size != 1<<32-2 || outer != size-8 || inner != size-headerSize {
		t.Errorf("the file has %d octets, and its header says %d and %d", size, outer, inner)
	}
}

func FuzzDecode(f *testing.F) {
	for _, file := range awkward {
		f.Add([]byte(file))
	}
	f.Add([]byte(riff + describe(tagMuLaw, 3, 11025, 3, 8) + chunk("data", sound)))
	f.Fuzz(func(t *testing.T, file []byte) {
		if got, _ := Decode(file); len(got) > 4*len(file) {
			t.Errorf("%d samples from %d octets", len(got), len(file))
		}
	})
}

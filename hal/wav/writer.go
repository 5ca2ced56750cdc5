package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"

	"edged/hal"
)

const (
	headerSize = 44
	sampleSize = 2
	// maxSamples keeps the whole file's length within 32 bits.
	maxSamples = (math.MaxUint32 - headerSize) / sampleSize
)

// ErrFull says that a file has reached the format's limit. It is still valid.
var ErrFull = errors.New("the WAV file is full, at 4 GiB or 37 hours; later sound is not recorded")

// WriteFile writes 16 kHz mono samples as a WAV file. The path may be a pipe.
func WriteFile(path string, samples []int16) error {
	if int64(len(samples)) > maxSamples {
		return fmt.Errorf("%s: %w", path, ErrFull)
	}
	return os.WriteFile(path, appendSamples(appendHeader(nil, int64(len(samples))), samples), 0o666)
}

// Writer records 16 kHz mono to a file that is a valid WAV after every Write,
// so it can be read while it grows and survives a kill. It is for one goroutine.
type Writer struct {
	file    *os.File
	samples int64
	buffer  []byte
}

// Create starts an empty WAV file, replacing any file at path.
func Create(path string) (*Writer, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	w := &Writer{file: file}
	if err := w.writeHeader(); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return w, nil
}

// Write appends samples. At the size limit it writes those that fit and returns
// ErrFull.
func (w *Writer) Write(samples []int16) error {
	fit := min(int64(len(samples)), maxSamples-w.samples)
	w.buffer = appendSamples(w.buffer[:0], samples[:fit])
	if _, err := w.file.WriteAt(w.buffer, headerSize+w.samples*sampleSize); err != nil {
		return err
	}
	w.samples += fit
	if err := w.writeHeader(); err != nil {
		return err
	}
	if fit < int64(len(samples)) {
		return fmt.Errorf("%s: %w", w.file.Name(), ErrFull)
	}
	return nil
}

// Close closes the file.
func (w *Writer) Close() error { return w.file.Close() }

func (w *Writer) writeHeader() error {
	w.buffer = appendHeader(w.buffer[:0], w.samples)
	_, err := w.file.WriteAt(w.buffer, 0)
	return err
}

func appendHeader(b []byte, samples int64) []byte {
	const formatSize, channels = 16, 1
	le, size := binary.LittleEndian, uint32(samples*sampleSize)
	b = le.AppendUint32(append(b, "RIFF"...), size+headerSize-chunkHeaderSize)
	b = le.AppendUint32(append(b, "WAVEfmt "...), formatSize)
	b = le.AppendUint16(le.AppendUint16(b, tagPCM), channels)
	b = le.AppendUint32(le.AppendUint32(b, hal.SampleRate), hal.SampleRate*sampleSize)
	b = le.AppendUint16(le.AppendUint16(b, sampleSize), 8*sampleSize)
	return le.AppendUint32(append(b, "data"...), size)
}

func appendSamples(b []byte, samples []int16) []byte {
	for _, sample := range samples {
		b = binary.LittleEndian.AppendUint16(b, uint16(sample))
	}
	return b
}

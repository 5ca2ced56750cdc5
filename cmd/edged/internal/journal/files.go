package journal

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"edged/engine/report"
)

const (
	folder     = "journal"
	nameFormat = "%08d.log"
	fileSize   = 512 << 10
	fileCount  = 16
)

// files is the journal on disk: numbered files that are only appended to, the
// oldest of which is deleted whole. It is for one goroutine at a time.
type files struct {
	dir      string
	maxSize  int
	maxCount int

	newest   *os.File // nil until it is needed, and after a failure
	number   int
	size     int
	torn     bool // newest ends in the middle of a line
	sequence uint64
}

func newFiles(stateDir string) *files {
	return &files{dir: filepath.Join(stateDir, folder), maxSize: fileSize, maxCount: fileCount}
}

func (f *files) path(number int) string { return filepath.Join(f.dir, fmt.Sprintf(nameFormat, number)) }

func (f *files) list() ([]int, error) {
	entries, err := os.ReadDir(f.dir)
	var numbers []int
	for _, entry := range entries {
		var n int
		if _, err := fmt.Sscanf(entry.Name(), nameFormat, &n); err == nil && entry.Name() == fmt.Sprintf(nameFormat, n) {
			numbers = append(numbers, n)
		}
	}
	slices.Sort(numbers)
	return numbers, err
}

// write appends events, and returns how many of them it wrote.
func (f *files) write(events []report.Event, sync bool) (written int, err error) {
	defer func() {
		if err != nil {
			f.close()
		}
	}()
	// Somebody who clears the folder to make room leaves us writing to no name.
	if _, err := os.Stat(f.path(f.number)); err != nil {
		f.close()
	}
	if f.newest == nil {
		if err := f.resume(); err != nil {
			return 0, err
		}
	}
	for written < len(events) {
		if f.size >= f.maxSize {
			if err := f.rotate(); err != nil {
				return written, err
			}
		}
		n, err := f.fill(events[written:])
		if err != nil {
			return written, err
		}
		written += n
	}
	if sync {
		return written, f.newest.Sync()
	}
	return written, nil
}

// fill appends, in one write, as many events as the newest file has room for.
func (f *files) fill(events []report.Event) (n int, err error) {
	var lines []byte
	if f.torn {
		lines = append(lines, '\n')
	}
	for ; n < len(events) && (n == 0 || f.size+len(lines) < f.maxSize); n++ {
		if lines, err = appendLine(lines, Record{f.sequence + uint64(n) + 1, events[n]}); err != nil {
			return 0, err
		}
	}
	if _, err := f.newest.Write(lines); err != nil {
		// Whatever part got through would be there twice after the retry.
		_ = f.newest.Truncate(int64(f.size))
		return 0, err
	}
	f.size, f.torn, f.sequence = f.size+len(lines), false, f.sequence+uint64(n)
	return n, nil
}

// resume finds where the journal ended.
func (f *files) resume() error {
	if err := os.MkdirAll(f.dir, 0o700); err != nil {
		return err
	}
	numbers, err := f.list()
	if err != nil {
		return err
	}
	f.number, f.size, f.torn, f.sequence = 1, 0, false, 0
	for i, number := range slices.Backward(numbers) {
		data, err := os.ReadFile(f.path(number))
		if i == len(numbers)-1 {
			f.number, f.size, f.torn = number, len(data), len(data) > 0 && data[len(data)-1] != '\n'
			if err != nil {
				f.number++ // a bad block must not end the journal
			}
		}
		if f.sequence = lastSequence(data); f.sequence > 0 {
			break
		}
	}
	return f.open()
}

func lastSequence(data []byte) uint64 {
	for _, line := range slices.Backward(splitLines(data)) {
		if record, _ := parseLine(line); record.Sequence > 0 {
			return record.Sequence
		}
	}
	return 0
}

// splitLines also splits at the zeros that a power cut can leave in a file.
func splitLines(data []byte) [][]byte {
	return bytes.FieldsFunc(data, func(r rune) bool { return r == '\n' || r == 0 })
}

func (f *files) rotate() error {
	if err := f.newest.Sync(); err != nil {
		return err
	}
	f.close()
	f.number, f.size, f.torn = f.number+1, 0, false
	return f.open()
}

func (f *files) open() (err error) {
	if f.newest, err = os.OpenFile(f.path(f.number), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600); err != nil {
		return err
	}
	numbers, err := f.list()
	for _, number := range numbers[:max(len(numbers)-f.maxCount, 0)] {
		err = errors.Join(err, os.Remove(f.path(number)))
	}
	return errors.Join(err, syncDir(f.dir), syncDir(filepath.Dir(f.dir)))
}

func (f *files) close() {
	if f.newest != nil {
		f.newest.Close()
		f.newest = nil
	}
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

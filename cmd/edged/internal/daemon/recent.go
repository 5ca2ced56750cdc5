package daemon

import (
	"bytes"
	"sync"
)

const recentLogSize = 64 << 10

// recentLog keeps the end of the log, for a router that stores none.
type recentLog struct {
	mutex sync.Mutex
	lines []byte
}

func (r *recentLog) Write(line []byte) (int, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.lines = append(r.lines, line...); len(r.lines) > recentLogSize {
		_, kept, _ := bytes.Cut(r.lines[len(r.lines)-recentLogSize*3/4:], []byte("\n"))
		r.lines = append(r.lines[:0], kept...)
	}
	return len(line), nil
}

func (r *recentLog) read() []byte {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return bytes.Clone(r.lines)
}

package daemon

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"edged/engine/report"
)

const (
	logBacklog      = 4096
	logCloseTimeout = time.Second
)

func logEvent(log *slog.Logger, event report.Event) {
	level := slog.LevelInfo
	switch event.Kind {
	case report.FaultRaised:
		level = slog.LevelError
	case report.EmergencyRaised, report.PerilRaised, report.AlertRaised, report.OwnEmergencyRaised,
		report.OwnEmergencyRefused, report.Alarm, report.NotReady, report.LinkDown, report.LocalOnly,
		report.ConfigRefused, report.ConfigRolledBack:
		level = slog.LevelWarn
	}
	var attrs []slog.Attr
	for _, field := range [][2]string{{"user", string(event.User)}, {"group", string(event.Group)}, {"detail", event.Detail}} {
		if field[1] != "" {
			attrs = append(attrs, slog.String(field[0], field[1]))
		}
	}
	log.LogAttrs(context.Background(), level, string(event.Kind), attrs...)
}

// logSink is a writer that never waits, so that a log that nobody reads cannot
// stop the engine. It drops lines instead, and later says how many.
type logSink struct {
	lines   chan []byte
	dropped atomic.Int64
	done    chan struct{}
}

func newLogSink(out io.Writer) *logSink {
	s := &logSink{lines: make(chan []byte, logBacklog), done: make(chan struct{})}
	go func() {
		defer close(s.done)
		for line := <-s.lines; line != nil; line = <-s.lines {
			_, _ = out.Write(line) // there is nowhere to report a failure
			if n := s.dropped.Swap(0); n > 0 {
				fmt.Fprintf(out, "level=WARN msg=\"log lines were dropped\" count=%d\n", n)
			}
		}
	}()
	return s
}

func (s *logSink) Write(line []byte) (int, error) {
	select {
	case s.lines <- bytes.Clone(line):
	default:
		s.dropped.Add(1)
	}
	return len(line), nil
}

// close leaves the channel open, for an engine goroutine that has a last word.
func (s *logSink) close() {
	deadline := time.After(logCloseTimeout)
	select {
	case s.lines <- nil:
	case <-deadline:
		return
	}
	select {
	case <-s.done:
	case <-deadline:
	}
}

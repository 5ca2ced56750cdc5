package daemon

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

const (
	// Each message may come logBurst times in a window, so that a flood of one
	// neither wears the flash nor hides another.
	logBurst  = 200
	logWindow = 10 * time.Second
	// maxMessages bounds the table. The messages that do not fit share one count.
	maxMessages   = 64
	otherMessages = "others"
)

// rateLimit is a slog.Handler that leaves out repeats, and says how many at the
// end of the window.
type rateLimit struct {
	slog.Handler
	*tally
}

type tally struct {
	mu     sync.Mutex
	counts map[string]int // empty between windows
}

func limitRate(next slog.Handler) slog.Handler {
	return rateLimit{next, &tally{counts: map[string]int{}}}
}

func (r rateLimit) WithAttrs(attrs []slog.Attr) slog.Handler {
	return rateLimit{r.Handler.WithAttrs(attrs), r.tally}
}

func (r rateLimit) WithGroup(name string) slog.Handler {
	return rateLimit{r.Handler.WithGroup(name), r.tally}
}

func (r rateLimit) Handle(ctx context.Context, record slog.Record) error {
	if !r.admit(record.Message) {
		return nil
	}
	return r.Handler.Handle(ctx, record)
}

func (r rateLimit) admit(message string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.counts) == 0 {
		time.AfterFunc(logWindow, r.endWindow)
	}
	if r.counts[message] == 0 && len(r.counts) >= maxMessages {
		message = otherMessages
	}
	r.counts[message]++
	return r.counts[message] <= logBurst
}

func (r rateLimit) endWindow() {
	r.mu.Lock()
	counts := r.counts
	r.counts = map[string]int{}
	r.mu.Unlock()
	for message, count := range counts {
		if count > logBurst {
			slog.New(r.Handler).Warn("log lines were left out", "like", message, "count", count-logBurst)
		}
	}
}

package console

import (
	"bytes"
	"encoding/json"
	"net/http"
	"sync"
	"time"
)

const (
	eventsPath = "/api/v1/events"

	// statusGap is the least time between two snapshots, however many read them.
	statusGap = 100 * time.Millisecond
	// statusEvery catches what changes with no event, such as a queue.
	statusEvery = 500 * time.Millisecond
	aliveEvery  = 2 * time.Second
)

type lostBody struct {
	Events int64 `json:"events"`
}

// sharedStatus is the snapshot that all streams send.
type sharedStatus struct {
	mutex sync.Mutex
	asked time.Time
	data  []byte
}

func (s *sharedStatus) get(gateway Gateway) ([]byte, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if now := time.Now(); now.Sub(s.asked) >= statusGap {
		data, err := json.Marshal(gateway.Snapshot())
		if err != nil {
			return nil, err
		}
		s.asked, s.data = now, data
	}
	return s.data, nil
}

func (a *api) events(w http.ResponseWriter, r *http.Request) *refusal {
	reader := a.Feed.subscribe()
	if reader == nil {
		return refuse(http.StatusServiceUnavailable, "%d readers have the events already: close a page, and try again", maxReaders)
	}
	defer a.Feed.unsubscribe(reader)
	out := statusStream{stream: openStream(w)}
	due, soon := time.NewTimer(0), true
	defer due.Stop()
	for out.err == nil && r.Method != http.MethodHead {
		select {
		case <-r.Context().Done():
			return nil
		case event := <-reader.events:
			send(out.stream, "event", event)
			if !soon {
				soon = true
				due.Reset(statusGap)
			}
		case <-due.C:
			if lost := reader.lost.Swap(0); lost > 0 {
				send(out.stream, "lost", lostBody{lost})
			}
			out.show(a.shared.get(a.Gateway))
			soon = false
			due.Reset(statusEvery)
		}
	}
	return nil
}

// statusStream sends a status when it has changed. Its sign of life comes only
// after a snapshot, so that a hung engine does not look like a quiet one.
type statusStream struct {
	*stream
	last []byte
	sent time.Time
}

func (s *statusStream) show(status []byte, err error) {
	switch {
	case err != nil:
		s.err = err
	case !bytes.Equal(status, s.last):
		s.write("status", status)
		s.last, s.sent = status, time.Now()
	case time.Since(s.sent) >= aliveEvery:
		s.write("alive", []byte("{}"))
		s.sent = time.Now()
	}
}

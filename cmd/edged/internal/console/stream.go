package console

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"
)

// stallLimit is how long a reader may take nothing before it is cut off.
const stallLimit = 10 * time.Second

// stream is an answer of server-sent events. It keeps its first error.
type stream struct {
	out     http.ResponseWriter
	control *http.ResponseController
	err     error
}

func openStream(w http.ResponseWriter) *stream {
	describe(w, "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx holds the events back
	s := &stream{out: w, control: http.NewResponseController(w)}
	s.err = s.control.SetReadDeadline(time.Time{})
	return s
}

func send[T any](s *stream, name string, body T) {
	data, err := json.Marshal(body)
	if err != nil {
		s.err = err
	}
	s.write(name, data)
}

func (s *stream) write(name string, data []byte) {
	if s.err == nil {
		s.err = s.control.SetWriteDeadline(time.Now().Add(stallLimit))
	}
	if s.err == nil {
		_, s.err = fmt.Fprintf(s.out, "event: %s\ndata: %s\n\n", name, data)
	}
	if s.err == nil {
		s.err = s.control.Flush()
	}
}

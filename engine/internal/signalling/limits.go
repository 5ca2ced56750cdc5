package signalling

import (
	"bytes"
	"fmt"
	"time"

	"edged/engine/internal/signal"
)

const (
	maxParts = 32
	// maxHeadItems bounds a head's lines, list items and parameters together. Parsed,
	// each takes many times the room that it does on the wire.
	maxHeadItems = 1024

	// maxAnswered is the memory for transactions that are kept only to repeat
	// their answer. Each counts as twice its messages, and answeredOverhead.
	maxAnswered      = 16 << 20
	answeredOverhead = 2 << 10

	maxSubscriptions     = 8192
	maxUserSubscriptions = 256
	maxPeerSubscriptions = 2048
	subscriptionRetry    = 30 * time.Second
)

var errCrowdedHead = fmt.Errorf("the headers have over %d lines, items and parameters", maxHeadItems)

// boundedHead returns data, or only the lines of its head that are within maxHeadItems.
func boundedHead(data []byte) (head []byte, crowded bool) {
	items, lineStart := 0, 0
	for i, c := range data {
		switch c {
		case '\n':
			if bytes.HasSuffix(data[:i+1], []byte("\r\n\r\n")) {
				return data, false
			}
			lineStart = i + 1
			items++
		case ';', ',', '&':
			items++
		}
		if items > maxHeadItems {
			return data[:lineStart], true
		}
	}
	return data, false
}

// overloaded is a refusal that says why, and when to try again.
func overloaded(cause string, wait time.Duration) signal.Response {
	response := explain(refusal{signal.ServiceUnavailable, cause})
	response.RetryAfter = (wait + time.Second - 1).Truncate(time.Second)
	return response
}

// TooFast returns the answer to a datagram that is over its source's rate, or nil
// if it takes none. It may be called on any goroutine.
func TooFast(flow signal.Flow, data []byte) []byte {
	request, err := Parse(data)
	if err != nil || request.defect != nil || !request.isRequest() || request.method == ack {
		return nil
	}
	m := (&serverTransaction{request: request, flow: flow, tag: "limit"}).response(signal.ServiceUnavailable)
	m.add("Retry-After", "1")
	m.add("Warning", `399 edged "too many messages from this source"`)
	m.seal()
	return m.wire
}

// Vouches reports whether a message of ours goes only to somebody whom we know:
// it is a request, or it accepts one that needed proof.
func (m *Message) Vouches() bool {
	return m.isRequest() || m.status.Success() && m.seqMethod != options && m.seqMethod != cancel
}

// answered queues the finished transactions. When they outgrow their memory the
// oldest are forgotten early, which refuses nobody.
type answered struct {
	queue []*serverTransaction
	size  int
}

func (a *answered) add(t *serverTransaction) {
	if t.size == 0 {
		t.size = 2*(len(t.request.wire)+len(t.last.wire)) + answeredOverhead
		a.queue, a.size = append(a.queue, t), a.size+t.size
	}
	a.trim()
}

func (a *answered) trim() {
	for len(a.queue) > 0 && (a.size > maxAnswered || !a.queue[0].deadline.Running()) {
		t := a.queue[0]
		a.queue[0], a.queue, a.size = nil, a.queue[1:], a.size-t.size
		if t.deadline.Running() {
			t.deadline.Stop()
			t.remove()
		}
	}
}

// hasRoomToSubscribe answers the request if there is none.
func (s *Stack) hasRoomToSubscribe(t *serverTransaction, from sender) bool {
	left := maxUserSubscriptions
	if from.peer != "" {
		left = maxPeerSubscriptions
	}
	for _, held := range s.subscriptions {
		if held.dialog.remote() == from {
			left--
		}
	}
	room := left > 0 && len(s.subscriptions) < maxSubscriptions
	if !room {
		t.answer(overloaded("too many subscriptions", subscriptionRetry))
	}
	return room
}

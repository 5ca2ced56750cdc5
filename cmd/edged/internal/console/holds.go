package console

import (
	"crypto/rand"
	"io"
	"net/http"
	"sync"
	"time"
)

const (
	holdsPath = "/api/v1/holds/"

	// lease ends a hold whose network has gone without closing the connection.
	lease    = 3 * time.Second
	maxHolds = 16
)

type heldBody struct {
	ID          string `json:"id"`
	LeaseMillis int64  `json:"lease_ms"`
}

// holds has a channel for each live hold, on which it is renewed. A renewal
// never presses, so one that comes late cannot open the microphone again.
type holds struct {
	mutex sync.Mutex
	live  map[string]chan struct{}
}

// begin returns a nil channel when there are too many.
func (h *holds) begin() (id string, renewed chan struct{}) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if len(h.live) == maxHolds {
		return "", nil
	}
	if h.live == nil {
		h.live = map[string]chan struct{}{}
	}
	id = rand.Text()
	h.live[id] = make(chan struct{}, 1)
	return id, h.live[id]
}

func (h *holds) end(id string) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	delete(h.live, id)
}

func (h *holds) renew(id string) (found bool) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	renewed, found := h.live[id]
	select {
	case renewed <- struct{}{}:
	default:
	}
	return found
}

// hold keeps a button down for as long as its request is open and renewed.
func (a *api) hold(w http.ResponseWriter, r *http.Request) *refusal {
	if a.Cab == nil {
		return noCab()
	}
	name, err := ParseButton(r.PathValue("name"))
	if err != nil {
		return &refusal{http.StatusNotFound, err.Error()}
	}
	// The server notices a closed connection only once the body has been read.
	if _, err := io.Copy(io.Discard, r.Body); err != nil {
		return badBody(err, "{}")
	}
	id, renewed := a.holds.begin()
	if renewed == nil {
		return refuse(http.StatusServiceUnavailable, "%d buttons are held already", maxHolds)
	}
	defer a.holds.end(id)
	defer a.Cab.Hold(name)()

	out := openStream(w)
	send(out, "held", heldBody{id, lease.Milliseconds()})
	for out.err == nil {
		select {
		case <-renewed:
		case <-r.Context().Done():
			return nil
		case <-time.After(lease):
			send(out, "expired", struct{}{})
			return nil
		}
	}
	return nil
}

func (a *api) renewHold(w http.ResponseWriter, r *http.Request) *refusal {
	if !a.holds.renew(r.PathValue("id")) {
		return refuse(http.StatusNotFound, "that hold has ended, and its button is released")
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

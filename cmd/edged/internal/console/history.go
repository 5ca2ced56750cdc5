package console

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"edged/engine/report"
	"edged/engine/settings"
)

const (
	historyPath = "/api/v1/links/history"

	sampleEvery = 5 * time.Second
	historySpan = 15 * time.Minute
)

type historyBody struct {
	SpanSeconds int64        `json:"span_seconds"`
	Links       []linkSeries `json:"links"`
}

type linkSeries struct {
	Group   settings.ID  `json:"group"`
	Samples []linkSample `json:"samples"`
}

type linkSample struct {
	// AgeSeconds needs no wall clock to be right, here or in the reader.
	AgeSeconds      int64   `json:"age_seconds"`
	Up              bool    `json:"up"`
	RoundTripMillis float64 `json:"round_trip_ms"`
	LossPercent     float64 `json:"loss_percent"`

	taken time.Time
}

// history remembers the standing links, so that a page that is opened after the
// trouble can still plot it.
type history struct {
	mutex sync.Mutex
	links []linkSeries
}

func (h *history) keep(ctx context.Context, gateway Gateway) {
	for tick := time.Tick(sampleEvery); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
			h.add(gateway.Snapshot().Groups)
		}
	}
}

func (h *history) add(groups []report.Group) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	var links []linkSeries
	for _, g := range groups {
		if g.Link == nil {
			continue
		}
		var samples []linkSample
		if i := slices.IndexFunc(h.links, func(s linkSeries) bool { return s.Group == g.ID }); i >= 0 {
			samples = slices.DeleteFunc(h.links[i].Samples, func(s linkSample) bool { return time.Since(s.taken) >= historySpan })
		}
		links = append(links, linkSeries{g.ID, append(samples, linkSample{
			Up: g.Link.Up, RoundTripMillis: g.Link.RoundTripMillis, LossPercent: g.Link.LossPercent, taken: time.Now(),
		})})
	}
	h.links = links
}

func (h *history) read() historyBody {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	body := historyBody{SpanSeconds: int64(historySpan / time.Second), Links: []linkSeries{}}
	for _, link := range h.links {
		samples := slices.Clone(link.Samples)
		for i := range samples {
			samples[i].AgeSeconds = int64(time.Since(samples[i].taken) / time.Second)
		}
		body.Links = append(body.Links, linkSeries{link.Group, samples})
	}
	return body
}

func (a *api) linkHistory(w http.ResponseWriter, _ *http.Request) *refusal {
	reply(w, http.StatusOK, a.history.read())
	return nil
}

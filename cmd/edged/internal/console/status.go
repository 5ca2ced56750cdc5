package console

import (
	"net/http"

	"edged/cmd/edged/internal/console/metrics"
)

type healthBody struct {
	Healthy bool   `json:"healthy"`
	Reason  string `json:"reason,omitempty"`
}

// health needs no token, so it gives the faults' codes and not their messages.
func (a *api) health(w http.ResponseWriter, _ *http.Request) *refusal {
	if a.Gateway.Healthy() {
		reply(w, http.StatusOK, healthBody{Healthy: true})
		return nil
	}
	snapshot := a.Gateway.Snapshot()
	reason := "the gateway cannot carry a call"
	if snapshot.Cab != nil && !snapshot.Cab.Ready {
		reason = "the cab is not ready"
	}
	for _, fault := range snapshot.Faults {
		reason += "; fault " + string(fault.Code)
	}
	reply(w, http.StatusServiceUnavailable, healthBody{Reason: reason})
	return nil
}

func (a *api) status(w http.ResponseWriter, _ *http.Request) *refusal {
	reply(w, http.StatusOK, a.Gateway.Snapshot())
	return nil
}

func (a *api) metrics(w http.ResponseWriter, _ *http.Request) *refusal {
	replyText(w, metrics.ContentType, metrics.Write(a.Version, a.Gateway.Snapshot(), a.Feed.tally(metrics.Watched()...)))
	return nil
}

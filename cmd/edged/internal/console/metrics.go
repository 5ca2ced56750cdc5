package console

import (
	"net/http"

	"edged/cmd/edged/internal/console/metrics"
)

const metricsPath = "/metrics"

func (a *api) metrics(w http.ResponseWriter, _ *http.Request) *refusal {
	replyText(w, metrics.ContentType, metrics.Write(a.Version, a.Gateway.Snapshot(), a.Feed.tally(metrics.Watched()...)))
	return nil
}

// Metrics returns what Prometheus would read.
func (c *Client) Metrics() ([]byte, error) {
	return c.call(http.MethodGet, metricsPath, nil, http.StatusOK)
}

package console

import (
	"context"
	"errors"
	"io"
	"net/http"

	"edged/engine/report"
)

const configPath = "/api/v1/config"

// Updates takes signed bundles.
type Updates interface {
	// Offer returns why a bundle is refused, or nil once it is stored and has been tried.
	Offer(ctx context.Context, bundle []byte, source report.ConfigSource) error
	Configuration() report.Configuration
}

func (a *api) offerBundle(w http.ResponseWriter, r *http.Request) *refusal {
	data, err := io.ReadAll(r.Body)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return badBody(err, "")
	}
	if err != nil || len(data) == 0 {
		return refuse(http.StatusBadRequest, "the body must be a whole .bundle file, as edged fleet build writes it")
	}
	if err := a.Updates.Offer(r.Context(), data, report.FromAPI); err != nil {
		return unacceptable(err)
	}
	status, now := http.StatusOK, a.Updates.Configuration()
	if now.Pending != "" {
		status = http.StatusAccepted
	}
	reply(w, status, now)
	return nil
}

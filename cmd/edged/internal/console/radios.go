package console

import (
	"net/http"

	"edged/engine/settings"
)

const radiosPath = "/api/v1/radios/"

// Radios are the gateway's donor radios.
type Radios interface {
	SetCarrier(user settings.ID, on bool) error
}

func (a *api) carrier(on bool) handler {
	return func(w http.ResponseWriter, r *http.Request) *refusal {
		if err := a.Radios.SetCarrier(settings.ParseID(r.PathValue("user"), a.Gateway.Snapshot().Domain), on); err != nil {
			return &refusal{http.StatusNotFound, err.Error()}
		}
		w.WriteHeader(http.StatusNoContent)
		return nil
	}
}

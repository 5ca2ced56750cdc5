package body

import (
	"time"

	"edged/engine/report"
)

// Position returns the location as it is reported: nil if l is nil or unknown.
func (l *Location) Position() *report.Position {
	if l == nil || !l.Known {
		return nil
	}
	return &report.Position{Latitude: l.Latitude, Longitude: l.Longitude, AgeSeconds: int64(l.Age / time.Second)}
}

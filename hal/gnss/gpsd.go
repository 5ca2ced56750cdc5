package gnss

import (
	"encoding/json"
	"math"

	"edged/hal"
)

const watchCommand = `?WATCH={"enable":true,"json":true};` + "\n"

// parseGPSD reads one report of gpsd's JSON protocol.
func parseGPSD(line []byte) (hal.Fix, verdict) {
	const mode2D = 2
	var report struct {
		Class    string
		Mode     int
		Lat, Lon *float64
	}
	switch {
	case json.Unmarshal(line, &report) != nil || report.Class != "TPV":
		return hal.Fix{}, unrelated
	case report.Mode < mode2D:
		return hal.Fix{}, void
	case report.Lat == nil || report.Lon == nil || math.Abs(*report.Lat) > 90 || math.Abs(*report.Lon) > 180:
		return hal.Fix{}, unrelated
	}
	return hal.Fix{Latitude: *report.Lat, Longitude: *report.Lon}, valid
}

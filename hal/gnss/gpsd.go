package gnss

import (
	"encoding/json"
	"math"

	"edged/hal"
)

const watchCommand = `?WATCH={"enable":true,"json":true};` + "\n"

// gpsdReports reads one connection, on which gpsd mixes all its receivers.
type gpsdReports struct {
	// fixedBy is the receiver of the last fix. That another has none is no news.
	fixedBy string
}

// parse reads one report of gpsd's JSON protocol.
func (g *gpsdReports) parse(line []byte) (hal.Fix, verdict) {
	const mode2D = 2
	var report struct {
		Class    string
		Device   string
		Mode     int
		Lat, Lon *float64
	}
	switch {
	case json.Unmarshal(line, &report) != nil || report.Class != "TPV":
		return hal.Fix{}, unrelated
	case report.Mode < mode2D && g.fixedBy != "" && report.Device != g.fixedBy:
		return hal.Fix{}, unrelated
	case report.Mode < mode2D:
		g.fixedBy = ""
		return hal.Fix{}, void
	case report.Lat == nil || report.Lon == nil || math.Abs(*report.Lat) > 90 || math.Abs(*report.Lon) > 180:
		return hal.Fix{}, unrelated
	}
	g.fixedBy = report.Device
	return hal.Fix{Latitude: *report.Lat, Longitude: *report.Lon}, valid
}

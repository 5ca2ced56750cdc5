package body

import (
	"math"
	"strconv"
	"time"

	"edged/engine/report"
)

// A coordinate is 24 bits (TS 23.032 6.1): latitude as sign and magnitude,
// longitude in two's complement.
const (
	signBit    = 1 << 23
	fullCircle = 1 << 24
)

// ParseLocation reads a location report. One whose coordinates are absent or
// encrypted is not Known.
func ParseLocation(data []byte) (*Location, error) {
	root, err := parse(data, "location-info")
	if err != nil {
		return nil, err
	}
	var r reader
	l := &Location{Tracking: r.tracking(root)}
	report := root.child("Report")
	point := report.child("CurrentLocation", "CurrentCoordinate")
	if latitude, longitude := point.child("latitude"), point.child("longitude"); latitude.text() != "" && longitude.text() != "" {
		l.Known = true
		l.Latitude, l.Longitude = latitudeOf(r.coordinate(latitude)), longitudeOf(r.coordinate(longitude))
	}
	if seconds, err := strconv.ParseUint(report.child("fix-age").text(), 10, 32); err == nil {
		l.Age = time.Duration(seconds) * time.Second
	}
	return result(l, r)
}

func (r *reader) coordinate(e *element) int { return int(r.number(e, 24)) }

// Marshal writes the body.
func (l *Location) Marshal() []byte {
	w := newDocument("location-info", "urn:3gpp:ns:mcpttLocationInfo:1.0")
	switch {
	case l.Configuration != nil:
		l.Configuration.write(w)
		return w.finish()
	case l.RequestID != "":
		w.empty("Request", "RequestId", l.RequestID)
		return w.finish()
	}
	l.startReport(w)
	w.start("CurrentLocation")
	// The comparisons also keep out NaN.
	if l.Known && math.Abs(l.Latitude) <= 90 && math.Abs(l.Longitude) <= 360 {
		w.start("CurrentCoordinate")
		w.wrapped("longitude", "threebytes", strconv.Itoa(longitudeCode(l.Longitude)))
		w.wrapped("latitude", "threebytes", strconv.Itoa(latitudeCode(l.Latitude)))
		w.end()
	}
	w.end()
	if seconds := min(int64(l.Age/time.Second), math.MaxUint32); seconds > 0 {
		w.start("anyExt")
		w.value("fix-age", strconv.FormatInt(seconds, 10), "xmlns", ownNamespace)
	}
	return w.finish()
}

func latitudeCode(degrees float64) int {
	code := min(int(signBit*math.Abs(degrees)/90), signBit-1)
	if degrees < 0 {
		code += signBit
	}
	return code
}

func latitudeOf(code int) float64 {
	if code >= signBit {
		code = signBit - code
	}
	return float64(code) * 90 / signBit
}

func longitudeCode(degrees float64) int {
	return int(math.Floor(fullCircle*degrees/360)) & (fullCircle - 1)
}

func longitudeOf(code int) float64 {
	if code >= signBit {
		code -= fullCircle
	}
	return float64(code) * 360 / fullCircle
}

// Position returns the location as it is reported: nil if l is nil or unknown.
func (l *Location) Position() *report.Position {
	if l == nil || !l.Known {
		return nil
	}
	return &report.Position{Latitude: l.Latitude, Longitude: l.Longitude, AgeSeconds: int64(l.Age / time.Second)}
}

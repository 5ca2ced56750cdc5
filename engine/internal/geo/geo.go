// Package geo measures distances over the ground, and from the borders of areas.
package geo

import (
	"math"

	"edged/engine/settings"
)

const metresPerDegree = 111_195

// offset is where p lies from origin, in metres east and north. The ground is
// taken as flat, which is right for the short distances that are compared.
func offset(origin, p settings.Point) (east, north float64) {
	scale := math.Cos(origin.Latitude * math.Pi / 180)
	return math.Remainder(p.Longitude-origin.Longitude, 360) * scale * metresPerDegree, (p.Latitude - origin.Latitude) * metresPerDegree
}

// Distance is in metres.
func Distance(a, b settings.Point) float64 { return math.Hypot(offset(a, b)) }

// Outside returns how many metres p is outside all the polygons: 0 if it is in one.
func Outside(polygons []settings.Polygon, p settings.Point) float64 {
	nearest := math.Inf(1)
	for _, polygon := range polygons {
		inside := false
		for _, ring := range polygon {
			for i := 1; i < len(ring); i++ {
				inside = inside != crosses(p, ring[i-1], ring[i])
				nearest = min(nearest, fromEdge(p, ring[i-1], ring[i]))
			}
		}
		if inside {
			return 0
		}
	}
	return nearest
}

// crosses reports whether a line due east from p meets an edge. Edges are straight
// in degrees, as in RFC 7946 3.1.1.
func crosses(p, a, b settings.Point) bool {
	return (a.Latitude > p.Latitude) != (b.Latitude > p.Latitude) &&
		p.Longitude < a.Longitude+(p.Latitude-a.Latitude)/(b.Latitude-a.Latitude)*(b.Longitude-a.Longitude)
}

func fromEdge(p, a, b settings.Point) float64 {
	x, y := offset(p, a)
	dx, dy := (b.Longitude-a.Longitude)*math.Cos(p.Latitude*math.Pi/180)*metresPerDegree, (b.Latitude-a.Latitude)*metresPerDegree
	along := 0.0
	if length := dx*dx + dy*dy; length > 0 {
		along = min(max(-(x*dx+y*dy)/length, 0), 1)
	}
	return math.Hypot(x+along*dx, y+along*dy)
}

package geo

import (
	"math"
	"testing"

	"edged/engine/settings"
)

func at(latitude, longitude float64) settings.Point {
	return settings.Point{Latitude: latitude, Longitude: longitude}
}

func TestOutsideInEveryHemisphere(t *testing.T) {
	for _, c := range []settings.Point{at(60, 10), at(60, -120), at(-60, 150), at(-60, -70)} {
		square := func(half float64) (ring []settings.Point) {
			for _, corner := range [][2]float64{{-1, -1}, {-1, 1}, {1, 1}, {1, -1}, {-1, -1}} {
				ring = append(ring, at(c.Latitude+corner[0]*half, c.Longitude+corner[1]*half))
			}
			return ring
		}
		withHole := []settings.Polygon{{square(0.01), square(0.001)}}
		// At 60 degrees, a thousandth of a degree is 111 m north and 56 m east.
		for offset, want := range map[[2]float64]float64{{0.005, 0}: 0, {0, 0}: 56, {0.011, 0}: 111, {0, -0.012}: 111, {0.011, 0.011}: 124} {
			if got := Outside(withHole, at(c.Latitude+offset[0], c.Longitude+offset[1])); math.Abs(got-want) > 1 {
				t.Errorf("%v from %v is %.0f m outside, want %.0f", offset, c, got, want)
			}
		}
	}
}

func TestDistanceAcrossLongitude180(t *testing.T) {
	if got := Distance(at(0, 179.9995), at(0, -179.9995)); math.Abs(got-111) > 1 {
		t.Errorf("got %.0f m, want 111", got)
	}
}

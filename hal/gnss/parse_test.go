package gnss

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"edged/hal"
)

func sentence(body string) string {
	var sum byte
	for _, c := range []byte(body) {
		sum ^= c
	}
	return fmt.Sprintf("$%s*%02X", body, sum)
}

var hemispheres = []struct {
	text string
	fix  hal.Fix
}{
	{"4807.500,N,01130.000,E", hal.Fix{Latitude: 48.125, Longitude: 11.5}},
	{"4045.000,N,12215.000,W", hal.Fix{Latitude: 40.75, Longitude: -122.25}},
	{"3352.500,S,15112.000,E", hal.Fix{Latitude: -33.875, Longitude: 151.2}},
	{"0015.000,S,00030.000,W", hal.Fix{Latitude: -0.25, Longitude: -0.5}},
}

func rmc(place string) string { return sentence("GPRMC,101500.00,A," + place + ",0.0,0.0,150625,,,A") }

func near(a, b hal.Fix) bool {
	return math.Abs(a.Latitude-b.Latitude) < 1e-7 && math.Abs(a.Longitude-b.Longitude) < 1e-7
}

func TestSentencesInEveryHemisphere(t *testing.T) {
	for _, h := range hemispheres {
		for _, form := range []string{
			"GPRMC,101500,A,%s,0.0,0.0,150625,,", "GNRMC,101500.00,A,%s,0.0,,150625,,,D,V",
			"GAGGA,101500,%s,2,08,0.9,545.4,M,46.9,M,,", "BDGLL,%s,101500,A,A", "LCGLL,%s",
		} {
			line := "\xff$junk" + sentence(fmt.Sprintf(form, h.text))
			if fix, v := parseNMEA([]byte(line)); v != valid || !near(fix, h.fix) {
				t.Errorf("%q: got %v, verdict %d", line, fix, v)
			}
		}
	}
}

func TestSentencesWithNoPosition(t *testing.T) {
	place := hemispheres[0].text
	good := rmc(place)
	for want, lines := range map[verdict][]string{
		void: {
			sentence("GPRMC,101500,V," + place + ",,,150625,,"), sentence("GPRMC,101500,A," + place + ",,,150625,,,N"),
			sentence("GPRMC,,V,,,,,,,,,,N"), sentence("GPGGA,101500," + place + ",0,00,,,,,,,"),
			sentence("GPGLL," + place + ",101500,V"), sentence("GPGLL,,,,"),
		},
		unrelated: {
			"", "$", "$*00", good[:len(good)-3], strings.Replace(good, "4807", "4907", 1),
			sentence("PGRMC,1,A," + place), sentence("GPGSA,A,3,04,05,,"),
			rmc("4860.000,N,01130.000,E"), rmc("9000.001,N,01130.000,E"), rmc("4807.500,N,18001.000,E"),
			rmc("4807.500,E,01130.000,N"), rmc("-4807.500,N,01130.000,E"), rmc("NaN,N,1e3,E"), rmc("4807.500,N,,"),
		},
	} {
		for _, line := range lines {
			if _, v := parseNMEA([]byte(line)); v != want {
				t.Errorf("%q: verdict %d, want %d", line, v, want)
			}
		}
	}
}

func TestGPSDReports(t *testing.T) {
	for line, want := range map[string]verdict{
		`{"class":"TPV","mode":2,"lat":0,"lon":0}`:  valid,
		`{"class":"TPV","mode":1,"lat":1,"lon":2}`:  void,
		`{"class":"TPV","mode":3}`:                  unrelated,
		`{"class":"TPV","mode":3,"lat":91,"lon":2}`: unrelated,
		`{"class":"GST","lat":1.2,"lon":2.5}`:       unrelated,
		`{"class":"TPV","mode":3,"lat":1,"lon":2`:   unrelated,
	} {
		if _, v := new(gpsdReports).parse([]byte(line)); v != want {
			t.Errorf("%s: verdict %d, want %d", line, v, want)
		}
	}
}

var sources = map[string]string{
	"gpsd://localhost":                       "gpsd://localhost:2947",
	" NMEA+TCP://[::1]:9000/":                "nmea+tcp://[::1]:9000",
	"nmea+udp://:10110":                      "nmea+udp://:10110",
	"nmea+serial:///dev/ttyS1":               "nmea+serial:///dev/ttyS1?baud=9600",
	"nmea+serial:///dev/ttyS1?baud=4800":     "nmea+serial:///dev/ttyS1?baud=4800",
	"localhost:2947":                         "not a position source",
	"/dev/ttyS1":                             "not a position source",
	"gpsd://:2947":                           "has no host",
	"nmea+tcp://localhost":                   "needs a port",
	"nmea+udp://:70000":                      "needs a port",
	"gpsd://localhost/x":                     "after the port",
	"nmea+serial://dev/ttyS1":                "three slashes",
	"nmea+serial:///dev/ttyS1?speed=4800":    "unknown option",
	"nmea+serial:///dev/ttyS1?baud=11520000": "unknown baud rate",
}

func TestParse(t *testing.T) {
	for text, want := range sources {
		s, err := Parse(text)
		if err == nil && s.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v", text, s, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for text := range sources {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := Parse(text); (err == nil) != (s.address != "") {
			t.Errorf("got %v, %v", s, err)
		}
	})
}

func FuzzLines(f *testing.F) {
	f.Add("GPGLL," + hemispheres[3].text)
	f.Add(`{"class":"TPV","mode":3,"lat":-1.5,"lon":2}`)
	f.Fuzz(func(t *testing.T, text string) {
		fromNMEA, _ := parseNMEA([]byte(sentence(text)))
		fromGPSD, _ := new(gpsdReports).parse([]byte(text))
		for _, fix := range []hal.Fix{fromNMEA, fromGPSD} {
			if onEarth := math.Abs(fix.Latitude) <= 90 && math.Abs(fix.Longitude) <= 180; !onEarth {
				t.Errorf("got %v", fix)
			}
		}
	})
}

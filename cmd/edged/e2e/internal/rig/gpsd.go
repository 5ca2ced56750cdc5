package rig

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// GPSD starts a real gpsd, to which gpsfake reports one place over and over, in
// degrees north and east. It returns a position.source, and what ends them both.
func GPSD(tb testing.TB, latitude, longitude float64) (source string, stop func()) {
	tb.Helper()
	place := nmeaAngle(latitude, 2, "N", "S") + "," + nmeaAngle(longitude, 3, "E", "W")
	var log strings.Builder
	for second := range 60 {
		log.WriteString(nmeaSentence(fmt.Sprintf("GPGGA,0930%02d.00,%s,1,09,1.0,20.0,M,30.0,M,,", second, place)))
		log.WriteString(nmeaSentence(fmt.Sprintf("GPRMC,0930%02d.00,A,%s,0.0,0.0,010326,,,A", second, place)))
	}
	dir, port := tb.TempDir(), reservePorts(tb)
	check(tb, os.WriteFile(filepath.Join(dir, "parked.nmea"), []byte(log.String()), 0o600))
	tb.Cleanup(func() {
		// A killed gpsd leaves the shared memory that gpsfake keyed by the port.
		if id, err := unix.SysvShmGet(0x4770<<16|int(port), 0, 0); err == nil {
			_, _ = unix.SysvShmCtl(id, unix.IPC_RMID, nil)
		}
	})
	environment := []string{"TMPDIR=" + dir, "PATH=/usr/sbin:/usr/bin:" + os.Getenv("PATH")}
	fake := start(tb, dir, environment, "gpsfake", "-q", "-c", "0.05", "-P", fmt.Sprint(port), "parked.nmea")
	Eventually(tb, "gpsd to listen", func() bool {
		if fake.exited() {
			tb.Fatalf("gpsfake: %v\n%v", fake.err, fake)
		}
		return fake.listens("tcp", port)
	})
	return fmt.Sprint("gpsd://127.0.0.1:", port), fake.kill
}

func nmeaAngle(angle float64, digits int, positive, negative string) string {
	degrees, fraction := math.Modf(math.Abs(angle))
	if angle < 0 {
		positive = negative
	}
	return fmt.Sprintf("%0*d%08.5f,%s", digits, int(degrees), 60*fraction, positive)
}

func nmeaSentence(text string) string {
	var sum byte
	for _, c := range []byte(text) {
		sum ^= c
	}
	return fmt.Sprintf("$%s*%02X\r\n", text, sum)
}

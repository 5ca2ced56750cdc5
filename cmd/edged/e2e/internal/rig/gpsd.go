package rig

import (
	"fmt"
	"io"
	"math"
	"net"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// GPSD starts a real gpsd, whose receiver reports one place over and over, in
// degrees north and east. It returns a position.source, and what ends that gpsd.
// gpsfake would not do: on a busy machine it can leave its gpsd with no receiver.
func GPSD(tb testing.TB, latitude, longitude float64) (source string, stop func()) {
	tb.Helper()
	place := nmeaAngle(latitude, 2, "N", "S") + "," + nmeaAngle(longitude, 3, "E", "W")
	port := reservePorts(tb)
	address, memoryKey := fmt.Sprint("127.0.0.1:", port), 0x4770<<16|int(port)
	tb.Cleanup(func() {
		// A killed gpsd leaves its shared memory.
		if id, err := unix.SysvShmGet(memoryKey, 0, 0); err == nil {
			_, _ = unix.SysvShmCtl(id, unix.IPC_RMID, nil)
		}
	})
	gpsd := start(tb, tb.TempDir(), []string{fmt.Sprint("GPSD_SHM_KEY=", memoryKey)}, "/usr/sbin/gpsd", "-b", "-N", "-S", fmt.Sprint(port), "udp://"+address)
	Eventually(tb, "gpsd to listen", func() bool {
		if gpsd.exited() {
			tb.Fatalf("gpsd: %v\n%v", gpsd.err, gpsd)
		}
		return gpsd.listens("tcp", port)
	})
	receiver, err := net.Dial("udp", address)
	check(tb, err)
	go func() {
		defer receiver.Close()
		for at := time.Unix(0, 0).UTC(); !gpsd.exited(); at = at.Add(time.Second) {
			// Writes fail until a client has made gpsd open its receiver.
			_, _ = io.WriteString(receiver, nmeaSentence(fmt.Sprintf("GPGGA,%s,%s,1,09,1.0,20.0,M,30.0,M,,", at.Format("150405.00"), place))+
				nmeaSentence(fmt.Sprintf("GPRMC,%s,A,%s,0.0,0.0,010326,,,A", at.Format("150405.00"), place)))
			time.Sleep(100 * time.Millisecond)
		}
	}()
	return "gpsd://" + address, gpsd.kill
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

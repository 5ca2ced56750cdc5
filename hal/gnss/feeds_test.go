package gnss

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"edged/hal"
	"edged/hal/nettest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// awaitEveryHemisphere watches source, while send is called over and over with
// a sentence for each hemisphere, until all have been reported.
func awaitEveryHemisphere(t *testing.T, source string, send func(string)) {
	t.Helper()
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	var sender sync.WaitGroup
	defer sender.Wait()
	defer stop()
	sender.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			send(rmc(hemispheres[i%len(hemispheres)].text))
			time.Sleep(5 * time.Millisecond)
		}
	})
	seen := make(map[string]bool)
	var fault error
	must(Parse(source)).Watch(ctx, func(fix hal.Fix, err error) {
		if fault = err; err != nil {
			return
		}
		for _, h := range hemispheres {
			if near(fix, h.fix) {
				if seen[h.text] = true; len(seen) == len(hemispheres) {
					stop()
				}
				return
			}
		}
		t.Errorf("%v was never sent", fix)
	})
	if len(seen) != len(hemispheres) {
		t.Errorf("saw only %v; last fault: %v", seen, fault)
	}
}

func TestTCPFeedThatKeepsHangingUp(t *testing.T) {
	listener := must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer listener.Close()
	awaitEveryHemisphere(t, "nmea+tcp://"+listener.Addr().String(), func(line string) {
		_ = listener.SetDeadline(time.Now().Add(time.Second))
		if conn, err := listener.Accept(); err == nil {
			_, _ = io.WriteString(conn, line+"\r\n")
			_ = conn.Close()
		}
	})
}

func TestUDPDatagramsWithoutNewlines(t *testing.T) {
	sender := must(net.Dial("udp", nettest.FreePort(t).String()))
	defer sender.Close()
	awaitEveryHemisphere(t, "nmea+udp://"+sender.RemoteAddr().String(), func(line string) { _, _ = io.WriteString(sender, line) })
}

func TestSerialPort(t *testing.T) {
	fd := must(unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0))
	defer unix.Close(fd)
	if err := unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0); err != nil {
		t.Fatal(err)
	}
	source := fmt.Sprintf("nmea+serial:///dev/pts/%d?baud=4800", must(unix.IoctlGetUint32(fd, unix.TIOCGPTN)))
	awaitEveryHemisphere(t, source, func(line string) { _, _ = unix.Write(fd, []byte(line+"\r\n")) })
	if mode := must(unix.IoctlGetTermios(fd, unix.TCGETS)); mode.Cflag&unix.CBAUD != unix.B4800 || mode.Lflag&unix.ECHO != 0 {
		t.Errorf("the port was left as %+v", mode)
	}
}

func TestRealGPSD(t *testing.T) {
	address := nettest.FreePort(t)
	memoryKey := 0x4770<<16 | int(address.Port())
	daemon := exec.Command("/usr/sbin/gpsd", "-b", "-N", "-S", fmt.Sprint(address.Port()), "udp://"+address.String())
	daemon.Env = append(os.Environ(), fmt.Sprint("GPSD_SHM_KEY=", memoryKey))
	if err := daemon.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		_ = daemon.Process.Kill()
		_ = daemon.Wait()
		// A killed gpsd leaves its shared memory.
		if id, err := unix.SysvShmGet(memoryKey, 0, 0); err == nil {
			_, _ = unix.SysvShmCtl(id, unix.IPC_RMID, nil)
		}
	}()
	receiver := must(net.Dial("udp", address.String()))
	defer receiver.Close()
	var second int64
	awaitEveryHemisphere(t, "gpsd://"+address.String(), func(string) {
		second++
		at, place := time.Unix(second, 0).UTC().Format("150405.00"), hemispheres[int(second)%len(hemispheres)].text
		_, _ = fmt.Fprintf(receiver, "%s\r\n%s\r\n",
			sentence(fmt.Sprintf("GPGGA,%s,%s,1,08,0.9,545.4,M,46.9,M,,", at, place)),
			sentence(fmt.Sprintf("GPRMC,%s,A,%s,0.0,0.0,150625,,,A", at, place)))
	})
}

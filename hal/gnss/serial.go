package gnss

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

var speeds = map[int]uint32{
	4800: unix.B4800, 9600: unix.B9600, 19200: unix.B19200, 38400: unix.B38400, 57600: unix.B57600,
	115200: unix.B115200, 230400: unix.B230400, 460800: unix.B460800, 921600: unix.B921600,
}

// openSerial opens a port as raw 8N1, with no echo and no wait for a carrier.
func openSerial(path string, baud int) (feed, error) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if errors.Is(err, unix.EACCES) {
		return nil, fmt.Errorf("%w: put edged's user in the dialout group", err)
	}
	if err != nil {
		return nil, err
	}
	raw := unix.Termios{Cflag: speeds[baud] | unix.CS8 | unix.CREAD | unix.CLOCAL}
	raw.Cc[unix.VMIN] = 1
	// TCSETSF drops what was queued before, which would be an old position.
	if err := unix.IoctlSetTermios(fd, unix.TCSETSF, &raw); err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("it is not a serial port: %w", err)
	}
	return os.NewFile(uintptr(fd), path), nil
}

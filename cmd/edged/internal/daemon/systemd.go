package daemon

import (
	"net"
	"os"
	"strconv"
	"strings"
	"time"
)

// notifyTimeout keeps a service manager that does not read from holding up the
// hardware watchdog.
const notifyTimeout = 200 * time.Millisecond

// manager speaks sd_notify(3). Without a socket it says nothing.
type manager struct {
	socket string
	// patience is how long it waits for WATCHDOG=1, or 0 if it does not.
	patience time.Duration
}

func managerOf(getenv func(string) string) manager {
	m := manager{socket: getenv("NOTIFY_SOCKET")}
	micros, err := strconv.ParseInt(getenv("WATCHDOG_USEC"), 10, 52)
	if pid := getenv("WATCHDOG_PID"); err == nil && micros > 0 && (pid == "" || pid == strconv.Itoa(os.Getpid())) {
		m.patience = time.Duration(micros) * time.Microsecond
	}
	return m
}

// notify dials each time, since systemd makes a new socket when it re-executes.
func (m manager) notify(assignments ...string) error {
	if m.socket == "" || len(assignments) == 0 {
		return nil
	}
	conn, err := net.Dial("unixgram", m.socket)
	if err != nil {
		return err
	}
	defer conn.Close()
	_ = conn.SetWriteDeadline(time.Now().Add(notifyTimeout))
	_, err = conn.Write([]byte(strings.Join(assignments, "\n")))
	return err
}

package support

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"time"

	"golang.org/x/sys/unix"
)

const logTimeout = 10 * time.Second

func (s *Source) system() ([]byte, error) {
	out := fmt.Appendf(nil, "%s\ngathered at %s by this machine's clock\n", s.Version, time.Now().UTC().Format(time.RFC3339))
	var disk unix.Statfs_t
	if unix.Statfs(s.StateDir, &disk) == nil {
		out = fmt.Appendf(out, "%s has %d KiB free\n", s.StateDir, disk.Bavail*uint64(disk.Bsize)>>10)
	}
	out = append(out, "\n== interfaces\n"...)
	interfaces, _ := net.Interfaces() // an empty list says as much
	for _, i := range interfaces {
		addresses, _ := i.Addrs()
		out = fmt.Appendf(out, "%s %v mtu %d %v\n", i.Name, i.Flags, i.MTU, addresses)
	}
	for _, path := range []string{
		"/etc/os-release", "/proc/version", "/proc/uptime", "/proc/loadavg", "/proc/meminfo",
		"/proc/net/dev", "/proc/net/route", "/proc/asound/cards",
	} {
		if content, err := os.ReadFile(path); err == nil {
			out = fmt.Appendf(out, "\n== %s\n%s", path, content)
		}
	}
	return out, nil
}

// systemLog has edged's lines from earlier runs too, and so the cause of a crash.
func systemLog() ([]byte, error) {
	ctx, cancel := context.WithTimeout(context.Background(), logTimeout)
	defer cancel()
	if lines, err := exec.CommandContext(ctx, "journalctl", "--quiet", "--no-pager", "--unit=edged", "--lines=5000").Output(); err == nil && len(lines) > 0 {
		return lines, nil
	}
	all, err := exec.CommandContext(ctx, "logread").Output()
	if err != nil {
		all, _ = os.ReadFile("/var/log/messages") // a failure leaves no lines
	}
	var ours []byte
	for line := range bytes.Lines(all) {
		if bytes.Contains(line, []byte(" edged:")) || bytes.Contains(line, []byte(" edged[")) {
			ours = append(ours, line...)
		}
	}
	if ours == nil {
		return nil, errors.New("journalctl, logread and /var/log/messages show this user nothing of edged")
	}
	return ours, nil
}

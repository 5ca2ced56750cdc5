package doctor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const (
	clock      topic = "clock"
	storage    topic = "storage"
	sendBuffer topic = "send-buffer"

	// firstPlausibleYear is before any edged was built.
	firstPlausibleYear = 2025
	// enoughSpace is twice a full journal.
	enoughSpace  = 16 << 20
	diskPatience = 10 * time.Second
	// sendRoom is what a media socket asks for.
	sendRoom = 8 << 20
)

func checkSystem(p Patient) []Finding {
	state, err := unix.Adjtimex(new(unix.Timex)) // with no modes it only reads
	limit, _ := os.ReadFile("/proc/sys/net/core/wmem_max")
	whose, pid := "this user", "self"
	if holder := lockHolder(p.StateDir); p.Running && holder != "" {
		whose, pid = "the gateway", holder
	}
	return []Finding{
		judgeClock(time.Now(), err == nil && state != unix.TIME_ERROR),
		checkStorage(p.StateDir),
		judgeSendBuffer(strings.TrimSpace(string(limit)), whose, hasNetAdmin(pid)),
	}
}

func judgeClock(now time.Time, synchronised bool) Finding {
	const remedy = "Set it from NTP or GNSS, or fit a real-time clock. Calls do not depend on it; the journal's times do."
	reads := "it reads " + now.UTC().Format("2006-01-02 15:04:05 UTC")
	switch {
	case now.Year() < firstPlausibleYear:
		return clock.warn(reads+", so it has not been set", remedy)
	case !synchronised:
		return clock.warn(reads+", and nothing keeps it right", remedy)
	}
	return clock.ok(reads + ", and is synchronised")
}

func checkStorage(dir string) Finding {
	var disk unix.Statfs_t
	err := within(context.Background(), diskPatience, func() error {
		// A folder made here might belong to the wrong user.
		existing := dir
		for _, err := os.Stat(existing); errors.Is(err, fs.ErrNotExist) && filepath.Dir(existing) != existing; _, err = os.Stat(existing) {
			existing = filepath.Dir(existing)
		}
		return errors.Join(tryWrite(existing), unix.Statfs(existing, &disk))
	})
	if err != nil {
		return storage.fail(fmt.Sprintf("%s cannot be written: %v", dir, cause(err)),
			"Free some space there and let edged's user write, or give another --state-dir. Until then an emergency would not survive a restart.")
	}
	free := disk.Bavail * uint64(disk.Bsize)
	detail := fmt.Sprintf("%s can be written, and has %d MiB free", dir, free>>20)
	switch kind := uint32(disk.Type); {
	case kind == unix.TMPFS_MAGIC || kind == unix.RAMFS_MAGIC:
		return storage.warn(dir+" is in memory, so an emergency would not survive a power cut", "Give a --state-dir on flash.")
	case free < enoughSpace:
		return storage.warn(detail, fmt.Sprintf("Leave %d MiB for the journal and the state.", enoughSpace>>20))
	}
	return storage.ok(detail)
}

func tryWrite(dir string) error {
	file, err := os.CreateTemp(dir, ".edged-doctor-*")
	if err != nil {
		return err
	}
	_, err = file.Write(make([]byte, 4096))
	return errors.Join(err, file.Sync(), file.Close(), os.Remove(file.Name()))
}

func judgeSendBuffer(limit, whose string, netAdmin bool) Finding {
	size, err := strconv.Atoi(limit)
	detail := "net.core.wmem_max is " + limit
	if err != nil {
		detail = "net.core.wmem_max cannot be read"
	}
	switch {
	case size >= sendRoom:
		return sendBuffer.ok(detail)
	case netAdmin:
		return sendBuffer.ok(fmt.Sprintf("%s, and %s has CAP_NET_ADMIN to go past it", detail, whose))
	}
	return sendBuffer.warn(fmt.Sprintf("%s and %s lacks CAP_NET_ADMIN, so handhelds that vanish could silence the others for seconds", detail, whose),
		fmt.Sprintf("Put net.core.wmem_max=%d in a file in /etc/sysctl.d, or give edged CAP_NET_ADMIN.", sendRoom))
}

func hasNetAdmin(pid string) bool {
	status, _ := os.ReadFile("/proc/" + pid + "/status")
	_, rest, _ := strings.Cut(string(status), "\nCapEff:")
	var held uint64
	_, _ = fmt.Sscanf(rest, "%x", &held)
	return held>>unix.CAP_NET_ADMIN&1 != 0
}

// lockHolder returns the process that has locked dir, or "". A line of /proc/locks
// reads "1: FLOCK ADVISORY WRITE PID MAJOR:MINOR:INODE 0 EOF".
func lockHolder(dir string) string {
	var stat unix.Stat_t
	locks, err := os.ReadFile("/proc/locks")
	if err != nil || unix.Stat(dir, &stat) != nil {
		return ""
	}
	file := fmt.Sprintf("%02x:%02x:%d", unix.Major(stat.Dev), unix.Minor(stat.Dev), stat.Ino)
	for line := range strings.Lines(string(locks)) {
		if fields := strings.Fields(line); len(fields) > 5 && fields[1] == "FLOCK" && fields[5] == file {
			return fields[4]
		}
	}
	return ""
}

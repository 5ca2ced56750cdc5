//go:build cgo

package audio

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// These are under the library's lock.
var (
	running []*stream
	// scanned is what PortAudio could see when it last looked for cards.
	scanned []string
	// presentDevices is replaced by tests.
	presentDevices = usableNodes
)

func usableNodes() []string { return usableNodesUnder("/") }

// usableNodesUnder names what PortAudio would list now. That leaves out a device
// that is held open. A node's inode tells a card from the last that had its number.
func usableNodesUnder(root string) (usable []string) {
	nodes, _ := filepath.Glob(filepath.Join(root, "dev/snd/pcm*"))
	for _, node := range nodes {
		var stat unix.Stat_t
		if unix.Stat(node, &stat) == nil && unix.Access(node, unix.R_OK|unix.W_OK) == nil && !isHeld(root, filepath.Base(node)) {
			usable = append(usable, fmt.Sprint(node, " ", stat.Ino))
		}
	}
	return usable
}

// isHeld is false if the kernel does not say. Opening the node to find out could
// take it from a program that is starting.
func isHeld(root, node string) bool {
	card, device, _ := strings.Cut(strings.TrimPrefix(node, "pcmC"), "D")
	info, _ := os.ReadFile(filepath.Join(root, "proc/asound", "card"+card, "pcm"+device, "info"))
	return strings.Contains(string(info), "subdevices_avail: 0\n")
}

// rescan lets PortAudio see a card that came, or came free, since it last looked,
// which it does only when no stream is open. The running streams pause for that,
// once for each such card, and their users notice nothing but the gap.
func rescan() {
	present := presentDevices()
	if len(running) > 0 && !slices.ContainsFunc(present, func(node string) bool { return !slices.Contains(scanned, node) }) {
		return
	}
	for _, s := range running {
		s.using.Lock()
	}
	for _, s := range running {
		_ = s.release() // it is opened again, which tells of any fault
	}
	scanned = presentDevices() // with those that were just let go
	for _, s := range running {
		s.lost = s.start()
		s.using.Unlock()
	}
}

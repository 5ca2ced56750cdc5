//go:build cgo

package audio

import (
	"path/filepath"
	"slices"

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

func usableNodes() []string {
	nodes, _ := filepath.Glob("/dev/snd/pcm*")
	return slices.DeleteFunc(nodes, func(node string) bool { return unix.Access(node, unix.R_OK|unix.W_OK) != nil })
}

// rescan lets PortAudio see a card that came since it last looked, which it does
// only when no stream is open. The running streams pause for that, once for each
// card that comes, and their users notice nothing but the gap.
func rescan() {
	present := presentDevices()
	if len(running) > 0 && !slices.ContainsFunc(present, func(node string) bool { return !slices.Contains(scanned, node) }) {
		return
	}
	scanned = present
	for _, s := range running {
		s.using.Lock()
	}
	for _, s := range running {
		_ = s.release() // it is opened again, which tells of any fault
	}
	for _, s := range running {
		s.lost = s.start()
		s.using.Unlock()
	}
}

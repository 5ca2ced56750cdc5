package update

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"edged/cmd/edged/internal/atomicfile"
	"edged/cmd/edged/internal/fleet/bundle"
)

// errFilesNotStored is the disk's fault and not the bundle's, so that is tried again.
var errFilesNotStored = errors.New("its files cannot be stored")

// filesDir holds only copies of what is in the state, so a power cut may leave it in any condition.
func (d disk) filesDir() string { return filepath.Join(d.dir, "files") }

func (d disk) placeOf(file bundle.File) string { return filepath.Join(d.filesDir(), file.StoredName()) }

// unpack writes nothing for a file that is there, so a disk that is full or can only be read will do.
func (d disk) unpack(files []bundle.File) error {
	for _, file := range files {
		path := d.placeOf(file)
		if have, err := os.ReadFile(path); err == nil && bytes.Equal(have, file.Content) {
			continue
		}
		if err := d.patiently(func() error { return atomicfile.Write(path, file.Content, 0o600) }); err != nil {
			return fmt.Errorf("%w: %s: %w", errFilesNotStored, file.Name, withoutPath(err))
		}
	}
	return nil
}

// withoutPath leaves out a temporary name, which would make each try look like a new failure.
func withoutPath(err error) error {
	if failed, ok := errors.AsType[*os.PathError](err); ok {
		return failed.Err
	}
	return err
}

// keepOnly removes every other file, and so the keys that a bundle has replaced.
func (d disk) keepOnly(paths []string) error {
	return d.patiently(func() error {
		entries, _ := os.ReadDir(d.filesDir())
		for _, entry := range entries {
			if path := filepath.Join(d.filesDir(), entry.Name()); !slices.Contains(paths, path) {
				_ = os.Remove(path) // or else after the next bundle
			}
		}
		return nil
	})
}

// tidyFiles waits until there is no other bundle to go on to or back to, in memory or on the disk.
func (a *Agent) tidyFiles() {
	if a.untidy && a.change == nil && a.state.Next == nil && !a.dirty && a.running.bundle == a.state.Good {
		a.untidy = a.disk.keepOnly(a.running.files) != nil
	}
}

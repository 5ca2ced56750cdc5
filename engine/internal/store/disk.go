package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// medium is where a document lives. It is used by one goroutine at a time.
type medium interface {
	fmt.Stringer
	// load offers the stored copies to accept, the newest last, and returns
	// why a document was lost.
	load(accept func([]byte) error) error
	// write makes data durable. With nil it only checks that it could.
	write(data []byte) error
}

type nowhere struct{}

func (nowhere) String() string                { return "no file" }
func (nowhere) load(func([]byte) error) error { return nil }
func (nowhere) write([]byte) error            { return nil }

type disk struct {
	dir, path, temp string
	// moves are the renames that load found necessary. They come before any
	// write, which would destroy the files that they save.
	moves []move
}

type move struct{ from, to string }

func newDisk(dir, name string) *disk {
	path := filepath.Join(dir, name)
	return &disk{dir: dir, path: path, temp: path + ".tmp"}
}

func (d *disk) String() string { return d.path }

func (d *disk) load(accept func([]byte) error) error {
	var loss error
	if err := offer(d.path, accept); err != nil && !absent(err) {
		loss = d.keepAside(d.path, err)
	}
	// The temporary file outlives only a write that was cut short, so a whole
	// one is the newer, and a torn one is no news.
	switch err := offer(d.temp, accept); {
	case err == nil:
		d.moves = append(d.moves, move{d.temp, d.path})
	case errors.Is(err, errNewer):
		loss = d.keepAside(d.temp, err)
	}
	return loss
}

func offer(path string, accept func([]byte) error) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return accept(data)
}

func absent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

func (d *disk) keepAside(path string, cause error) error {
	aside := d.path + ".damaged"
	if errors.Is(cause, errNewer) {
		aside = d.path + ".newer"
	}
	d.moves = append(d.moves, move{path, aside})
	return fmt.Errorf("%s was not loaded: %w; it is kept as %s", path, cause, filepath.Base(aside))
}

func (d *disk) write(data []byte) error {
	if err := d.prepare(); err != nil {
		return err
	}
	if data == nil {
		if err := os.WriteFile(d.temp, nil, 0o600); err != nil {
			return err
		}
		return os.Remove(d.temp)
	}
	if err := os.WriteFile(d.temp, data, 0o600); err != nil {
		return err
	}
	return d.rename(move{d.temp, d.path})
}

func (d *disk) prepare() error {
	if err := makeDir(d.dir); err != nil {
		return err
	}
	for len(d.moves) > 0 {
		if err := d.rename(d.moves[0]); err != nil && !absent(err) {
			return err
		}
		d.moves = d.moves[1:]
	}
	return nil
}

func (d *disk) rename(m move) error {
	// A file that is only being kept aside may be one that cannot be opened.
	if m.to == d.path {
		if err := syncPath(m.from); err != nil {
			return err
		}
	}
	if err := os.Rename(m.from, m.to); err != nil {
		return err
	}
	return syncPath(d.dir)
}

// makeDir is os.MkdirAll whose new directories survive a power cut.
func makeDir(dir string) error {
	parent := filepath.Dir(dir)
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || parent == dir {
		return err
	}
	if err := makeDir(parent); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncPath(parent)
}

func syncPath(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

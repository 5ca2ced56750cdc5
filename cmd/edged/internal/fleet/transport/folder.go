package transport

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"edged/cmd/edged/internal/fleet/bundle"
)

const lookEvery = 500 * time.Millisecond

// WatchFolder looks for the vehicle's file where a USB stick is mounted. It takes
// one that has not changed between two looks, so not one that is being copied.
func (v Vehicle) WatchFolder(ctx context.Context) {
	path := filepath.Join(v.Folder, v.Name+bundle.Extension)
	var seen, taken fs.FileInfo
	for pause(ctx, lookEvery) {
		info, err := os.Stat(path)
		switch {
		case err != nil:
			taken = nil
			if errors.Is(err, fs.ErrNotExist) {
				err = nil // no stick is no fault
			}
		case !info.Mode().IsRegular():
			err = errors.New(path + " is not a file")
		case same(info, seen) && !same(info, taken):
			var data []byte
			if data, err = readBundle(path); err == nil {
				taken = info
				v.Offer(data)
			}
		}
		seen = info
		v.State(err)
	}
}

func same(a, b fs.FileInfo) bool {
	return b != nil && os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

func readBundle(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, bundle.MaxSize+1))
}

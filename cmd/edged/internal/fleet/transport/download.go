package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// spareRoom is left free for emergencies and the journal, which share the disk.
	spareRoom = 16 << 20
	chunk     = 1 << 20
)

var errNoRoom = errors.New("the state directory has no room for it")

// Download appends to file what it lacks of source, a URL or a path. It rides out
// a link that comes and goes, and tells trouble of each setback. It gives up only
// for the disk, or when ctx ends.
func (d Dialer) Download(ctx context.Context, source string, file *os.File, trouble func(error)) error {
	var retry backoff
	for {
		err := d.resume(ctx, source, file)
		if failure, ok := errors.AsType[*fs.PathError](err); err == nil || errors.Is(err, errNoRoom) || ok && failure.Path == file.Name() {
			return err
		}
		if trouble(err); !pause(ctx, retry.next()) {
			return ctx.Err()
		}
	}
}

func (d Dialer) resume(ctx context.Context, source string, file *os.File) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	have, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	body, from, err := d.openAt(ctx, source, have)
	if err != nil {
		return err
	}
	defer body.Close()
	if err := file.Truncate(from); err != nil {
		return err
	}
	stalled := time.AfterFunc(fetchTimeout, cancel)
	defer stalled.Stop()
	for to := io.NewOffsetWriter(file, from); ctx.Err() == nil; stalled.Reset(fetchTimeout) {
		var disk unix.Statfs_t
		if unix.Fstatfs(int(file.Fd()), &disk) == nil && disk.Bavail*uint64(disk.Bsize) < spareRoom {
			return errNoRoom
		}
		if _, err := io.CopyN(to, body, chunk); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// openAt returns the source from offset on, or from its start if it cannot.
func (d Dialer) openAt(ctx context.Context, source string, offset int64) (body io.ReadCloser, from int64, err error) {
	if !strings.Contains(source, "://") {
		file, err := os.Open(source)
		return file, 0, err
	}
	response, err := d.request(ctx, http.MethodGet, source, http.Header{"Range": {fmt.Sprintf("bytes=%d-", offset)}}, nil)
	if err != nil {
		return nil, 0, err
	}
	switch response.StatusCode {
	case http.StatusOK:
		return response.Body, 0, nil
	case http.StatusPartialContent:
		return response.Body, offset, nil
	case http.StatusRequestedRangeNotSatisfiable: // we have it all
		return http.NoBody, offset, response.Body.Close()
	}
	response.Body.Close()
	return nil, 0, unwanted(source, response)
}

package gnss

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"edged/hal"
)

const (
	// silenceLimit allows for routers that forward a position only now and then.
	silenceLimit           = 30 * time.Second
	minBackoff, maxBackoff = 250 * time.Millisecond, 8 * time.Second
	// maxLine holds any gpsd report, and any datagram.
	maxLine = 1 << 16
	// maxTrailer is what may follow a last sentence and still count as silence.
	maxTrailer = 32
)

var (
	errNoFix  = errors.New("the receiver has no fix: check its antenna's view of the sky")
	errSilent = fmt.Errorf("nothing came for %v: check that the receiver is on and sending", silenceLimit)
	errJunk   = fmt.Errorf("no RMC, GGA or GLL sentence with a right checksum came for %v: check the receiver's output format and baud rate", silenceLimit)
	errNoTPV  = fmt.Errorf("gpsd reported no position for %v: check that it has a receiver", silenceLimit)
	errEnded  = errors.New("the other end closed")
)

// verdict is what one line says about the position.
type verdict uint8

const (
	unrelated verdict = iota // junk, or about something else
	void
	valid
)

// Watch implements hal.Position. A fault is reported again only after a fix, or
// if its cause changes.
func (s Source) Watch(ctx context.Context, report func(hal.Fix, error)) {
	s.watch(ctx, s.open, report)
}

func (s Source) watch(ctx context.Context, open func(context.Context) (feed, error), report func(hal.Fix, error)) {
	var fault string
	fail := func(err error) {
		// A socket error names the local port, which differs each time.
		if socket := new(net.OpError); errors.As(err, &socket) {
			err = socket.Err
		}
		if err.Error() != fault {
			fault = err.Error()
			report(hal.Fix{}, fmt.Errorf("%s: %w", s, err))
		}
	}
	for backoff := minBackoff; ; backoff = min(2*backoff, maxBackoff) {
		f, err := open(ctx)
		if err == nil {
			err = s.follow(ctx, f, func(fix hal.Fix, v verdict) {
				backoff = minBackoff
				if v == void {
					fail(errNoFix)
					return
				}
				fault = ""
				report(fix, nil)
			})
		}
		if ctx.Err() != nil {
			return
		}
		fail(err)
		select {
		case <-time.After(backoff):
		case <-ctx.Done():
			return
		}
	}
}

// follow reads f until it fails or falls silent, and closes it.
func (s Source) follow(ctx context.Context, f feed, heard func(hal.Fix, verdict)) error {
	defer f.Close()
	defer context.AfterFunc(ctx, func() { _ = f.Close() })()
	parse, split, errUnrelated := parseNMEA, splitSentences, errJunk
	if s.scheme == gpsd {
		parse, split, errUnrelated = new(gpsdReports).parse, splitLines, errNoTPV
	}
	lines := bufio.NewScanner(f)
	lines.Buffer(make([]byte, 2*maxLine), 2*maxLine)
	lines.Split(split)
	for {
		if err := f.SetReadDeadline(time.Now().Add(silenceLimit)); err != nil {
			return err
		}
		fix, v, received := hal.Fix{}, unrelated, 0
		for v == unrelated && lines.Scan() {
			fix, v = parse(lines.Bytes())
			received += len(lines.Bytes())
		}
		switch {
		case v != unrelated:
			heard(fix, v)
		case errors.Is(lines.Err(), os.ErrDeadlineExceeded) && received > maxTrailer:
			return errUnrelated
		case errors.Is(lines.Err(), os.ErrDeadlineExceeded):
			return errSilent
		case lines.Err() != nil:
			return lines.Err()
		default:
			return errEnded
		}
	}
}

// splitLines is a bufio.SplitFunc that passes on an endless line in pieces.
func splitLines(data []byte, atEOF bool) (int, []byte, error) {
	if end := bytes.IndexByte(data, '\n'); end >= 0 {
		return end + 1, data[:end], nil
	}
	if len(data) >= maxLine || atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// splitSentences also ends a line at a checksum, since a datagram need not end
// in a newline.
func splitSentences(data []byte, atEOF bool) (int, []byte, error) {
	star := bytes.IndexByte(data, '*')
	if star < 0 || star+checksumSize > len(data) {
		return splitLines(data, atEOF)
	}
	end := star + checksumSize
	if next := bytes.IndexByte(data[star:end], '$'); next >= 0 {
		end = star + next // the star was noise
	}
	return end, data[:end], nil
}

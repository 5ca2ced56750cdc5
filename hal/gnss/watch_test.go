package gnss

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"edged/hal"
)

var (
	errRefused = errors.New("refused")
	faults     = map[error]string{errRefused: "refused", errEnded: "ended", errNoFix: "void", errSilent: "silent", errJunk: "junk"}
)

// transcript watches for a virtual minute. Each connection is served by the next
// of servers, and refused if that is nil or there is none.
func transcript(t *testing.T, servers ...func(net.Conn)) (events []string) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithTimeout(t.Context(), time.Minute)
		defer stop()
		start := time.Now()
		note := func(event string) { events = append(events, fmt.Sprint(time.Since(start), " ", event)) }
		open := func(context.Context) (feed, error) {
			note("open")
			var serve func(net.Conn)
			if len(servers) > 0 {
				serve, servers = servers[0], servers[1:]
			}
			if serve == nil {
				return nil, errRefused
			}
			near, far := net.Pipe()
			go serve(far)
			return socketLike{near}, nil
		}
		Source{scheme: nmeaTCP}.watch(ctx, open, func(fix hal.Fix, err error) {
			if err != nil {
				note(faults[errors.Unwrap(err)])
			} else {
				note(fmt.Sprint(fix))
			}
		})
		time.Sleep(time.Second) // lets a server see that it was closed
	})
	return events
}

// socketLike takes a deadline after its far end has closed, which a net.Pipe refuses.
type socketLike struct{ net.Conn }

func (s socketLike) SetReadDeadline(at time.Time) error {
	_ = s.Conn.SetReadDeadline(at) // the next Read tells of the end
	return nil
}

func expect(t *testing.T, got []string, want string) {
	t.Helper()
	if wanted := strings.Split(want, ", "); !slices.Equal(got[:min(len(got), len(wanted))], wanted) {
		t.Errorf("got  %s\nwant %s", strings.Join(got, ", "), want)
	}
}

func TestBackoffGrowsAndStartsAfreshAfterAFix(t *testing.T) {
	got := transcript(t, nil, nil, nil, nil, nil, nil, nil, func(c net.Conn) {
		_, _ = io.WriteString(c, rmc(hemispheres[0].text))
		_ = c.Close()
	})
	expect(t, got, "0s open, 0s refused, 250ms open, 750ms open, 1.75s open, 3.75s open, 7.75s open, 15.75s open, "+
		"23.75s open, 23.75s {48.125 11.5}, 23.75s ended, 24s open, 24s refused")
}

func TestJunkIsSkippedAndSilenceIsAFault(t *testing.T) {
	lost := sentence("GPRMC,,V,,,,,,,,,,N") + "\r"
	got := transcript(t, func(c net.Conn) {
		_, _ = io.WriteString(c, lost+lost+strings.Repeat("\xfe", 5*maxLine)+"$GPRMC,10*")
		for _, octet := range []byte(rmc(hemispheres[3].text) + ",unit7\r\n") {
			_, _ = c.Write([]byte{octet})
		}
	})
	expect(t, got, "0s open, 0s void, 0s {-0.25 -0.5}, 30s silent, 30.25s open")
}

func TestWrongBaudRateIsToldFromSilence(t *testing.T) {
	got := transcript(t, func(c net.Conn) {
		for err := error(nil); err == nil; time.Sleep(700 * time.Millisecond) {
			_, err = io.WriteString(c, "\xf8\x80\x00\xfe")
		}
	})
	expect(t, got, "0s open, 30s junk, 30.25s open")
}

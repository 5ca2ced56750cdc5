package console

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"edged/engine/report"
	"edged/engine/settings"
)

const busy settings.ID = "sip:busy@example.org"

func (r *recorder) Merge(name string, groups []settings.ID) (report.Group, error) {
	time.Sleep(r.delay)
	if slices.Contains(groups, busy) {
		return report.Group{}, errors.New("busy is in an emergency")
	}
	return report.Group{ID: settings.NewID(cmp.Or(name, "chosen"), r.snapshot.Domain)}, r.note("merge", groups)
}

func (r *recorder) Split(id settings.ID) error {
	if id == busy {
		return errors.New("busy is not a temporary group")
	}
	return r.note("split", id)
}

// pipes is a listener in memory, on which time can be virtual.
type pipes struct {
	accepted chan net.Conn
	closing  sync.Once
}

func (p *pipes) Accept() (net.Conn, error) {
	if conn, open := <-p.accepted; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p *pipes) Close() error {
	p.closing.Do(func() { close(p.accepted) })
	return nil
}

func (*pipes) Addr() net.Addr { return &net.TCPAddr{} }

func clientOf(t *testing.T, r *recorder) *Client { return clientAt(t, apiOf(r, r, token).Options) }

func clientAt(t *testing.T, o Options) *Client {
	listener := &pipes{accepted: make(chan net.Conn)}
	go func() {
		_ = serve(t.Context(), listener, o)
	}()
	client, _ := NewClient("127.0.0.1:1", token)
	client.http.Transport.(*http.Transport).DialContext = func(context.Context, string, string) (net.Conn, error) {
		near, far := net.Pipe()
		listener.accepted <- far
		return near, nil
	}
	return client
}

func TestClientMergesAndSplits(t *testing.T) {
	r := newRecorder()
	client := clientOf(t, r)
	merged, err := client.Merge("fire/ems", []string{"a", "b@Other.org"})
	if err = errors.Join(err, client.Split(string(merged.ID)), client.Split("chosen")); err != nil {
		t.Fatal(err)
	}
	want := []string{"merge [sip:a@example.org sip:b@other.org]", "split sip:fire/ems@example.org", "split sip:chosen@example.org"}
	if got := []string{<-r.calls, <-r.calls, <-r.calls}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	_, refused := client.Merge("", []string{"a", "busy"})
	for want, err := range map[string]error{"in an emergency": refused, "not a temporary": client.Split("busy"), "not the name": client.Split("..")} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAMergeMayOutlastOtherRequests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRecorder()
		r.delay = 13 * time.Second
		if merged, err := clientOf(t, r).Merge("", []string{"a", "b"}); err != nil || merged.ID != "sip:chosen@example.org" {
			t.Errorf("got %+v, %v", merged, err)
		}
		hung := newRecorder()
		hung.delay = time.Minute
		if _, err := clientOf(t, hung).Merge("", []string{"a", "b"}); err == nil || !strings.Contains(err.Error(), "did not answer in time") {
			t.Errorf("got %v", err)
		}
		<-hung.calls
	})
}

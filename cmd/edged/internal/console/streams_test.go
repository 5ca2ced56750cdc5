package console

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"edged/engine/report"
	"edged/hal"
)

func (r *recorder) Hold(b hal.ButtonName) func() {
	r.calls <- "hold " + string(b)
	return func() { r.calls <- "let go of " + string(b) }
}

// changing is a gateway whose snapshot a test can change, and that counts its snapshots.
type changing struct {
	*recorder
	now   atomic.Pointer[report.Snapshot]
	asked atomic.Int64
}

func (c *changing) Snapshot() report.Snapshot {
	c.asked.Add(1)
	return *c.now.Load()
}

func streamRig(t *testing.T) (*changing, *Feed, *Client) {
	gateway := &changing{recorder: newRecorder()}
	gateway.now.Store(&gateway.snapshot)
	o := apiOf(gateway, gateway, token).Options
	client := clientAt(t, o)
	client.http.Timeout = 0
	return gateway, o.Feed, client
}

type listener struct {
	t     *testing.T
	lines *bufio.Reader
	io.Closer
}

func listen(t *testing.T, c *Client, method, path string) listener {
	t.Helper()
	request, _ := http.NewRequestWithContext(t.Context(), method, c.base+path, strings.NewReader(map[string]string{"POST": "{}"}[method]))
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := c.http.Do(request) //nolint:bodyclose // the test's context does
	if err != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("got %+v, %v", response, err)
	}
	return listener{t, bufio.NewReader(response.Body), response.Body}
}

func (l listener) next() (name, data string) {
	l.t.Helper()
	var lines [3]string
	for i := range lines {
		var err error
		if lines[i], err = l.lines.ReadString('\n'); err != nil {
			l.t.Fatal(err)
		}
	}
	return strings.TrimSpace(strings.TrimPrefix(lines[0], "event:")), strings.TrimPrefix(lines[1], "data:")
}

func (l listener) expect(wantName, wantData string) string {
	l.t.Helper()
	name, data := l.next()
	if name != wantName || !strings.Contains(data, wantData) {
		l.t.Fatalf("got %s %s, want %s with %s", name, data, wantName, wantData)
	}
	return data
}

func TestEventsBringEachEventAndEachChangeOfStatus(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gateway, feed, client := streamRig(t)
		stream, start := listen(t, client, "GET", eventsPath), time.Now()
		stream.expect("status", `"engine-7"`)

		gateway.now.Store(&report.Snapshot{Gateway: "announced"})
		feed.Publish(report.Event{Kind: report.FaultRaised, Detail: "two\n\nevent: lines"})
		stream.expect("event", `"two\n\nevent: lines"`)
		stream.expect("status", `"announced"`)
		if waited := time.Since(start); waited > statusGap {
			t.Errorf("the status came %v after its event", waited)
		}
		gateway.now.Store(&report.Snapshot{Gateway: "unannounced"})
		stream.expect("status", `"unannounced"`)
		for time.Since(start) < 2*slowTimeout {
			stream.expect("alive", "{}")
		}
	})
}

func TestASlowReaderHoldsNobodyUpAndIsToldWhatItLost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, feed, client := streamRig(t)
		slow, quick := listen(t, client, "GET", eventsPath), listen(t, client, "GET", eventsPath)
		slow.expect("status", "")
		quick.expect("status", "")
		const published = 4 * readerBacklog
		start := time.Now()
		for i := range published {
			feed.Publish(report.Event{Kind: report.Joined, Detail: fmt.Sprint(i)})
			quick.expect("event", fmt.Sprintf(`"%d"`, i))
		}
		if waited := time.Since(start); waited > 0 {
			t.Errorf("publishing took %v", waited)
		}
		var got, lost int
		for lost == 0 {
			if name, data := slow.next(); name == "event" {
				got++
			} else if _, err := fmt.Sscanf(data, ` {"events":%d}`, &lost); err != nil {
				t.Fatalf("got %s %s", name, data)
			}
		}
		if got+lost != published {
			t.Errorf("%d came and %d were lost, of %d", got, lost, published)
		}
	})
}

func TestReadersShareSnapshotsAreBoundedAndAreCutOffWhenTheyStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gateway, _, client := streamRig(t)
		for range maxReaders {
			listen(t, client, "GET", eventsPath).expect("status", "")
		}
		if asked := gateway.asked.Load(); asked != 1 {
			t.Errorf("%d snapshots were taken at one instant", asked)
		}
		if _, err := client.call("GET", eventsPath, nil, http.StatusOK); err == nil || !strings.Contains(err.Error(), "close a page") {
			t.Errorf("one reader too many got %v", err)
		}
		time.Sleep(2 * stallLimit)
		listen(t, client, "GET", eventsPath).expect("status", "")
	})
}

func TestAHoldEndsWithItsConnectionOrItsLease(t *testing.T) {
	for name, c := range map[string]struct {
		end   func(listener)
		after time.Duration
	}{
		"closed": {func(l listener) { l.Close() }, 0},
		"silent": {func(l listener) { l.expect("expired", "") }, lease},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				gateway, _, client := streamRig(t)
				stream := listen(t, client, "POST", buttonsPath+"ptt/hold")
				var held heldBody
				if err := json.Unmarshal([]byte(stream.expect("held", `"lease_ms":3000`)), &held); err != nil || <-gateway.calls != "hold ptt" {
					t.Fatalf("no hold: %v", err)
				}
				renew := func() error { return client.order(http.MethodPut, holdsPath+held.ID) }
				for range 30 {
					time.Sleep(lease / 2)
					if err := renew(); err != nil || len(gateway.calls) > 0 {
						t.Fatalf("a renewed hold ended: %v", err)
					}
				}
				start := time.Now()
				c.end(stream)
				if got := <-gateway.calls; got != "let go of ptt" || time.Since(start) != c.after {
					t.Errorf("got %q after %v", got, time.Since(start))
				}
				synctest.Wait()
				if err := renew(); err == nil || len(gateway.calls) > 0 {
					t.Errorf("a late renewal was taken: %v", err)
				}
			})
		})
	}
}

func TestLinkHistoryKeepsItsSpanAndForgetsARemovedLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gateway, _, client := streamRig(t)
		after := func(wait time.Duration, groups ...report.Group) (body historyBody) {
			gateway.now.Store(&report.Snapshot{Groups: groups})
			time.Sleep(wait)
			synctest.Wait()
			if data, err := client.LinkHistory(); err != nil || json.Unmarshal(data, &body) != nil {
				t.Fatalf("got %s, %v", data, err)
			}
			return body
		}
		after(time.Hour, report.Group{ID: "a", Link: &report.Link{Up: true, RoundTripMillis: 80, LossPercent: 2}}, report.Group{ID: "b"})
		links := after(sampleEvery, report.Group{ID: "a", Link: &report.Link{}}).Links
		if len(links) != 1 || len(links[0].Samples) != 180 || links[0].Samples[179] != (linkSample{}) ||
			links[0].Samples[0] != (linkSample{AgeSeconds: 895, Up: true, RoundTripMillis: 80, LossPercent: 2}) {
			t.Errorf("got %+v", links)
		}
		if links := after(sampleEvery).Links; len(links) != 0 {
			t.Errorf("got %+v", links)
		}
	})
}

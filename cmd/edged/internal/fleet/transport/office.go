package transport

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"sync"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	// settleWait is how long a broker has to find more of what it retains.
	settleWait    = 300 * time.Millisecond
	fetchesAtOnce = 8
)

// Heard is the last that is known of a vehicle.
type Heard struct {
	Report
	// Online is nil for a vehicle that reports by HTTPS.
	Online *bool `json:"online,omitempty"`
}

// Offline reports whether the broker says that the vehicle is away.
func (h Heard) Offline() bool { return h.Online != nil && !*h.Online }

// Broker is the fleet manager's connection to a broker. It mends itself, and then
// publishes again, in case the broker has forgotten.
type Broker struct {
	dialer         Dialer
	address, fleet string

	mutex     sync.Mutex
	session   *session
	heard     map[string]Heard
	published map[string][]byte
}

// Listen returns once the broker has given what it retains. The connection lasts until ctx ends.
func (d Dialer) Listen(ctx context.Context, address, fleet string) (*Broker, error) {
	b := &Broker{dialer: d, address: address, fleet: fleet, heard: map[string]Heard{}, published: map[string][]byte{}}
	s, err := b.connect(ctx)
	if errors.Is(err, packets.ErrorRefusedNotAuthorised) || errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword) {
		return nil, fmt.Errorf("the broker %s does not let you in: check --username and EDGED_FLEET_PASSWORD, or --certificate and --key", address)
	} else if err != nil {
		return nil, fmt.Errorf("the broker %s: %w", address, err)
	}
	if err := b.awaitRetained(s); err != nil {
		s.close()
		return nil, fmt.Errorf("the broker %s: %w", address, err)
	}
	go b.mend(ctx, s)
	return b, nil
}

// awaitRetained waits until a pause and a round trip have brought no new topic.
// MQTT marks no end, and silence alone may be a link that has stalled.
func (b *Broker) awaitRetained(s *session) error {
	for {
		before := b.topicsHeard()
		if !pause(s.ctx, settleWait) {
			return context.Cause(s.ctx)
		}
		// We never subscribe to the bundles, so this changes nothing.
		if err := s.await(s.client.Unsubscribe(topic(b.fleet, "+", bundleTopic))); err != nil || b.topicsHeard() == before {
			return err
		}
	}
}

func (b *Broker) connect(ctx context.Context) (*session, error) {
	s, err := b.dialer.connect(ctx, b.address, mqtt.NewClientOptions().SetClientID("edged-office-"+rand.Text()))
	if err != nil {
		return nil, err
	}
	for _, leaf := range []string{statusTopic, onlineTopic} {
		if err := s.subscribe(topic(b.fleet, "+", leaf), b.hear); err != nil {
			s.close()
			return nil, err
		}
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	b.session = s
	return s, nil
}

func (b *Broker) mend(ctx context.Context, s *session) {
	for {
		<-s.ctx.Done()
		s.close()
		var retry backoff
		for s = nil; s == nil; s, _ = b.connect(ctx) {
			if !pause(ctx, retry.next()) {
				return
			}
		}
		b.mutex.Lock()
		published := maps.Clone(b.published)
		b.mutex.Unlock()
		_ = b.Publish(published) // a failure ends the session, and so comes back here
	}
}

func (b *Broker) topicsHeard() (count int) {
	for _, heard := range b.Heard() {
		if heard.V != 0 {
			count++
		}
		if heard.Online != nil {
			count++
		}
	}
	return count
}

func (b *Broker) hear(m mqtt.Message) {
	levels := strings.Split(m.Topic(), "/")
	if len(levels) != 4 {
		return
	}
	b.mutex.Lock()
	defer b.mutex.Unlock()
	vehicle := levels[2]
	heard := b.heard[vehicle]
	if levels[3] == onlineTopic {
		heard.Online = new(string(m.Payload()) == "true")
	} else if report, ok := parseReport(m.Payload()); ok {
		heard.Report = report
	}
	heard.Vehicle = vehicle
	b.heard[vehicle] = heard
}

func parseReport(data []byte) (report Report, ok bool) {
	ok = len(data) <= maxReport && json.Unmarshal(data, &report) == nil && report.V >= ReportVersion
	return report, ok
}

// Heard returns what is known of each vehicle.
func (b *Broker) Heard() map[string]Heard {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return maps.Clone(b.heard)
}

// Publish returns once the broker has acknowledged each vehicle's bundle. MQTT 3.1.1
// lets it do so for one that its access rules drop, so only a report proves arrival.
func (b *Broker) Publish(bundles map[string][]byte) error {
	b.mutex.Lock()
	maps.Copy(b.published, bundles)
	s := b.session
	b.mutex.Unlock()
	var tokens []mqtt.Token
	for vehicle, data := range bundles {
		tokens = append(tokens, s.retain(topic(b.fleet, vehicle, bundleTopic), data))
	}
	for _, token := range tokens {
		if err := s.await(token); err != nil {
			s.end(err)
			return fmt.Errorf("the broker %s: %w", b.address, err)
		}
	}
	return nil
}

// FetchReports reads what the vehicles have put at base. It leaves out those that have not.
func (d Dialer) FetchReports(ctx context.Context, base string, vehicles []string) (map[string]Heard, error) {
	heard, room := map[string]Heard{}, make(chan struct{}, fetchesAtOnce)
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var mutex sync.Mutex
	var fetching sync.WaitGroup
	for _, vehicle := range vehicles {
		room <- struct{}{}
		fetching.Go(func() {
			defer func() { <-room }()
			data, err := d.get(ctx, reportAddress(base, vehicle), maxReport, answerTimeout)
			if answer, _ := errors.AsType[answerError](err); err != nil && answer.status != http.StatusNotFound {
				fail(err)
			}
			if report, ok := parseReport(data); ok {
				mutex.Lock()
				defer mutex.Unlock()
				report.Vehicle = vehicle
				heard[vehicle] = Heard{Report: report}
			}
		})
	}
	fetching.Wait()
	return heard, context.Cause(ctx)
}

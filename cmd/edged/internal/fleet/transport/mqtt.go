package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"edged/cmd/edged/internal/fleet/bundle"
)

const (
	atLeastOnce = 1
	mqtt311     = 4
	// refusedTopic is SUBACK's code for a failure (MQTT 3.1.1, 3.9.3).
	refusedTopic = 0x80
	keepAlive    = time.Minute
	goodbyeWait  = 500 * time.Millisecond
	// leastProgress is more bytes than the answers to pings come to.
	leastProgress = 1 << 10
	// maxPacket has room for a bundle and the longest topic.
	maxPacket = bundle.MaxSize + 1<<16

	// The last levels of the topics. All are retained.
	bundleTopic, statusTopic, onlineTopic = "bundle", "status", "online"
)

func topic(fleet, vehicle, leaf string) string { return "edged/" + fleet + "/" + vehicle + "/" + leaf }

// session is one connection to a broker. Its context ends when it is lost.
type session struct {
	client mqtt.Client
	ctx    context.Context
	end    context.CancelCauseFunc
	// received counts bytes.
	received atomic.Int64
}

func (d Dialer) connect(ctx context.Context, broker string, options *mqtt.ClientOptions) (*session, error) {
	options.AddBroker(broker).SetUsername(d.Username).SetPassword(d.Password)
	return openSession(ctx, options, func(ctx context.Context) (net.Conn, error) { return d.openBroker(ctx, options.Servers[0]) })
}

func openSession(ctx context.Context, options *mqtt.ClientOptions, open func(context.Context) (net.Conn, error)) (*session, error) {
	s := new(session)
	s.ctx, s.end = context.WithCancelCause(ctx)
	options.SetProtocolVersion(mqtt311).SetAutoReconnect(false).
		SetKeepAlive(keepAlive).SetPingTimeout(math.MaxInt64). // slowLink judges silence
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { s.end(fmt.Errorf("the connection was lost: %w", err)) }).
		SetCustomOpenConnectionFn(func(*url.URL, mqtt.ClientOptions) (net.Conn, error) {
			conn, err := open(s.ctx)
			return &slowLink{Conn: conn, received: &s.received, began: time.Now()}, err
		})
	s.client = mqtt.NewClient(options)
	if err := s.await(s.client.Connect()); err != nil {
		s.end(err)
		return nil, err
	}
	return s, nil
}

// openBroker closes the connection soon after ctx ends, whatever the broker does.
func (d Dialer) openBroker(ctx context.Context, u *url.URL) (net.Conn, error) {
	dial, port := d.secure, "8883"
	if u.Scheme == "mqtt" {
		dial, port = d.plain, "1883"
	}
	conn, err := dial(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), port)))
	if err == nil {
		context.AfterFunc(ctx, func() { time.AfterFunc(2*goodbyeWait, func() { conn.Close() }) })
	}
	return conn, err
}

// await is patient while a download, which the answer may be behind, goes on.
func (s *session) await(token mqtt.Token) error {
	for {
		before := s.received.Load()
		select {
		case <-token.Done():
			return token.Error()
		case <-s.ctx.Done():
			return context.Cause(s.ctx)
		case <-time.After(2 * answerTimeout):
		}
		if s.received.Load()-before < leastProgress {
			return errors.New("the broker does not answer")
		}
	}
}

func (s *session) subscribe(filter string, handle func(mqtt.Message)) error {
	token := s.client.Subscribe(filter, atLeastOnce, func(_ mqtt.Client, m mqtt.Message) { handle(m) })
	if err := s.await(token); err != nil {
		return err
	}
	if granted, ok := token.(*mqtt.SubscribeToken); ok && granted.Result()[filter] == refusedTopic {
		return fmt.Errorf("the broker does not allow a subscription to %s", filter)
	}
	return nil
}

func (s *session) retain(topic string, data []byte) mqtt.Token {
	return s.client.Publish(topic, atLeastOnce, true, data)
}

func (s *session) close() {
	s.client.Disconnect(uint(goodbyeWait.Milliseconds()))
	s.end(nil)
}

// MQTT stays connected to the broker.
func (v Vehicle) MQTT(ctx context.Context) {
	var retry backoff
	for {
		began := time.Now()
		err := v.mqttSession(ctx)
		if ctx.Err() != nil {
			return
		}
		v.State(fmt.Errorf("%s: %w", v.Broker, err))
		// Two vehicles with one name throw each other off, and must not do so at full speed.
		if time.Since(began) > keepAlive {
			retry = backoff{}
		}
		if !pause(ctx, retry.next()) {
			return
		}
	}
}

func vehicleOptions(fleet, name string) *mqtt.ClientOptions {
	return mqtt.NewClientOptions().SetClientID("edged/"+fleet+"/"+name).SetMaxIncomingPacketSize(maxPacket).
		SetWill(topic(fleet, name, onlineTopic), "false", atLeastOnce, true)
}

func (v Vehicle) mqttSession(ctx context.Context) error {
	online := topic(v.Fleet, v.Name, onlineTopic)
	s, err := v.Dialer.connect(ctx, v.Broker, vehicleOptions(v.Fleet, v.Name))
	if err != nil {
		return err
	}
	defer s.close()
	// A polite end does not fire the will.
	defer func() { s.retain(online, []byte("false")).WaitTimeout(goodbyeWait) }()

	arrived := make(chan []byte, 1)
	err = s.subscribe(topic(v.Fleet, v.Name, bundleTopic), func(m mqtt.Message) {
		if len(m.Payload()) == 0 {
			return // the retained message was deleted
		}
		select {
		case <-arrived: // only the newest matters
		default:
		}
		arrived <- slices.Clip(m.Payload())
	})
	if err != nil {
		return err
	}
	if err := s.await(s.retain(online, []byte("true"))); err != nil {
		return err
	}
	v.State(nil)
	return v.converse(s, arrived)
}

func (v Vehicle) converse(s *session, arrived <-chan []byte) error {
	for {
		report, changed := v.Reports.Get()
		if err := s.await(s.retain(topic(v.Fleet, v.Name, statusTopic), report)); err != nil {
			return err
		}
		for changed != nil {
			select {
			case data := <-arrived:
				v.Offer(data)
			case <-changed:
				changed = nil
			case <-s.ctx.Done():
				return context.Cause(s.ctx)
			}
		}
	}
}

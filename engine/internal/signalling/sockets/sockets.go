// Package sockets carries SIP over UDP, TCP and TLS for package signalling.
//
// It has its own sockets, and only sipgo's parser. sipgo's transport layer
// cannot tell or choose the local address of a wildcard UDP socket, keeps an
// entry for every source for ever, dials and writes on the caller's goroutine,
// stops listening at the first error, and keeps its size limits in globals.
package sockets

import (
	"context"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
	"edged/engine/settings"
)

// limits bound what a peer can cost.
type limits struct {
	connections int
	// queue is how many messages may wait for one connection.
	queue int
	// patience is how long a dial, a write, or the rest of a message may take.
	patience time.Duration
	// firstMessage is how long an accepted connection may stay silent.
	firstMessage time.Duration
	keepAlive    time.Duration
	flush        time.Duration
}

// KeepAlivePeriod is the time between the pings that hold a flow open.
const KeepAlivePeriod = 19 * time.Second

var defaultLimits = limits{
	connections: 512, queue: 128,
	patience: 10 * time.Second, firstMessage: 32 * time.Second, keepAlive: KeepAlivePeriod, flush: 250 * time.Millisecond,
}

const (
	// errorPause keeps a failing listener from spinning.
	errorPause = 50 * time.Millisecond
	// sharedQueue is how many messages may wait for a UDP socket, or to be reported.
	sharedQueue = 1024

	ping = "\r\n\r\n" // RFC 5626 3.5.1
	pong = "\r\n"
)

// Sockets is a signalling.Transport. Its methods are safe on any goroutine.
type Sockets struct {
	limits   limits
	dscp     uint8
	security Security
	deliver  func(signal.Flow, *signalling.Message)
	failed   func(*signalling.Message)

	// These grow under mu, until Close, as late addresses appear.
	endpoints []settings.Endpoint
	udp       []*udpSocket
	listeners []listener
	// late is BindLate's.
	late []settings.Endpoint

	failures   chan *signalling.Message
	handshakes atomic.Uint64
	dropped    atomic.Uint64
	gate       gate
	large      chan struct{} // see meter
	// parsing has an element for each message that waits for the loop in parsed
	// form. The rest wait as they came, which is far smaller.
	parsing chan struct{}
	// unread is the bytes that wait to be written to unproved connections.
	unread atomic.Int64

	// closing asks the writers to flush; stopped ends whatever is left.
	closing, stopped context.Context
	beginClose, stop context.CancelFunc
	writers, others  sync.WaitGroup

	mu          sync.Mutex
	connections map[netip.AddrPort]*connection // by remote address
	kept        []settings.Endpoint
}

var _ signalling.Transport = (*Sockets)(nil)

// outbound is bytes to send. message is nil for a keep-alive.
type outbound struct {
	flow    signal.Flow
	data    []byte
	message *signalling.Message
	// cost is what it counts in Sockets.unread.
	cost int64
}

// Listen binds every endpoint or none, but leaves to BindLate those whose
// addresses this machine does not have. deliver gets each message, in the order
// of its socket, and failed gets each that could not be sent. Both are called on
// the sockets' own goroutines. They may block, but not once Close is called.
func Listen(endpoints []settings.Endpoint, dscp uint8, security Security, deliver func(signal.Flow, *signalling.Message), failed func(*signalling.Message)) (*Sockets, error) {
	return listen(endpoints, dscp, security, deliver, failed, defaultLimits)
}

func listen(endpoints []settings.Endpoint, dscp uint8, security Security, deliver func(signal.Flow, *signalling.Message), failed func(*signalling.Message), limits limits) (*Sockets, error) {
	s := &Sockets{
		limits: limits, dscp: dscp, security: security, deliver: deliver, failed: failed,
		failures:    make(chan *signalling.Message, sharedQueue),
		gate:        gate{began: time.Now()},
		large:       make(chan struct{}, largeMessages),
		parsing:     make(chan struct{}, parsedMessages),
		connections: map[netip.AddrPort]*connection{},
	}
	s.closing, s.beginClose = context.WithCancel(context.Background())
	s.stopped, s.stop = context.WithCancel(context.Background())
	for _, endpoint := range endpoints {
		if err := s.bind(endpoint); isLate(endpoint, err) {
			s.late = append(s.late, endpoint)
		} else if err != nil {
			s.Close()
			return nil, explain(endpoint, err)
		}
	}
	s.startServing(s.udp, s.listeners)
	s.others.Go(s.reportFailures)
	s.others.Go(s.sendKeepAlives)
	return s, nil
}

func (s *Sockets) startServing(udp []*udpSocket, listeners []listener) {
	for _, socket := range udp {
		s.others.Go(func() { s.readDatagrams(socket) })
		s.writers.Go(func() { s.writeDatagrams(socket) })
	}
	for _, listener := range listeners {
		s.others.Go(func() { s.accept(listener) })
	}
}

// Endpoints returns the endpoints as they were bound, in that order.
func (s *Sockets) Endpoints() []settings.Endpoint {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.endpoints)
}

// Dropped counts what was not SIP or was too large, the connections that were
// turned away, and the messages that could not be sent.
func (s *Sockets) Dropped() uint64 { return s.dropped.Load() }

// Send implements signalling.Transport. It dials if a TCP flow has no connection.
func (s *Sockets) Send(flow signal.Flow, m *signalling.Message) {
	s.send(outbound{flow: flow, data: m.Bytes(), message: m})
}

func (s *Sockets) send(out outbound) {
	if out.message != nil && out.message.Vouches() {
		s.gate.vouchFor(out.flow.Remote)
	}
	switch {
	case !out.flow.Remote.IsValid():
		s.fail(out)
	case out.flow.Transport == settings.UDP:
		s.sendDatagram(out)
	case out.flow.Transport.IsStream():
		s.sendOnConnection(out)
	default:
		s.fail(out)
	}
}

// KeepAlive holds the flows to these far ends open through any NAT, in place of
// those that it was given before.
func (s *Sockets) KeepAlive(ends ...settings.Endpoint) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.kept = slices.Clone(ends)
}

func (s *Sockets) sendKeepAlives() {
	ticker := time.NewTicker(s.limits.keepAlive)
	defer ticker.Stop()
	for {
		select {
		case <-s.closing.Done():
			return
		case <-ticker.C:
		}
		s.mu.Lock()
		kept := s.kept
		s.mu.Unlock()
		for _, end := range kept {
			flow := signal.Flow{Transport: end.Transport, Remote: end.Address}
			flow.Local, _ = s.Resolve(flow) // our address may have changed
			s.send(outbound{flow: flow, data: []byte(ping)})
		}
	}
}

// fail reports from another goroutine, since Send's caller may be who is told.
func (s *Sockets) fail(out outbound) {
	if out.message == nil {
		return
	}
	s.dropped.Add(1)
	select {
	case s.failures <- out.message:
	default: // its transaction times out instead
	}
}

func (s *Sockets) reportFailures() {
	for {
		select {
		case <-s.closing.Done():
			return
		case m := <-s.failures:
			s.failed(m)
		}
	}
}

func (s *Sockets) receive(flow signal.Flow, data []byte, proof proof) {
	s.parsing <- struct{}{}
	defer func() { <-s.parsing }()
	m, err := signalling.Parse(data)
	if err != nil {
		s.dropped.Add(1)
	} else if s.closing.Err() == nil {
		m.Certify(proof.Name, proof.Domain)
		m.OnConnection(proof.serial)
		s.deliver(flow, m)
	}
}

// survives pauses after a listener's error, and reports whether to go on.
func (s *Sockets) survives() bool {
	select {
	case <-s.closing.Done():
		return false
	case <-time.After(errorPause):
		return true
	}
}

// drain hands write each queued message, until gone or until Close has emptied
// the queue.
func (s *Sockets) drain(queue <-chan *outbound, gone <-chan struct{}, write func(outbound)) {
	for {
		select {
		case out := <-queue:
			write(*out)
		case <-gone:
			return
		case <-s.closing.Done():
			if len(queue) == 0 {
				return
			}
		}
	}
}

// Close sends what is queued, waiting only briefly, and ends every goroutine.
func (s *Sockets) Close() {
	s.mu.Lock() // no connection starts after this
	s.beginClose()
	s.mu.Unlock()
	overdue := time.AfterFunc(s.limits.flush, s.stop)
	s.writers.Wait()
	overdue.Stop()
	s.stop()
	for _, socket := range s.udp {
		socket.conn.Close()
	}
	for _, listener := range s.listeners {
		listener.Close()
	}
	s.others.Wait()
}

// Package signalling turns package signal into SIP: transactions, digest
// authentication, dialogs and subscriptions. It has no goroutine, socket or wall
// clock, so that a whole system runs in one process from a seed. That is why it
// takes only the parser and message types from sipgo, whose transactions run on
// goroutines and real timers. Package sockets does the I/O.
package signalling

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// Transport carries a Stack's messages.
type Transport interface {
	// Send never blocks, and never calls Receive before it returns.
	Send(flow signal.Flow, m *Message)
	// Resolve returns the address of ours that serves flow, whose Local may be
	// unset or out of date, and whether flow has a live connection.
	Resolve(flow signal.Flow) (local netip.AddrPort, connected bool)
	// Disconnect drops flow's TCP connection, so that the next Send dials afresh.
	Disconnect(flow signal.Flow)
}

// SendFunc is the Transport of flows that know their Local and never break.
type SendFunc func(flow signal.Flow, m *Message)

// Send calls f.
func (f SendFunc) Send(flow signal.Flow, m *Message) { f(flow, m) }

// Resolve takes flow as it is.
func (SendFunc) Resolve(flow signal.Flow) (netip.AddrPort, bool) { return flow.Local, true }

// Disconnect has no connection to drop.
func (SendFunc) Disconnect(signal.Flow) {}

// Config sets up a Stack. Exactly one of Server and Client is set.
type Config struct {
	Clock     *clock.Clock
	Transport Transport
	Service   signal.Service
	// Guards may be nil where there is no TLS.
	Guards route.Guards
	// Random seeds every tag, branch, Call-ID and nonce. Dialogs are only as
	// private as it is unpredictable.
	Random io.Reader
	Domain string
	// Settings, which may be nil, has the SIP core and the keys of tokens and XML.
	Settings *settings.Gateway
	// Now is the best wall time there is. Only access tokens need it.
	Now func() time.Time
	// SessionInterval is the longest time between a session's refreshes. At zero
	// or settings.Never, a session has a timer only if the other side asks.
	SessionInterval time.Duration
	Server          *ServerRole
	Client          *ClientRole
}

// ServerRole makes senders prove who they are.
type ServerRole struct {
	// Digest lists the algorithms that a challenge offers, in order.
	Digest   []settings.DigestAlgorithm
	Password func(settings.ID) (string, bool)
	// Digests, which may be nil, is asked about a user whose Password is empty.
	Digests func(settings.ID) settings.Digests
	// Proxies may say that a user's media is on another host.
	Proxies []netip.Addr
	// InProcessUser is the sender of whatever comes by signal.InProcess.
	InProcessUser settings.ID
	// Homed, which may be nil, names the sender on an in-process flow that is not
	// InProcessUser's.
	Homed func(signal.Flow) (user settings.ID, homed bool)
	// IsPhone, which may be nil, reports whether a user has plain SIP phones.
	IsPhone func(settings.ID) bool
	// Name is our gateway's, under which we answer a peer's challenge.
	Name  string
	Peers []settings.Peer
}

// ClientRole speaks for one user to one server.
type ClientRole struct {
	User     settings.ID
	Password string
	// Server serves each Target that has no flow of its own.
	Server signal.Flow
}

// Stack is one SIP endpoint. It is for the goroutine that owns its clock.
type Stack struct {
	config Config
	clock  *clock.Clock
	random *rand.Rand
	secret []byte // signs nonces, and the tags of stateless responses

	clients       map[clientKey]*clientTransaction
	servers       map[serverKey]*serverTransaction
	sessions      map[dialogKey]*session
	subscriptions map[dialogKey]*subscription
	watches       map[dialogKey]*watch

	answered     answered
	tokens       tokens
	logins       logins
	nonces       nonces
	peers        peers
	user         *account // a client's
	registration *dialog  // gives the REGISTERs of one series one Call-ID
	series       string
	malformed    uint64
}

var _ signal.Agent = (*Stack)(nil)

// New returns a Stack with nothing open.
func New(config Config) *Stack {
	if (config.Server == nil) == (config.Client == nil) {
		panic("signalling: a stack needs exactly one role")
	}
	var seed [32]byte
	if _, err := io.ReadFull(config.Random, seed[:]); err != nil {
		panic(fmt.Sprintf("signalling: reading the seed: %v", err))
	}
	s := &Stack{
		config:        config,
		clock:         config.Clock,
		random:        rand.New(rand.NewChaCha8(seed)), // cryptographically strong
		clients:       map[clientKey]*clientTransaction{},
		servers:       map[serverKey]*serverTransaction{},
		sessions:      map[dialogKey]*session{},
		subscriptions: map[dialogKey]*subscription{},
		watches:       map[dialogKey]*watch{},
	}
	s.secret = []byte(s.token() + s.token() + s.token() + s.token())
	s.nonces = nonces{clock: s.clock, secret: s.secret, used: map[uint64]*nonceCounts{}}
	if config.Server != nil {
		s.peers = newPeers(config.Server)
	} else {
		s.user = &account{username: s.username(), password: config.Client.Password}
	}
	return s
}

// Reconfigure takes new settings. Sessions keep the timers that they have agreed.
func (s *Stack) Reconfigure(sip settings.SIP, others []settings.Peer) {
	s.config.SessionInterval = sip.SessionInterval
	if role := s.config.Server; role != nil {
		role.Digest, role.Peers = sip.Digest, others
		role.Proxies = sip.Proxies
		s.peers = newPeers(role)
	}
}

// Send implements signal.Agent.
func (s *Stack) Send(to signal.Target, request signal.Request, done func(signal.Response)) {
	hear := func(r reply) {
		if done != nil && !r.status.Provisional() {
			done(s.decodeResponse(r))
		}
	}
	switch {
	case request.Method == signal.Register:
		s.register(to, &request, hear)
	case request.Referral != nil:
		s.refer(to, &request, hear)
	default:
		dress := func(m *Message, _ signal.Flow) { s.encodeRequest(m, &request, contentParts(&request.Content)) }
		s.newDialog(to, &request).send(request.Method, dress, hear)
	}
}

// SendFailed fails the transaction of a request that could not be sent. Its
// owner hears of that once the present event has been handled.
func (s *Stack) SendFailed(m *Message) {
	if t := s.clients[m.clientKey()]; t != nil && m.isRequest() && t.state == calling {
		t.failSoon()
	}
}

// Busy reports whether a request of ours awaits its final response, or a BYE
// awaits its turn.
func (s *Stack) Busy() bool {
	for _, t := range s.clients {
		if t.pending() && t.request.method != options { // nobody waits for a probe
			return true
		}
	}
	for _, session := range s.sessions {
		if session.ending {
			return true
		}
	}
	return false
}

// Open counts the sessions, and the subscriptions in both directions.
func (s *Stack) Open() (dialogs, subscriptions int) {
	return len(s.sessions), len(s.subscriptions) + len(s.watches)
}

// Malformed counts the messages that were refused or dropped for their form.
func (s *Stack) Malformed() uint64 { return s.malformed }

func (s *Stack) token() string { return fmt.Sprintf("%016x", s.random.Uint64()) }

// identity is who we are in From.
func (s *Stack) identity() settings.ID {
	if s.config.Client != nil {
		return s.config.Client.User
	}
	return (&settings.Gateway{Domain: s.config.Domain}).Service()
}

func (s *Stack) transmit(flow signal.Flow, m *Message) {
	m.seal()
	if flow.Transport == signal.Loopback {
		s.loopBack(flow, m)
	} else {
		s.config.Transport.Send(flow, m)
	}
}

// loopBack delivers a message of ours to ourselves, as text, on a later turn.
func (s *Stack) loopBack(flow signal.Flow, m *Message) {
	s.clock.Soon(func() {
		if parsed, err := Parse(m.Bytes()); err == nil {
			s.Receive(flow, parsed)
		} else {
			s.SendFailed(m)
		}
	})
}

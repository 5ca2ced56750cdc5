// Package settings is the plain data that an engine runs on. It knows no file
// format and checks nothing: the caller starts from the Default functions and
// hands over values that it has validated.
package settings

import (
	"math"
	"net/netip"
	"slices"
	"time"
)

// Never is the value of a timer that does not run.
const Never time.Duration = math.MaxInt64

// Gateway is everything that one gateway needs.
type Gateway struct {
	Name      string
	Domain    string
	SIP       SIP
	TLS       TLSFiles
	Media     Media
	Limits    Limits
	Floor     Floor
	Emergency Emergency
	Users     []User
	Groups    []Group
	Peers     []Peer
	Private   Private
	Aliases   []Alias
	Location  Location
	Areas     []Area
	Tokens    Tokens
	XMLKeys   []XMLKey
	// Cab is nil for a gateway without buttons or audio.
	Cab *Cab
	// Radios are homed in the interworking function.
	Radios []Radio
}

// Default returns a gateway with no users, groups or cab.
func Default(name, domain string) Gateway {
	return Gateway{
		Name: name, Domain: domain,
		SIP: DefaultSIP(), Media: DefaultMedia(), Floor: DefaultFloor(), Emergency: DefaultEmergency(),
		Private: DefaultPrivate(), Location: DefaultLocation(),
		Limits: Limits{Calls: 200, RetryAfter: 5 * time.Second},
	}
}

// Service is the gateway's public service identity.
func (g *Gateway) Service() ID { return NewID("mcptt", g.Domain) }

// User returns the user with that identity, or nil.
func (g *Gateway) User(id ID) *User {
	if i := slices.IndexFunc(g.Users, func(u User) bool { return u.ID == id }); i >= 0 {
		return &g.Users[i]
	}
	return nil
}

// Group returns the group with that identity, or nil.
func (g *Gateway) Group(id ID) *Group {
	if i := slices.IndexFunc(g.Groups, func(group Group) bool { return group.ID == id }); i >= 0 {
		return &g.Groups[i]
	}
	return nil
}

// Transport carries SIP.
type Transport string

// The transports.
const (
	UDP Transport = "udp"
	TCP Transport = "tcp"
	TLS Transport = "tls"
)

// Endpoint is a place where SIP is received.
type Endpoint struct {
	Transport Transport
	Address   netip.AddrPort
}

func (e Endpoint) String() string { return string(e.Transport) + "://" + e.Address.String() }

// DigestAlgorithm is a hash of digest authentication.
type DigestAlgorithm string

// The digest algorithms.
const (
	MD5    DigestAlgorithm = "md5"
	SHA256 DigestAlgorithm = "sha-256"
)

// SIP sets up signalling.
type SIP struct {
	// Listen may name port 0, for any free port.
	Listen []Endpoint
	// Digest lists the algorithms that a challenge offers, in order.
	Digest []DigestAlgorithm
	// Proxies may say that a user's media is on another host.
	Proxies []netip.Addr
	// Core lists the proxies that may also assert who a user is, and register one.
	Core []netip.Addr
	// SessionInterval is the longest time between a session's refreshes (RFC 4028).
	SessionInterval time.Duration
	// AnswerTimeout is how long an invited member may take to answer.
	AnswerTimeout time.Duration
	DSCP          uint8
}

// DefaultSIP listens on every address. MD5 is offered first, because many
// clients read only the first challenge and know no other algorithm.
func DefaultSIP() SIP {
	everywhere := netip.AddrPortFrom(netip.IPv6Unspecified(), 5060)
	return SIP{
		Listen:          []Endpoint{{UDP, everywhere}, {TCP, everywhere}},
		Digest:          []DigestAlgorithm{MD5, SHA256},
		SessionInterval: 30 * time.Minute,
		AnswerTimeout:   30 * time.Second,
		DSCP:            40, // CS5
	}
}

// Media sets up voice and floor control sockets.
type Media struct {
	// FirstPort and LastPort bound the UDP ports. A call or a pre-established
	// session takes a block of four. Both zero means any free ports.
	FirstPort, LastPort uint16
	// SpeechBuffer is how much speech a call keeps for members who have yet to answer.
	SpeechBuffer time.Duration
	DSCP         uint8
}

// DefaultMedia has room for 250 calls.
func DefaultMedia() Media {
	return Media{FirstPort: 20000, LastPort: 20999, SpeechBuffer: 10 * time.Second, DSCP: 46} // EF
}

// Limits say when the gateway counts as congested.
type Limits struct {
	// Calls is the most calls at once.
	Calls int
	// RetryAfter is how long a caller is told to wait under congestion.
	RetryAfter time.Duration
}

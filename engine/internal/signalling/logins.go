package signalling

import (
	"net/netip"
	"time"

	"edged/engine/internal/rate"
	"edged/engine/internal/signal"
)

// The rates of failed log-ins.
var (
	// guessRate is for one name from one address and port.
	guessRate = rate.Limit{Burst: 10, Interval: 5 * time.Second}
	// hostGuessRate is for one name from all the ports of an address.
	hostGuessRate = rate.Limit{Burst: 100, Interval: time.Second}
	// sprayRate is for all names from an address.
	sprayRate = rate.Limit{Burst: 2000, Interval: time.Second / 20}
)

// login is a name as claimed from somewhere.
type login struct {
	source  netip.AddrPort
	claimed sender
}

func (l login) anyPort() login { return login{netip.AddrPortFrom(l.source.Addr(), 0), l.claimed} }

// logins slows guessing by where it comes from, never by the name alone. Where a
// name has once been proved, guesses from other ports do not count.
type logins struct {
	failed, proved rate.Table[login]
	sprayed        rate.Table[netip.Addr]
	// Bad tokens have counts of their own, since a client may show a stale one
	// and then log in by digest.
	badTokens   rate.Table[netip.AddrPort]
	hostsTokens rate.Table[netip.Addr]
}

func tooManyFailures(wait time.Duration) signal.Response {
	return overloaded("too many failed log-ins from this source", wait)
}

func (l *logins) waitWithToken(source netip.AddrPort, now time.Duration) time.Duration {
	return max(l.badTokens.Find(source).Wait(guessRate, now), l.hostsTokens.Find(source.Addr()).Wait(sprayRate, now))
}

func (l *logins) failWithToken(source netip.AddrPort, now time.Duration) {
	l.badTokens.Get(source).Take(guessRate, now)
	l.hostsTokens.Get(source.Addr()).Take(sprayRate, now)
}

func (l *logins) wait(who login, now time.Duration) time.Duration {
	own := l.failed.Find(who).Wait(guessRate, now)
	if l.proved.Find(who) != nil {
		return own
	}
	return max(own, l.failed.Find(who.anyPort()).Wait(hostGuessRate, now), l.sprayed.Find(who.source.Addr()).Wait(sprayRate, now))
}

func (l *logins) fail(who login, now time.Duration) {
	l.failed.Get(who).Take(guessRate, now)
	l.failed.Get(who.anyPort()).Take(hostGuessRate, now)
	l.sprayed.Get(who.source.Addr()).Take(sprayRate, now)
}

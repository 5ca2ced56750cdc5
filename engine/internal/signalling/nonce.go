package signalling

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"
	"time"

	"edged/engine/internal/clock"
)

const (
	nonceLifetime = time.Hour
	maxUsedNonces = 8192
	// countWindow is how far behind the highest a nonce count may be, since
	// loss reorders requests.
	countWindow = 64
)

func sign(secret []byte, text string) string {
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte(text))
	return hex.EncodeToString(mac.Sum(nil)[:16])
}

// nonces issues signed nonces, which need no memory until a sender who knows a
// password has used them.
type nonces struct {
	clock  *clock.Clock
	secret []byte
	issued uint64
	used   map[uint64]*nonceCounts
	order  []nonce // of first use
	// forgotten is the highest serial whose counts were dropped. It and the
	// unused ones before it are stale.
	forgotten uint64
}

type nonce struct {
	serial uint64
	issued time.Duration
}

type nonceCounts struct {
	highest uint32
	seen    uint64 // bit n is highest-n
}

func (n *nonces) issue() string {
	n.issued++
	text := fmt.Sprintf("%012x%08x", n.issued, int64(n.clock.Now()/time.Second))
	return text + sign(n.secret, text)
}

func (n *nonces) read(text string) (nonce, bool) {
	const serialEnd, timeEnd = 12, 20
	if len(text) < timeEnd || !hmac.Equal([]byte(text[timeEnd:]), []byte(sign(n.secret, text[:timeEnd]))) {
		return nonce{}, false
	}
	serial, serialErr := strconv.ParseUint(text[:serialEnd], 16, 64)
	seconds, timeErr := strconv.ParseUint(text[serialEnd:timeEnd], 16, 32)
	return nonce{serial, time.Duration(seconds) * time.Second}, serialErr == nil && timeErr == nil
}

func (n *nonces) expired(one nonce) bool { return n.clock.Now()-one.issued > nonceLifetime }

// spend reports whether the nonce is fresh and has not yet had this count.
func (n *nonces) spend(one nonce, count uint32) bool {
	counts := n.used[one.serial]
	if n.expired(one) || counts == nil && one.serial <= n.forgotten {
		return false
	}
	if counts == nil {
		n.makeRoom()
		counts = &nonceCounts{}
		n.used[one.serial] = counts
		n.order = append(n.order, one)
	}
	return counts.spend(count)
}

func (n *nonces) makeRoom() {
	for len(n.order) > 0 && (len(n.order) >= maxUsedNonces || n.expired(n.order[0])) {
		n.forgotten = max(n.forgotten, n.order[0].serial)
		delete(n.used, n.order[0].serial)
		n.order = n.order[1:]
	}
}

func (c *nonceCounts) spend(count uint32) bool {
	if count > c.highest {
		c.seen <<= count - c.highest
		c.highest = count
	}
	behind := c.highest - count
	if behind >= countWindow || c.seen&(1<<behind) != 0 {
		return false
	}
	c.seen |= 1 << behind
	return true
}

package protect

import (
	"encoding/binary"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/wire/sdp"
)

const (
	// Overhead is the most that protection adds to a datagram.
	Overhead = 20

	replayWindow = 256
	// maxSenders bounds the SSRCs under one key, whose state can never be dropped.
	maxSenders = 4096
	// longestGap is the most lost packets that stay a gap in the numbers.
	longestGap = 3000
)

// cipher is one direction of one session, for voice and floor control alike.
type cipher struct {
	key     sdp.Key
	context *srtp.Context
	senders map[uint32]*numbering
	rtp     rtp.Header
	rtcp    rtcp.Header
}

// newCipher returns nil for no key.
func newCipher(key sdp.Key) *cipher {
	if key.Material == "" {
		return nil
	}
	profile := srtp.ProtectionProfileAes128CmHmacSha1_80
	if key.Suite == sdp.GCM {
		profile = srtp.ProtectionProfileAeadAes128Gcm
	}
	material := []byte(key.Material)
	context, err := srtp.CreateContext(material[:sdp.MasterKeySize], material[sdp.MasterKeySize:], profile,
		srtp.SRTPReplayProtection(replayWindow), srtp.SRTCPReplayProtection(replayWindow))
	if err != nil {
		panic("protect: a key of the wrong size: " + err.Error())
	}
	return &cipher{key: key, context: context, senders: map[uint32]*numbering{}}
}

// with keeps the state of a key that has not changed.
func (c *cipher) with(key sdp.Key) *cipher {
	if c != nil && c.key.Material == key.Material {
		return c
	}
	return newCipher(key)
}

func (c *cipher) spent() bool { return c != nil && len(c.senders) >= maxSenders }

// senderOf reports whether datagram has a sender for whom there is room.
func (c *cipher) senderOf(datagram []byte) (uint32, bool) {
	ssrc, ok := packet.Sender(datagram)
	return ssrc, ok && c != nil && (c.senders[ssrc] != nil || !c.spent())
}

func (c *cipher) note(ssrc uint32) *numbering {
	if c.senders[ssrc] == nil {
		c.senders[ssrc] = new(numbering)
	}
	return c.senders[ssrc]
}

// seal encrypts in place, given Overhead to spare. It returns nil for what must not be sent.
func (c *cipher) seal(datagram []byte) (sealed []byte) {
	ssrc, ok := c.senderOf(datagram)
	if !ok {
		return nil
	}
	var err error
	if numbers := c.note(ssrc); packet.IsRTCP(datagram) {
		sealed, err = c.context.EncryptRTCP(datagram, datagram, &c.rtcp)
	} else if numbers.renumber(datagram) {
		sealed, err = c.context.EncryptRTP(datagram, datagram, &c.rtp)
	}
	if err != nil {
		return nil
	}
	return sealed
}

// open decrypts into room. It returns nil for what is forged or replayed.
func (c *cipher) open(room, datagram []byte) (opened []byte) {
	ssrc, ok := c.senderOf(datagram)
	if !ok {
		return nil
	}
	var err error
	if !packet.IsRTCP(datagram) {
		opened, err = c.context.DecryptRTP(room, datagram, &c.rtp)
	} else {
		opened, err = c.context.DecryptRTCP(room, datagram, &c.rtcp)
	}
	if err != nil {
		return nil
	}
	c.note(ssrc)
	return opened
}

// numbering keeps a relayed sender from using a sequence number twice under our
// key, which would give the key stream away. A talker may restart, share an SSRC,
// or go unheard for a whole cycle of numbers.
type numbering struct {
	offset, highest uint16
	// used has bit n set if highest-n cannot be sent. It is 0 before the first packet.
	used uint64
}

// renumber reports false for a duplicate.
func (n *numbering) renumber(datagram []byte) bool {
	given, startsBurst := binary.BigEndian.Uint16(datagram[2:]), datagram[1]&0x80 != 0
	if n.used == 0 {
		// Far from the wrap, so that losing the first packets cannot hide it from the listener.
		n.highest, n.used = given&0x7fff-1, ^uint64(0)
		n.offset = given & 0x8000
	}
	ahead := int(int16(given + n.offset - n.highest))
	switch recent := ahead <= 0 && ahead > -64; {
	case ahead > 0 && ahead <= longestGap:
		n.highest, n.used = given+n.offset, n.used<<ahead|1
	case recent && n.used&(1<<-ahead) == 0:
		n.used |= 1 << -ahead
	case recent && !startsBurst:
		return false
	default:
		n.highest++
		n.offset, n.used = n.highest-given, ^uint64(0)
	}
	binary.BigEndian.PutUint16(datagram[2:], given+n.offset)
	return true
}

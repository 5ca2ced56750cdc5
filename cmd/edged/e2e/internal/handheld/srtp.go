package handheld

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"sync"

	"github.com/pion/srtp/v3"
)

// Suite is an SRTP crypto suite. The zero value is voice in clear.
type Suite string

// The suites.
const (
	GCM         Suite = "AEAD_AES_128_GCM"
	CounterMode Suite = "AES_CM_128_HMAC_SHA1_80"
)

const masterKeySize = 16

var suites = map[Suite]struct {
	profile  srtp.ProtectionProfile
	saltSize int
}{GCM: {srtp.ProtectionProfileAeadAes128Gcm, 12}, CounterMode: {srtp.ProtectionProfileAes128CmHmacSha1_80, 14}}

// keys are a Media's side of SDES (RFC 4568). With no suite they pass everything.
type keys struct {
	suite Suite

	mutex        sync.Mutex
	tag          string
	profile      string
	ours, theirs string
	in           *srtp.Context
	// unread has what no key has opened so far, since media may outrun an answer.
	unread []unread

	// sending has a lock of its own, since a floor message is acknowledged as it is opened.
	sending sync.Mutex
	out     *srtp.Context
}

type unread struct {
	Packet
	handle func(Packet)
}

func (k *keys) context(inline string) *srtp.Context {
	material, _ := base64.StdEncoding.DecodeString(inline)
	if len(material) < masterKeySize {
		return nil
	}
	context, _ := srtp.CreateContext(material[:masterKeySize], material[masterKeySize:], suites[k.suite].profile,
		srtp.SRTPReplayProtection(64), srtp.SRTCPReplayProtection(64))
	return context // nil shows as media that is never heard
}

// renew makes our key for a new call.
func (k *keys) renew() {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	if k.suite != "" {
		material := make([]byte, masterKeySize+suites[k.suite].saltSize)
		rand.Read(material)
		k.ours = base64.StdEncoding.EncodeToString(material)
		k.sending.Lock()
		defer k.sending.Unlock()
		k.out, k.tag, k.profile = k.context(k.ours), "1", "RTP/SAVP"
	}
}

// learn takes the gateway's key. An offer with a new one is for a new call.
func (k *keys) learn(sdp string, offered bool) (found bool) {
	match := regexp.MustCompile(`(?s)m=audio \d+ (\S+).*a=crypto:(\d+) ` + string(k.suite) + ` inline:(\S+)`).FindStringSubmatch(sdp)
	if k.suite == "" || match == nil {
		return k.suite == ""
	}
	k.mutex.Lock()
	fresh := k.theirs != match[3]
	k.mutex.Unlock()
	if fresh && offered {
		k.renew()
	}
	k.mutex.Lock()
	defer k.mutex.Unlock()
	if k.profile, k.tag = match[1], match[2]; fresh {
		k.theirs, k.in = match[3], k.context(match[3])
		k.unread = slices.DeleteFunc(k.unread, k.open)
	}
	return true
}

// describe returns the voice stream's profile, and its crypto line if it has one.
func (k *keys) describe() (profile string, lines []string) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	if k.suite != "" {
		lines = append(lines, fmt.Sprintf("a=crypto:%s %s inline:%s", k.tag, k.suite, k.ours))
	}
	return cmp.Or(k.profile, "RTP/AVP"), lines
}

func (k *keys) seal(channel Channel, packet []byte) []byte {
	k.sending.Lock()
	defer k.sending.Unlock()
	// A packet that cannot be sealed shows as one that never arrives.
	switch {
	case k.suite == "":
	case channel == VoiceChannel:
		packet, _ = k.out.EncryptRTP(nil, packet, nil)
	default:
		packet, _ = k.out.EncryptRTCP(nil, packet, nil)
	}
	return packet
}

// opening hands handle each packet in clear, with the keys locked.
func (k *keys) opening(handle func(Packet)) func(Packet) {
	if k.suite == "" {
		return handle
	}
	return func(p Packet) {
		k.mutex.Lock()
		defer k.mutex.Unlock()
		if u := (unread{p, handle}); !k.open(u) {
			k.unread = append(k.unread, u)
		}
	}
}

func (k *keys) open(u unread) bool {
	if k.in == nil {
		return false
	}
	var err error
	if u.Channel == VoiceChannel {
		u.Data, err = k.in.DecryptRTP(nil, u.Data, nil)
	} else {
		u.Data, err = k.in.DecryptRTCP(nil, u.Data, nil)
	}
	if err == nil {
		u.handle(u.Packet)
	}
	return err == nil
}

// Unreadable counts what came in clear, twice, or under another key than was agreed.
func (m *Media) Unreadable() int {
	m.keys.mutex.Lock()
	defer m.keys.mutex.Unlock()
	return len(m.keys.unread)
}

// Keys returns both sides' key material, as the descriptions had it.
func (m *Media) Keys() []string {
	m.keys.mutex.Lock()
	defer m.keys.mutex.Unlock()
	return []string{m.keys.ours, m.keys.theirs}
}

// Lose leaves out the numbers of so many voice packets, as a long call uses them up.
func (m *Media) Lose(packets uint16) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.sequence, m.timestamp = m.sequence+packets, m.timestamp+uint32(packets)*frameTicks
}

// ClearVoice returns the next voice packet as it is before any encryption.
func (m *Media) ClearVoice(frame Frame) []byte { return m.voicePacket(false, frame) }

// ClearFloor returns a floor message as it is before any encryption.
func (m *Media) ClearFloor(kind Kind) []byte { return m.floorPacket(kind) }

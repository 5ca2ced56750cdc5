package signalling

import (
	"encoding/binary"
	"slices"

	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/sdp"
	"edged/engine/settings"
)

var errUnprotected = refusal{signal.NotAcceptableHere, "protection is required: SRTP, with its keys inside TLS"}

// keying is a session's side of SDES (RFC 4568). Its keys are its own, so a late
// joiner, a merge or a split needs nothing of any other session.
type keying struct {
	guard route.Guard
	// ours has a key for each suite, preferred first, from their first use.
	ours []sdp.Key
	// agreed is the one that we send with. Once it is set there is no way back to clear.
	agreed sdp.Key
	// insists says that the profile is RTP/SAVP.
	insists bool
	port    uint16
}

func channelOf(flow signal.Flow) sdp.Channel {
	switch flow.Transport {
	case settings.TLS:
		return sdp.OverTLS
	case signal.InProcess, signal.Loopback:
		return sdp.FromWithin
	}
	return sdp.InClear
}

func (s *session) channel() sdp.Channel { return channelOf(s.dialog.target.Flow) }

func (s *session) mustProtect(ours *sdp.Session) bool {
	required := s.stack.peers.protected[s.dialog.target.Peer] || ours != nil && ours.NeedsProtection()
	return required && s.channel() != sdp.FromWithin
}

func (s *session) ownKeys() []sdp.Key {
	if s.keying.ours == nil {
		for i, suite := range []sdp.Suite{sdp.GCM, sdp.CounterMode} {
			var material []byte
			for len(material) < suite.Size() {
				material = binary.BigEndian.AppendUint64(material, s.stack.random.Uint64())
			}
			s.keying.ours = append(s.keying.ours, sdp.Key{Tag: uint32(i + 1), Suite: suite, Material: string(material[:suite.Size()])})
		}
	}
	return s.keying.ours
}

// theirKey returns the key of a description that we would receive with, if any.
// A key of our own that comes back would have both sides use one key stream.
func (s *session) theirKey(theirs *sdp.Session) (key sdp.Key, insists bool) {
	if theirs == nil {
		return key, false
	}
	keys, insists := theirs.Keys()
	for _, key := range keys {
		reflected := slices.ContainsFunc(s.keying.ours, func(own sdp.Key) bool { return own.Material == key.Material })
		if !reflected && (s.keying.agreed.Suite == "" || s.keying.agreed.Suite == key.Suite) {
			return key, insists
		}
	}
	return sdp.Key{}, insists
}

// refusesOffer answers an offer that would leave in clear what must not be.
func (s *session) refusesOffer(t *serverTransaction, offer *sdp.Session) bool {
	if offer == nil || s.keying.agreed.Suite == "" && !s.mustProtect(s.media.current) {
		return false
	}
	key, _ := s.theirKey(offer)
	if key.Suite == "" {
		t.answer(explain(errUnprotected))
	}
	return key.Suite == ""
}

// agree settles our key from the other side's description.
func (s *session) agree() {
	theirs, insists := s.theirKey(s.dialog.remoteMedia)
	if theirs.Suite != "" {
		ours := s.ownKeys()
		s.keying.agreed = ours[slices.IndexFunc(ours, func(own sdp.Key) bool { return own.Suite == theirs.Suite })]
		s.keying.agreed.Tag, s.keying.insists = theirs.Tag, insists
	}
}

// describe returns the rules' description as it is to be sent.
func (s *session) describe(ours *sdp.Session) *sdp.Session {
	k := &s.keying
	if speech, found := ours.Speech(); found {
		k.port = speech.Audio.Port()
	}
	if s.channel() == sdp.OverTLS {
		switch s.agree(); {
		case k.agreed.Suite != "":
			ours = ours.WithKeys([]sdp.Key{k.agreed}, k.insists)
		case s.dialog.remoteMedia == nil:
			ours = ours.WithKeys(s.ownKeys(), s.mustProtect(ours))
		}
	}
	s.guardMedia()
	return s.media.stamp(ours)
}

// guardMedia tells the voice path what is agreed. It is called before the rules
// hear of a description, and before ours leaves.
func (s *session) guardMedia() {
	k, target := &s.keying, s.dialog.target
	if s.stack.config.Guards == nil || s.phase == closed {
		return
	}
	if k.guard == nil {
		k.guard = s.stack.config.Guards.NewGuard(s.vanish)
	}
	a := route.Agreement{Port: k.port, Host: canonical(target.Flow.Remote).Addr(), AnyHost: target.ViaProxy || target.Peer != ""}
	switch theirs := s.dialog.remoteMedia; {
	case theirs != nil:
		s.agree()
		speech, _ := theirs.Speech() // without any, nothing is sent
		a.Audio, a.Floor = speech.Audio, speech.Floor
		if a.Receive, _ = s.theirKey(theirs); a.Receive.Suite != "" {
			a.Send = k.agreed
		}
		if k.agreed.Suite != "" || s.mustProtect(s.media.current) || speech.Keyed && s.channel() == sdp.OverTLS {
			a.Secrecy = route.Sealed
		}
	case s.channel() == sdp.OverTLS:
		a.Secrecy = route.Awaited
	}
	k.guard.Set(a)
}

// refuseOwnInvite ends a session whose INVITE must not be sent.
func (s *session) refuseOwnInvite() {
	handler := s.handler
	s.phase = closed
	s.close(signal.NotAcceptableHere)
	s.handler = handler
	s.stack.clock.Soon(func() { s.handler.Responded(explain(errUnprotected)) })
}

package floor

import (
	"cmp"
	"strings"
	"testing"

	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

func TestParticipantScripts(t *testing.T) { runScripts(t, "participant", newScriptedParticipant) }

// scriptedParticipant is ann's.
type scriptedParticipant struct {
	*script
	participant *Participant
	// reaction is a command to run from inside the next notice.
	reaction string
}

func newScriptedParticipant(s *script, args arguments) machine {
	h := &scriptedParticipant{script: s}
	h.participant = NewParticipant(s.clock, ParticipantConfig{Timers: args.timers(), SSRC: ssrcOf("ann")}, h)
	if !args.has("unstarted") {
		h.participant.Start(false, false)
	}
	return h
}

func (h *scriptedParticipant) do(verb string, args arguments) {
	p := h.participant
	switch verb {
	case "start":
		p.Start(args.has("implicit"), args.has("granted"))
	case "await-implicit":
		p.AwaitImplicit()
	case "press":
		p.Request(uint8(args.number("priority", 0)), args.indicator())
	case "release":
		p.Release()
	case "hang-up":
		p.Close()
	case "server":
		p.Receive(args.message())
	case "talk":
		h.talk(args.parseDuration(args.words[1]), func() { p.Media(ssrcOf(args.words[0])) })
	case "on-notice":
		h.reaction = args.words[0]
	case "state":
		h.log("%v", p.State())
	default:
		h.t.Fatal("unknown command", verb)
	}
}

func (h *scriptedParticipant) close() { h.participant.Close() }

func (h *scriptedParticipant) Send(m mcpt.Message) {
	if m.SSRC != ssrcOf("ann") {
		h.t.Errorf("%v has SSRC %d", m, m.SSRC)
	}
	h.log("sends %v", overWire(m))
}

func (h *scriptedParticipant) Notify(n Notice) {
	switch n.Kind {
	case NoticeGranted:
		limit := n.Duration.String()
		if n.Duration == settings.Never {
			limit = "no limit"
		}
		h.log("granted: ssrc %d, %s", n.SSRC, limit)
	case NoticeDenied:
		h.log("denied: %s", n.Reason)
	case NoticeQueued:
		h.log("queued: %d", n.Position)
	case NoticeRevoked:
		h.log("revoked: %s", n.Reason)
	case NoticeTalkers:
		var names []string
		for _, id := range h.participant.Talkers() {
			names = append(names, cmp.Or(id.Name(), "somebody"))
		}
		h.log("talkers: %s", cmp.Or(strings.Join(names, ", "), "none"))
	}
	if reaction := h.reaction; reaction != "" {
		h.reaction = ""
		h.do(reaction, arguments{t: h.t})
	}
}

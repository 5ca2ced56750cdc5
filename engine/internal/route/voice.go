package route

import (
	"net/netip"

	"edged/engine/internal/wire/amr"
)

// Voice is a client's voice path: a microphone and a speaker that always run,
// and a line for each session.
type Voice interface {
	// Open binds a line. media says that voice arrived, audible or not, at most
	// once in a MediaInterval.
	Open(control ControlHandler, media func(ssrc uint32)) (Line, error)

	// Hold starts to keep what the microphone hears from this instant on. If a
	// Finish is under way, it is called off and the same burst goes on.
	Hold()
	// Transmit sends the held speech at pace, and live speech behind it.
	Transmit(line Line, ssrc uint32)
	// Finish stops listening to the microphone at this instant. done is called
	// once all speech up to here has been sent, which waits for Transmit.
	Finish(done func())
	// Discard stops at once and forgets all held speech. A pending done is
	// never called.
	Discard()

	// Play sounds a tone under any speech, after any tone that it does not outdate.
	Play(tone Tone)
	// SetVolume takes 0 (mute) to settings.MaxVolume. Tones other than the
	// emergency ones follow it, but are never mute.
	SetVolume(volume int)
	// Replay plays the last transmission that was heard, and reports whether
	// there was one. Live speech and Hold cut it short.
	Replay() bool
}

// EchoCanceller is a Voice that can keep its speaker out of its microphone, for a
// call in which both run at once.
type EchoCanceller interface {
	CancelEcho(on bool)
}

// Line is a client's port for one session.
type Line interface {
	Port
	// Connect says where voice goes and comes from, and in which formats.
	// Voice that arrived from there just before is not lost.
	Connect(remote netip.AddrPort, format amr.Format, accepts []amr.Format)
	// SetAudible says whether the line's talkers are mixed into the speaker. A
	// line starts audible.
	SetAudible(audible bool)
}

// Tone is a sound that tells the crew something.
type Tone string

// The tones.
const (
	GrantedTone Tone = "granted"
	DeniedTone  Tone = "denied"
	QueuedTone  Tone = "queued"
	// CutOffTone warns that the talk limit is near.
	CutOffTone Tone = "cut-off"
	// IncompleteTone says that the call went ahead without a required member.
	IncompleteTone Tone = "incomplete"
	// StepTone confirms a change of group or volume.
	StepTone Tone = "step"
	// LocalOnlyTone says that the backhaul is lost, and LinkedTone that it is back.
	LocalOnlyTone Tone = "local-only"
	LinkedTone    Tone = "linked"
	// RaisedTone, ReceivedTone and CancelledTone follow the cab's own emergency.
	RaisedTone    Tone = "emergency-raised"
	ReceivedTone  Tone = "emergency-received"
	CancelledTone Tone = "emergency-cancelled"
	// RingTone, ConnectedTone and EndedTone follow a private call.
	RingTone      Tone = "ring"
	ConnectedTone Tone = "connected"
	EndedTone     Tone = "ended"
	// AskedTone announces a request for a call-back or a call.
	AskedTone Tone = "asked"
	// AlarmTone and PerilTone announce somebody else's.
	AlarmTone Tone = "alarm"
	PerilTone Tone = "peril"
)

// Package mcpt reads and writes the RTCP APP packets of TS 24.380 clause 8:
// floor control (MCPT) and the call control of a pre-established session (MCPC).
// It knows the layout of a message, and nothing of when one is due.
package mcpt

import (
	"math"
	"time"
)

// Unlimited is the longest Duration field. It stands for no talk limit, which
// the field has no other way to say.
const Unlimited = math.MaxUint16 * time.Second

// Type is the kind of a message: its subtype, without the acknowledgement bit.
type Type uint8

// The floor control messages.
const (
	Request              Type = 0
	Granted              Type = 1
	Taken                Type = 2
	Deny                 Type = 3
	Release              Type = 4
	Idle                 Type = 5
	Revoke               Type = 6
	RevokeRequest        Type = 7
	QueuePositionRequest Type = 8
	QueuePositionInfo    Type = 9
	Ack                  Type = 10
	MediaFlowControl     Type = 11
	QueuedRequests       Type = 14
	ReleaseMultiTalker   Type = 15
)

// callControl sets the MCPC subtypes apart from the MCPT ones.
const callControl Type = 0x20

// The call control messages.
const (
	Connect Type = callControl + iota
	Disconnect
	Acknowledge
)

// CallControl reports whether t is an MCPC message.
func (t Type) CallControl() bool { return t&callControl != 0 }

// Optional is a field whose zero value means something.
type Optional[T any] struct {
	Value   T
	Present bool
}

// Some returns a field that is present.
func Some[T any](value T) Optional[T] { return Optional[T]{value, true} }

// Message is one packet. A field at its zero value is absent. Identities are
// kept as they were spelt.
type Message struct {
	Type        Type
	AckRequired bool
	// SSRC is the sender's, or the one that the receiver asked for.
	SSRC uint32

	Priority Optional[uint8]
	// Seconds is the Duration field: how long the talker may talk.
	Seconds Optional[uint16]
	// The Reject Cause field is read by the message's type.
	DenyCause   DenyCause
	RevokeCause RevokeCause
	Phrase      string
	Queue       Optional[QueueInfo]
	// Alias is the functional alias of the talker, or of whoever asks to talk.
	Alias        string
	GrantedParty string
	MayRequest   Optional[bool]
	User         string
	Sequence     Optional[uint16]
	Source       Optional[Source]
	Track        Optional[TrackInfo]
	// Acked is the Message Type field of an Ack.
	Acked     Optional[Type]
	Indicator Indicator
	// TalkerSSRC is the SSRC of the talker's voice.
	TalkerSSRC Optional[uint32]
	// GrantedUsers and GrantedSSRCs list a multi-talker floor, in the same order.
	GrantedUsers []string
	GrantedSSRCs []uint32
	Purpose      Optional[Purpose]
	QueuedUsers  []string
	Result       Optional[Result]

	// The rest belong to call control.

	Session Optional[SessionIdentity]
	Group   string
	Streams Optional[Streams]
	Warning string
	// Confirmed is the Answer State field.
	Confirmed Optional[bool]
	Inviter   string
	Reason    Optional[Reason]
}

// Indicator is the Floor Indicator bit map.
type Indicator uint16

// The bits of an Indicator, A to I.
const (
	Normal Indicator = 0x8000 >> iota
	Broadcast
	System
	Emergency
	Peril
	Queueing
	Dual
	Temporary
	MultiTalker
)

// Has reports whether any of bits is set.
func (i Indicator) Has(bits Indicator) bool { return i&bits != 0 }

// DenyCause says why a request was refused.
type DenyCause uint16

// The causes of a Deny.
const (
	DenyTaken       DenyCause = 1
	DenyInternal    DenyCause = 2
	DenyAlone       DenyCause = 3
	DenyRetryAfter  DenyCause = 4
	DenyReceiveOnly DenyCause = 5
	DenyNoResources DenyCause = 6
	DenyQueueFull   DenyCause = 7
	DenyOther       DenyCause = 255
)

// RevokeCause says why a talker must stop.
type RevokeCause uint16

// The causes of a Revoke.
const (
	RevokeAlone        RevokeCause = 1
	RevokeTooLong      RevokeCause = 2
	RevokeNoPermission RevokeCause = 3
	RevokePreEmpted    RevokeCause = 4
	RevokeNoResources  RevokeCause = 6
	RevokeByUser       RevokeCause = 7
	RevokeOther        RevokeCause = 255
)

// QueueInfo is a request's place in the queue, counted from 1.
type QueueInfo struct{ Position, Priority uint8 }

// The positions that are not places.
const (
	NotQueued   = 254
	Undisclosed = 255
)

// Source says who sent an Ack.
type Source uint16

// The sources.
const (
	FromParticipant Source = iota
	FromParticipating
	FromControlling
	FromNonControlling
)

// TrackInfo routes a message to one user behind a non-controlling function.
type TrackInfo struct {
	Queueing        bool
	ParticipantType string
	// References holds one for each function on the way, the latest last.
	References []uint32
}

// Purpose says what a QueuedRequests message is.
type Purpose uint16

// The purposes.
const (
	CancelRequest Purpose = iota
	CancelResult
	CancelNotification
)

// Result is the outcome of a CancelRequest.
type Result uint16

// The results.
const (
	Cancelled       Result = 0
	QueueEmpty      Result = 2
	NoSuchRequest   Result = 3
	PartlyCancelled Result = 5
)

// SessionType is the kind of call that a Connect brings.
type SessionType uint8

// The session types.
const (
	NoSession          SessionType = 0
	PrivateSession     SessionType = 1
	PrearrangedSession SessionType = 3
	ChatSession        SessionType = 4
)

// SessionIdentity names a call.
type SessionIdentity struct {
	Type SessionType
	URI  string
}

// Streams numbers the m-lines that a call uses, from 1.
type Streams struct{ Audio, Floor uint8 }

// Reason is a client's answer to a Connect or Disconnect.
type Reason uint16

// The reasons.
const (
	Accepted Reason = iota
	Busy
	NotAccepted
)

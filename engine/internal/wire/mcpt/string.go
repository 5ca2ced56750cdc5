package mcpt

import (
	"fmt"
	"strings"
)

var typeNames = map[Type]string{
	Request: "Request", Granted: "Granted", Taken: "Taken", Deny: "Deny", Release: "Release", Idle: "Idle",
	Revoke: "Revoke", RevokeRequest: "RevokeRequest", QueuePositionRequest: "QueuePositionRequest",
	QueuePositionInfo: "QueuePositionInfo", Ack: "Ack", MediaFlowControl: "MediaFlowControl",
	QueuedRequests: "QueuedRequests", ReleaseMultiTalker: "ReleaseMultiTalker",
	Connect: "Connect", Disconnect: "Disconnect", Acknowledge: "Acknowledge",
}

var denyNames = map[DenyCause]string{
	DenyTaken:       "somebody else is talking",
	DenyInternal:    "the server has a fault",
	DenyAlone:       "nobody else is in the call",
	DenyRetryAfter:  "too soon after talking for too long",
	DenyReceiveOnly: "only listening is allowed",
	DenyNoResources: "the server has no resources",
	DenyQueueFull:   "the queue is full",
	DenyOther:       "refused by the server",
}

var revokeNames = map[RevokeCause]string{
	RevokeAlone:        "nobody else is in the call",
	RevokeTooLong:      "talked for too long",
	RevokeNoPermission: "no permission to talk",
	RevokePreEmpted:    "pre-empted",
	RevokeNoResources:  "the server has no resources",
	RevokeByUser:       "stopped by another user",
	RevokeOther:        "stopped by the server",
}

var (
	purposeNames = map[Purpose]string{CancelRequest: "cancel", CancelResult: "result", CancelNotification: "cancelled"}
	resultNames  = map[Result]string{Cancelled: "done", QueueEmpty: "queue-empty", NoSuchRequest: "no-such-request", PartlyCancelled: "partly-done"}
	reasonNames  = map[Reason]string{Accepted: "accepted", Busy: "busy", NotAccepted: "not-accepted"}
	sessionNames = map[SessionType]string{NoSession: "", PrivateSession: "private", PrearrangedSession: "prearranged", ChatSession: "chat"}
	bitNames     = [...]string{"normal", "broadcast", "system", "emergency", "peril", "queueing", "dual", "temporary", "multi-talker"}
)

func nameOf[T ~uint8 | ~uint16](names map[T]string, value T, kind string) string {
	if name, known := names[value]; known {
		return name
	}
	return fmt.Sprintf("%s %d", kind, uint16(value))
}

func (t Type) String() string { return nameOf(typeNames, t, "type") }

// String gives the cause in words for a user.
func (c DenyCause) String() string { return nameOf(denyNames, c, "refused with cause") }

// String gives the cause in words for a user.
func (c RevokeCause) String() string { return nameOf(revokeNames, c, "stopped with cause") }

func (i Indicator) String() string {
	var names []string
	for n, name := range bitNames {
		if i.Has(Normal >> n) {
			names = append(names, name)
		}
	}
	return strings.Join(names, "+")
}

// String is a line for a transcript. It leaves out SSRCs, domains, and what
// nearly every message says: the normal and queueing bits, and permission to
// request the floor.
func (m Message) String() string {
	w := words{m.Type.String()}
	w.floorFields(&m)
	w.callFields(&m)
	w.add(m.AckRequired, "ack")
	return strings.Join(w, " ")
}

type words []string

func (w *words) add(present bool, word string) {
	if present && word != "" {
		*w = append(*w, word)
	}
}

func (w *words) floorFields(m *Message) {
	w.add(m.Seconds.Present, fmt.Sprintf("%ds", m.Seconds.Value))
	w.add(m.Priority.Present, fmt.Sprint("priority=", m.Priority.Value))
	w.add(m.cause() != 0, fmt.Sprint("cause=", m.cause()))
	w.add(m.Phrase != "", fmt.Sprintf("%q", m.Phrase))
	w.add(m.GrantedUsers == nil, shortNames(m.GrantedParty))
	w.add(true, shortNames(m.GrantedUsers...))
	w.add(true, shortNames(m.User))
	w.add(m.Alias != "", "as="+shortNames(m.Alias))
	queue := m.Queue.Value
	w.add(m.Queue.Present && queue.Position == NotQueued, "not-queued")
	w.add(m.Queue.Present && queue.Position != NotQueued, fmt.Sprintf("position=%d priority=%d", queue.Position, queue.Priority))
	w.add(m.Sequence.Present, fmt.Sprint("seq=", m.Sequence.Value))
	w.add(m.MayRequest == Some(false), "listen-only")
	w.add(m.Acked.Present, m.Acked.Value.String())
	w.add(m.Purpose.Present, nameOf(purposeNames, m.Purpose.Value, "purpose"))
	w.add(true, shortNames(m.QueuedUsers...))
	w.add(m.Result.Present, nameOf(resultNames, m.Result.Value, "result"))
	w.add(m.Track.Present, fmt.Sprintf("track=%x", m.Track.Value.References))
	w.add(true, (m.Indicator &^ (Normal | Queueing)).String())
}

func (w *words) callFields(m *Message) {
	w.add(m.Session.Present, nameOf(sessionNames, m.Session.Value.Type, "session type"))
	w.add(true, shortNames(m.Group))
	w.add(m.Inviter != "", "from="+shortNames(m.Inviter))
	w.add(m.Confirmed == Some(false), "unconfirmed")
	w.add(m.Warning != "", fmt.Sprintf("%q", m.Warning))
	w.add(m.Reason.Present, nameOf(reasonNames, m.Reason.Value, "reason"))
}

func shortNames(uris ...string) string {
	names := make([]string, len(uris))
	for i, uri := range uris {
		names[i], _, _ = strings.Cut(strings.TrimPrefix(uri, "sip:"), "@")
	}
	return strings.Join(names, ",")
}

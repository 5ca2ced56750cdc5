package signal

// Status is a response's code.
type Status uint16

// The statuses that the rules use.
const (
	Ringing                Status = 180
	SessionProgress        Status = 183
	OK                     Status = 200
	BadRequest             Status = 400
	Unauthorized           Status = 401
	Forbidden              Status = 403
	NotFound               Status = 404
	MethodNotAllowed       Status = 405
	RequestTimeout         Status = 408
	ConditionFailed        Status = 412
	UnsupportedMediaType   Status = 415
	IntervalTooBrief       Status = 423
	TemporarilyUnavailable Status = 480
	NoSuchDialog           Status = 481
	LoopDetected           Status = 482
	BusyHere               Status = 486
	RequestTerminated      Status = 487
	NotAcceptableHere      Status = 488
	BadEvent               Status = 489
	ServerError            Status = 500
	ServiceUnavailable     Status = 503
	Decline                Status = 603
)

// Provisional reports whether a final response is still to come.
func (s Status) Provisional() bool { return s < 200 }

// Success reports whether s is a 2xx.
func (s Status) Success() bool { return s >= 200 && s < 300 }

// Forwardable reports whether a refusal that came from a member can be passed
// to the caller. A redirection, a challenge, or a fault of one transaction or
// hop would be taken for the caller's own.
func (s Status) Forwardable() bool {
	switch s {
	case Unauthorized, 407, RequestTimeout, 420, 421, 422, NoSuchDialog, RequestTerminated, 491, ServiceUnavailable:
		return false
	}
	return s >= 400
}

// Transient reports whether the same request may succeed if it is sent again.
func (s Status) Transient() bool {
	switch s {
	case RequestTimeout, TemporarilyUnavailable, NoSuchDialog, BusyHere, RequestTerminated, 491:
		return true
	}
	return s >= 500 && s < 600
}

package signalling

import (
	"errors"
	"strings"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
)

// The statuses that the rules never choose.
const (
	trying                  signal.Status = 100
	proxyAuthRequired       signal.Status = 407
	unsupportedScheme       signal.Status = 416
	badExtension            signal.Status = 420
	sessionIntervalTooSmall signal.Status = 422
	badInfoPackage          signal.Status = 469
	requestPending          signal.Status = 491
	notImplemented          signal.Status = 501
	versionNotSupported     signal.Status = 505
)

var reasonPhrases = map[signal.Status]string{
	100: "Trying", 180: "Ringing", 183: "Session Progress", 200: "OK", 202: "Accepted",
	400: "Bad Request", 401: "Unauthorized", 403: "Forbidden", 404: "Not Found",
	405: "Method Not Allowed", 408: "Request Timeout", 412: "Conditional Request Failed",
	415: "Unsupported Media Type", 416: "Unsupported URI Scheme", 420: "Bad Extension",
	422: "Session Interval Too Small", 423: "Interval Too Brief", 469: "Bad Info Package",
	480: "Temporarily Unavailable", 481: "Call/Transaction Does Not Exist", 482: "Loop Detected", 486: "Busy Here",
	487: "Request Terminated", 488: "Not Acceptable Here", 489: "Bad Event", 491: "Request Pending",
	500: "Server Internal Error", 501: "Not Implemented", 503: "Service Unavailable",
	505: "Version Not Supported", 603: "Decline",
}

func reasonPhrase(status signal.Status) string {
	if phrase, known := reasonPhrases[status]; known {
		return phrase
	}
	return "Status " + formatNumber(uint32(status))
}

// refusal is a fault in a request that calls for a status other than 400.
type refusal struct {
	status signal.Status
	cause  string
}

func (r refusal) Error() string { return r.cause }

// explain turns a fault into a response whose Warning names it.
func explain(err error) signal.Response {
	if errors.Is(err, body.ErrUndecryptable) {
		return signal.Refusal(signal.Forbidden, signal.Undecryptable)
	}
	fault := refusal{status: signal.BadRequest}
	errors.As(err, &fault)
	// A cause may quote the request, so it is kept short and plain.
	const longest = 200
	cause := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return '?'
		}
		return r
	}, err.Error())
	return signal.Refusal(fault.status, signal.Warning{Text: cause[:min(len(cause), longest)]})
}

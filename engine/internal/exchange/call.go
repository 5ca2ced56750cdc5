package exchange

import (
	"errors"
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/sdp"
	"edged/engine/report"
	"edged/engine/settings"
)

// ErrBusy is for Config.Open to return when the user has MaxCalls already.
var ErrBusy = errors.New("the user has too many calls")

// call is a phone's dialog.
type call struct {
	x           *Exchange
	user, group settings.ID
	phone       signal.Target
	session     signal.Session
	line        Line
	codec       string
	answered    bool
	// protected says that the group, or the phone, takes no voice in clear.
	protected bool
	// routine says that it was rung for talk, and so ends with the group's call.
	routine bool
	ringing clock.Timer
}

// Invited answers a phone that dials a group.
func (x *Exchange) Invited(request signal.Request, session signal.Incoming) {
	if !x.fromPhone(&request) {
		x.Next.Invited(request, session)
		return
	}
	group := dialled(x.Settings.Phone(request.User), request.Resource)
	response := x.answer(group, &request, session)
	if !response.Status.Success() {
		x.Emit(report.Event{Kind: report.CallRefused, User: request.User, Group: group, Detail: response.Reason()})
	}
	session.Respond(response)
}

func (x *Exchange) answer(group settings.ID, request *signal.Request, session signal.Incoming) signal.Response {
	congested := signal.Response{Status: signal.ServerError, RetryAfter: x.Settings.Limits.RetryAfter}
	switch {
	case x.closed:
		return congested
	case group == "":
		return signal.Refusal(signal.NotFound)
	case !x.admits(request.User, group, request.Source):
		return signal.Refusal(signal.Forbidden)
	}
	k, err := x.newCall(request.User, group, request.Source)
	if errors.Is(err, ErrBusy) {
		return signal.Refusal(signal.BusyHere)
	} else if err != nil {
		return congested
	}
	description := k.describe(request.Media)
	if description == nil {
		k.forget()
		return signal.Refusal(signal.NotAcceptableHere)
	}
	k.session = session
	session.Handle(k)
	k.join()
	return signal.Response{Status: signal.OK, Content: signal.Content{Media: description}}
}

func (x *Exchange) newCall(user, group settings.ID, phone signal.Target) (*call, error) {
	line, err := x.Open(*x.Settings.Phone(user), group)
	if err != nil {
		return nil, err
	}
	k := &call{x: x, user: user, group: group, phone: phone, line: line, protected: x.Settings.Group(group).RequireProtection}
	x.calls = append(x.calls, k)
	return k, nil
}

// describe answers an offer, or makes one if there is none. It returns nil for an
// offer that is of no use.
func (k *call) describe(offer *sdp.Session) *sdp.Session {
	local := sdp.Local{Address: k.phone.Flow.Local.Addr(), AudioPort: k.line.Port(), Protected: k.protected}
	if !local.Address.IsValid() {
		local.Address = k.x.Agent.LocalAddress(k.phone)
	}
	if offer == nil {
		return sdp.OfferPhone(local, k.x.Codecs())
	}
	if terms, usable := k.connect(offer); usable {
		return sdp.AnswerPhone(offer, terms, local)
	}
	return nil
}

func (k *call) connect(description *sdp.Session) (terms sdp.PhoneTerms, usable bool) {
	if description == nil {
		return terms, false
	}
	terms, err := description.PhoneTerms(k.x.Codecs())
	if usable = err == nil && (terms.Protected || !k.protected); usable {
		k.codec = terms.Formats[0].Codec.String()
		k.line.Connect(terms, k.phone)
	}
	return terms, usable
}

func (k *call) join() {
	k.answered = true
	k.ringing.Stop()
	k.line.Join()
}

func (k *call) forget() {
	k.ringing.Stop()
	k.line.Close()
	k.x.calls = slices.DeleteFunc(k.x.calls, func(other *call) bool { return other == k })
}

func (k *call) end() {
	k.session.End()
	k.forget()
}

func (x *Exchange) hangUp(which func(*call) bool) {
	for _, k := range slices.Clone(x.calls) {
		if which(k) {
			k.end()
		}
	}
}

// Responded takes the answer of a phone that was rung, and stops the user's others.
func (k *call) Responded(response signal.Response) {
	switch _, usable := k.connect(response.Media); {
	case response.Status.Provisional():
	case response.Status.Success() && usable:
		k.join()
		k.x.hangUp(func(other *call) bool { return other.user == k.user && other.group == k.group && !other.answered })
	case response.Status == signal.NotAcceptableHere && k.phone.Flow.Transport == settings.TLS && !k.protected:
		// A phone that insists on SRTP refuses keys that are only an option.
		k.protected = true
		k.invite()
	default:
		k.decline()
	}
}

func (k *call) decline() {
	k.x.quietUntil[k.user] = k.x.Clock.Now() + ringPause
	k.end()
}

func (k *call) Confirmed() {}

// Modified takes a digit, a hold, or new media.
func (k *call) Modified(request signal.Request) signal.Response {
	response := signal.Response{Status: signal.OK}
	switch {
	case request.Digit != 0:
		k.line.Dial(request.Digit)
	case request.Media != nil && (request.Method == signal.Invite || request.Method == signal.Update):
		k.phone = request.Source
		if response.Media = k.describe(request.Media); response.Media == nil {
			return signal.Refusal(signal.NotAcceptableHere)
		}
	case request.Method == signal.Invite:
		response.Media = k.describe(nil) // which ends a hold
	}
	return response
}

func (k *call) Renegotiated(answer *sdp.Session) {
	if _, usable := k.connect(answer); !usable {
		k.end()
	}
}

func (k *call) Ended(signal.EndCause) {
	k.x.quietUntil[k.user] = k.x.Clock.Now() + ringPause
	k.forget()
}

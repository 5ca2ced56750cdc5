package body

import (
	"slices"
	"strings"
	"time"

	"edged/engine/report"
	"edged/engine/settings"
)

// The session types of calls between two users.
const (
	Private       SessionType = "private"
	FirstToAnswer SessionType = "first-to-answer"
	Ambient       SessionType = "ambient-listening"
)

// OneToOne reports whether the call is between two users.
func (t SessionType) OneToOne() bool { return t == Private || t == FirstToAnswer || t == Ambient }

// CallType returns the kind of a call that is OneToOne.
func (i *Info) CallType() report.CallType {
	switch {
	case i.SessionType == FirstToAnswer:
		return report.FirstToAnswer
	case i.SessionType == Private:
		return report.Private
	case i.LocalInit == True:
		return report.BeHeard
	}
	return report.Listen
}

// ReleaseReason says why a call between two users was ended.
type ReleaseReason string

// The release reasons. The last is spelt as the schema has it.
const (
	CallExpired          ReleaseReason = "private-call-expiry"
	AdministratorAction  ReleaseReason = "administrator-action"
	NotSelected          ReleaseReason = "not selected for call"
	ListenedToIsCalled   ReleaseReason = "call-request-for-listened-to-client"
	ListenedToCalls      ReleaseReason = "call-request-initiated-by-listened-to-client"
	AuthenticationFailed ReleaseReason = "authentication of the MIKEY-SAKE I_MESSAGE failed"
)

// Service is a request-type or a response-type, less its last word.
type Service string

// The services that are asked for by MESSAGE.
const (
	CallBack          Service = "private-call-call-back"
	CancelCallBack    Service = "private-call-call-back-cancel"
	SelectGroup       Service = "group-selection-change"
	RemoteGroupCall   Service = "remotely-initiated-group-call"
	RemotePrivateCall Service = "remotely-initiated-private-call"
)

const aliasStatusRequest = "functional-alias-status-determination"

// Urgency is that of a call-back request.
type Urgency string

// Urgencies lists them, lowest first.
func Urgencies() []Urgency { return []Urgency{"low", "normal", "high"} }

// TimeLayout is the form of time-of-request.
const TimeLayout = "2006-01-02T15:04:05"

// Services are the elements of the info's anyExt (TS 24.379 F.1.3 item 19). A
// value that the standard does not have is read as absent.
type Services struct {
	// LocalInit is ambient-listening-type.
	LocalInit         Flag
	ReleaseReason     ReleaseReason
	Request, Response Service
	// AliasStatus is the request-type of a subscription to functional aliases.
	AliasStatus bool
	Urgency     Urgency
	RequestedAt string
	// Selected and Called are the outcomes of a group selection and a remote call.
	Selected, Called                Flag
	AffiliationRequired, NotifyUser Flag
	// Alias is the calling user's. CallsAlias says that the called one is an alias.
	Alias                    settings.ID
	CallsAlias               Flag
	InAlertArea, InGroupArea Flag
	// Undelivered names a request that was accepted and then got no further, and
	// Obstacle says why. Both are in edged's own namespace.
	Undelivered Service
	Obstacle    string
}

func oneOf[T ~string](text string, values ...T) T {
	if i := slices.IndexFunc(values, func(v T) bool { return strings.EqualFold(string(v), text) }); i >= 0 {
		return values[i]
	}
	return ""
}

// serviceOf takes either ending, since the draft gives one request a response's name.
func serviceOf(e *element) Service {
	name := strings.TrimSuffix(strings.TrimSuffix(e.keyword(), "-request"), "-response")
	return oneOf(name, CallBack, CancelCallBack, SelectGroup, RemoteGroupCall, RemotePrivateCall)
}

func (r *reader) services(p *element) Services {
	s := Services{
		LocalInit: r.choice(p.child("ambient-listening-type"), "remote-init", "local-init"),
		ReleaseReason: oneOf(strings.Replace(p.child("release-reason").text(), "SAKKE", "SAKE", 1),
			CallExpired, AdministratorAction, NotSelected, ListenedToIsCalled, ListenedToCalls, AuthenticationFailed),
		Request: serviceOf(p.child("request-type")), Response: serviceOf(p.child("response-type")),
		AliasStatus:         p.child("request-type").keyword() == aliasStatusRequest,
		Urgency:             oneOf(p.child("urgency-ind").text()+p.child("urgency-indication").text(), Urgencies()...),
		Selected:            r.choice(p.child("selected-group-change-outcome"), "fail", "success"),
		Called:              r.choice(p.child("remotely-initiated-call-outcome"), "fail", "success"),
		AffiliationRequired: r.flag(p.child("affiliation-required")),
		NotifyUser:          r.flag(p.child("notify-remote-user")),
		Alias:               r.identity(p.child("functional-alias-URI")),
		CallsAlias:          r.flag(p.child("call-to-functional-alias-ind")),
		InAlertArea:         r.flag(p.child("emergency-alert-area-ind")),
		InGroupArea:         r.flag(p.child("group-geo-area-ind")),
		Undelivered:         serviceOf(p.child("undelivered")), Obstacle: p.child("obstacle").text(),
	}
	if e := p.child("time-of-request"); e != nil {
		for _, layout := range []string{TimeLayout, time.RFC3339} {
			if at, err := time.Parse(layout, e.text()); err == nil {
				s.RequestedAt = at.Format(layout)
			}
		}
	}
	return s
}

func (s *Services) write(w *writer) {
	w.value("ambient-listening-type", s.LocalInit.choose("remote-init", "local-init"))
	w.value("release-reason", string(s.ReleaseReason))
	if s.Request != "" {
		w.value("request-type", string(s.Request)+"-request")
	} else if s.AliasStatus {
		w.value("request-type", aliasStatusRequest)
	}
	if s.Response != "" {
		w.value("response-type", string(s.Response)+"-response")
	}
	w.value("urgency-ind", string(s.Urgency))
	w.value("time-of-request", s.RequestedAt)
	w.value("selected-group-change-outcome", s.Selected.choose("fail", "success"))
	w.value("affiliation-required", s.AffiliationRequired.text())
	w.value("remotely-initiated-call-outcome", s.Called.choose("fail", "success"))
	w.value("notify-remote-user", s.NotifyUser.text())
	w.wrapped("functional-alias-URI", "mcpttURI", string(s.Alias))
	w.value("emergency-alert-area-ind", s.InAlertArea.text())
	w.value("group-geo-area-ind", s.InGroupArea.text())
	w.value("call-to-functional-alias-ind", s.CallsAlias.text())
	w.value("undelivered", string(s.Undelivered), "xmlns", ownNamespace)
	w.value("obstacle", s.Obstacle, "xmlns", ownNamespace)
}

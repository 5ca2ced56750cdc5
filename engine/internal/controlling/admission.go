package controlling

import (
	"cmp"
	"slices"
	"strings"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/sdp"
	"edged/engine/report"
	"edged/engine/settings"
)

// Attempt is a request to start or join a group's call.
type Attempt struct {
	Device  Device
	Request signal.Request
	Session signal.Incoming
	// Bearer is nil unless the request came over a pre-established session.
	Bearer Bearer
}

// admission is an Attempt on its way through the checks.
type admission struct {
	Attempt
	f      *Function
	user   *settings.User
	info   body.Info
	group  *group           // nil if there is no such group
	member *settings.Member // nil if the user is not in it
	ruling ruling
	terms  sdp.Terms
}

// A check returns the refusal, or nil to go on.
type check func(*admission) *signal.Response

// The checks of TS 24.379 10.1.1.4.2 and 10.1.2.4.1.1, each in its order.
var (
	prearrangedChecks = []check{
		(*admission).congestion, (*admission).media, (*admission).featureTags,
		(*admission).mayCallGroups, (*admission).groupDocument, (*admission).membership, (*admission).groupType,
		(*admission).notRegrouped, (*admission).urgency, (*admission).callLimit, (*admission).affiliation, (*admission).mayEnter,
		(*admission).enoughAffiliated, (*admission).room,
	}
	chatChecks = []check{
		(*admission).congestion, (*admission).featureTags, (*admission).notAFocus,
		(*admission).groupDocument, (*admission).groupType, (*admission).mayJoinChat, (*admission).notRegrouped,
		(*admission).urgency, (*admission).callLimit, (*admission).implicitAffiliation, (*admission).media,
		(*admission).enoughAffiliated, (*admission).room,
	}
	unknownTypeChecks = []check{(*admission).groupSessionsOnly}
)

// Join admits an attempt to its group's call, starting one if need be, or
// refuses it.
func (f *Function) Join(attempt Attempt) {
	a := &admission{Attempt: attempt, f: f, user: attempt.Device.User(), info: attempt.Request.Params()}
	if a.group = f.groupOf(&attempt.Request); a.group != nil {
		a.member = a.group.member(a.user.ID)
	}
	if a.member != nil && !a.group.Disabled {
		a.ruling = a.group.rule(a.user, &attempt.Request, false)
	}
	for _, check := range a.checks() {
		if refusal := check(a); refusal != nil {
			a.refuse(*refusal)
			return
		}
	}
	a.admit()
}

func (a *admission) checks() []check {
	switch a.info.SessionType {
	case body.Prearranged:
		return prearrangedChecks
	case body.Chat:
		return chatChecks
	case "":
		if a.group != nil && a.group.Type == settings.Chat {
			return chatChecks
		}
		return prearrangedChecks
	}
	return unknownTypeChecks
}

func (a *admission) refuse(refusal signal.Response) {
	event := report.Event{Kind: report.CallRefused, User: a.user.ID, Group: a.info.RequestURI, Detail: refusal.Reason()}
	a.Session.Respond(a.f.Refuse(a.Device, &a.Request, refusal))
	a.f.Emit(event)
}

// Refuse returns the refusal of a call, having raised any authorised alert that
// came with the request.
func (f *Function) Refuse(device Device, request *signal.Request, refusal signal.Response) signal.Response {
	return f.groupOf(request).refuse(device, request, refusal)
}

// refuse takes a nil group for one that does not exist.
func (g *group) refuse(device Device, request *signal.Request, refusal signal.Response) signal.Response {
	if g != nil && !g.f.closed && g.f.Admits(device.User().ID, g.ID) && g.rule(device.User(), request, false).raiseAlert {
		refusal.Info = &body.Info{Emergency: body.False, Alert: body.True}
		g.f.Roster.Affiliate(device, g.ID, true)
		g.enact(ruling{raiseAlert: true}, device, request)
	}
	return refusal
}

// IsEmergency reports whether a request is an authorised emergency call.
func (f *Function) IsEmergency(user *settings.User, request *signal.Request) bool {
	g := f.groupOf(request)
	return g != nil && f.Admits(user.ID, g.ID) && g.rule(user, request, false).raise == emergency
}

func (a *admission) admit() {
	g := a.group
	if g.live() && g.call.setup != nil && g.call.setup.caller == g.call.legOf(a.Device) {
		g.call.release("the caller started again")
	}
	if g.live() {
		g.call.join(a)
		return
	}
	c, err := g.claimCall(a.urgent())
	if err != nil {
		a.refuse(*a.f.congested())
		return
	}
	c.begin(a)
	g.rejoinMerge()
}

// response is the 200, as far as admission decides it.
func (a *admission) response() signal.Response {
	response := a.ruling.response()
	if a.group.temporary() {
		response.Warnings = append(response.Warnings, signal.MayCallTemporary)
	}
	return response
}

// claimCall is openCall, which for an emergency may take the port of something else.
func (g *group) claimCall(urgent bool) (*call, error) {
	c, err := g.openCall()
	// Once is enough if ports were lacking, and more would not help anything else.
	if err != nil && urgent && g.f.reclaimPort() {
		return g.openCall()
	}
	return c, err
}

// reclaimPort frees a port for an emergency: one that carries no call, or else
// that of the least urgent call.
func (f *Function) reclaimPort() bool {
	if f.Roster.FreePort() {
		return true
	}
	calls := slices.DeleteFunc(slices.Clone(f.calls), func(c *call) bool { return c.group.urgency == emergency || c.hasStandingLink() })
	if len(calls) == 0 {
		return false
	}
	slices.MinFunc(calls, func(a, b *call) int {
		return cmp.Or(cmp.Compare(a.group.urgency, b.group.urgency), cmp.Compare(a.group.Priority, b.group.Priority))
	}).release("an emergency needed its port")
	return true
}

// urgent reports whether this is an authorised emergency, which outranks every limit.
func (a *admission) urgent() bool { return a.ruling.raise == emergency }

func (a *admission) ongoing() bool { return a.group.live() }

// refusedIf returns a refusal when failed is true.
func refusedIf(failed bool, status signal.Status, warnings ...signal.Warning) *signal.Response {
	if !failed {
		return nil
	}
	return new(signal.Refusal(status, warnings...))
}

func (a *admission) congestion() *signal.Response {
	if a.f.closed || !a.ongoing() && !a.urgent() && a.f.full() {
		return a.f.congested()
	}
	return nil
}

func (a *admission) media() *signal.Response {
	var ok bool
	a.terms, ok = mediaOf(&a.Request)
	if ok && a.group != nil && a.group.exposedBy(a.terms) {
		return needsProtection()
	}
	return refusedIf(!ok, signal.NotAcceptableHere)
}

// mediaOf reports whether a request offers speech and floor control.
func mediaOf(request *signal.Request) (sdp.Terms, bool) {
	if request.Media == nil {
		return sdp.Terms{}, false
	}
	terms, err := request.Media.Terms()
	return terms, err == nil && terms.Floor.IsValid()
}

// notRegrouped sends a caller to the temporary group that stands in for its own.
func (a *admission) notRegrouped() *signal.Response {
	whole := a.f.wholeOf(a.group.ID, func(g *group) bool { return g.Exclusive })
	if whole == nil || a.urgent() || a.ongoing() && a.group.call.kept() {
		return nil
	}
	refusal := signal.Refusal(signal.Forbidden, signal.Regrouped)
	refusal.Info = &body.Info{RequestURI: whole.ID}
	return &refusal
}

func (a *admission) featureTags() *signal.Response {
	return refusedIf(!a.Request.FeatureTags, signal.Forbidden)
}

func (a *admission) notAFocus() *signal.Response {
	return refusedIf(a.Request.FromFocus, signal.Forbidden)
}

func (a *admission) groupSessionsOnly() *signal.Response {
	return new(signal.Refusal(signal.Forbidden, signal.NotAllowed("a session type other than prearranged or chat")))
}

func (a *admission) mayCallGroups() *signal.Response {
	return refusedIf(!a.user.May(settings.GroupCall), signal.Forbidden, signal.MayNotCallPrearranged)
}

func (a *admission) groupDocument() *signal.Response {
	resource := a.Request.Resource
	if isCallIdentity(resource) && a.f.callNamed(resource) == nil && !a.urgent() {
		return new(signal.Refusal(signal.NotFound, signal.NoSuchCall))
	}
	return usable(a.group)
}

// usable refuses a group that does not exist or is disabled.
func usable(g *group) *signal.Response {
	if g == nil {
		return new(signal.Refusal(signal.NotFound, signal.NoSuchGroup))
	}
	return refusedIf(g.Disabled, signal.Forbidden, signal.GroupDisabled)
}

func (a *admission) membership() *signal.Response {
	return refusedIf(a.member == nil, signal.Forbidden, signal.NotAMember)
}

func (a *admission) groupType() *signal.Response {
	wrong := a.info.SessionType != "" && a.info.SessionType != body.SessionTypeOf(a.group.Group)
	if a.group.Type == settings.Chat {
		return refusedIf(wrong, signal.NotFound, signal.GroupIsChat)
	}
	return refusedIf(wrong, signal.NotFound, signal.GroupIsPrearranged)
}

func (a *admission) mayJoinChat() *signal.Response {
	return refusedIf(a.member == nil || !a.member.MayJoin || !a.user.May(settings.GroupCall), signal.Forbidden, signal.MayNotJoinChat)
}

func (a *admission) urgency() *signal.Response {
	if !a.ruling.refused {
		return nil
	}
	return new(a.ruling.response())
}

func (a *admission) callLimit() *signal.Response {
	return refusedIf(!a.urgent() && a.f.atCallLimit(a.user, a.group), signal.BusyHere, signal.TooManyCalls)
}

func (a *admission) affiliation() *signal.Response {
	if a.group.temporary() {
		return refusedIf(!a.urgent() && !a.group.affiliatedToPart(a.user.ID, a.info.AssociatedGroup), signal.Forbidden, signal.NotAffiliated)
	}
	if a.ruling.affiliates {
		return a.implicitAffiliation()
	}
	return refusedIf(!a.group.isAffiliated(a.user.ID), signal.Forbidden, signal.NotAffiliated)
}

func (a *admission) implicitAffiliation() *signal.Response {
	return refusedIf(!a.group.temporary() && !a.f.Roster.Affiliate(a.Device, a.group.ID, a.urgent()), signal.BusyHere, signal.TooManyAffiliations)
}

func (a *admission) mayEnter() *signal.Response {
	if a.urgent() {
		return nil
	}
	if a.ongoing() {
		return refusedIf(!a.member.MayJoin, signal.Forbidden, signal.MayNotJoin)
	}
	return refusedIf(!a.member.MayInitiate, signal.Forbidden, signal.MayNotInitiate)
}

func (a *admission) enoughAffiliated() *signal.Response {
	exempt := a.urgent() || a.group.urgency == emergency || a.group.call != nil && a.group.call.hasStandingLink()
	return refusedIf(!exempt && a.group.tooFewAffiliated(), signal.TemporarilyUnavailable, signal.TooFewAffiliated)
}

func (a *admission) room() *signal.Response {
	full := a.ongoing() && !a.urgent() && !a.group.call.hasRoomFor(a.user.ID)
	return refusedIf(full, signal.BusyHere, signal.TooManyParticipants)
}

// callIdentityPrefix starts a session identity. No configured id has a tilde.
const callIdentityPrefix = "call~"

func isCallIdentity(resource string) bool { return strings.HasPrefix(resource, callIdentityPrefix) }

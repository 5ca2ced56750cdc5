package controlling

import (
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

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

// refusedIf returns a refusal when failed is true.
func refusedIf(failed bool, status signal.Status, warnings ...signal.Warning) *signal.Response {
	if !failed {
		return nil
	}
	return new(signal.Refusal(status, warnings...))
}

func (a *admission) congestion() *signal.Response {
	if a.f.closed || !a.group.live() && !a.urgent() && a.f.full() {
		return new(signal.Congested(a.f.Settings))
	}
	return nil
}

func (a *admission) media() *signal.Response {
	var ok bool
	a.terms, ok = TermsOf(a.Request.Media)
	if ok && a.group != nil && a.group.exposedBy(a.terms) {
		return needsProtection()
	}
	return refusedIf(!ok, signal.NotAcceptableHere)
}

// notRegrouped sends a caller to the temporary group that stands in for its own.
func (a *admission) notRegrouped() *signal.Response {
	whole := a.f.wholeOf(a.group.ID, func(g *group) bool { return g.Exclusive })
	if whole == nil || a.urgent() || a.group.live() && a.group.call.kept() {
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
	if a.group.live() {
		return refusedIf(!a.member.MayJoin, signal.Forbidden, signal.MayNotJoin)
	}
	return refusedIf(!a.member.MayInitiate, signal.Forbidden, signal.MayNotInitiate)
}

func (a *admission) enoughAffiliated() *signal.Response {
	exempt := a.urgent() || a.group.urgency == emergency || a.group.call != nil && a.group.call.hasStandingLink()
	return refusedIf(!exempt && a.group.tooFewAffiliated(), signal.TemporarilyUnavailable, signal.TooFewAffiliated)
}

func (a *admission) room() *signal.Response {
	full := a.group.live() && !a.urgent() && !a.group.call.hasRoomFor(a.user.ID)
	return refusedIf(full, signal.BusyHere, signal.TooManyParticipants)
}

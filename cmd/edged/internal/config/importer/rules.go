package importer

import (
	"slices"
	"strings"

	"edged/engine/settings"
)

// ruleset is the rules of RFC 4745. An action is allowed to whoever meets the
// conditions of any rule that gives it.
type ruleset struct {
	im    *importer
	rules []*element
}

func (im *importer) ruleset(parent *element) ruleset {
	set := ruleset{im: im}
	for _, rule := range parent.child("ruleset").all("rule") {
		if conditions := rule.child("conditions"); conditions != nil && slices.ContainsFunc(conditions.children, isUnknownCondition) {
			im.drop(rule, "it has a condition other than <is-list-member> or <identity>, so it allows nothing")
			continue
		}
		rule.child("conditions").accept()
		rule.child("transformations") // only what is inside it needs a note
		set.rules = append(set.rules, rule)
	}
	return set
}

func isUnknownCondition(e *element) bool { return !e.is("is-list-member") && !e.is("identity") }

// allowed returns a test of whether a user may do action.
func (set ruleset) allowed(action string) func(settings.ID) bool {
	var giving []*element
	for _, rule := range set.rules {
		if set.im.boolean(rule.child("actions", action), false) {
			giving = append(giving, rule)
		}
	}
	return func(user settings.ID) bool {
		return slices.ContainsFunc(giving, func(rule *element) bool { return set.applies(rule, user) })
	}
}

func (set ruleset) applies(rule *element, user settings.ID) bool {
	isUser := func(e *element) bool {
		return set.im.id(e.attribute("id")) == user || strings.EqualFold(e.attribute("domain"), user.Domain())
	}
	isAmong := func(many *element) bool {
		return (many.attribute("domain") == "" || isUser(many)) && !slices.ContainsFunc(many.find("except"), isUser)
	}
	for _, identity := range rule.child("conditions").find("identity") {
		if !slices.ContainsFunc(identity.find("one"), isUser) && !slices.ContainsFunc(identity.find("many"), isAmong) {
			return false
		}
	}
	return true
}

func (im *importer) importRules(e *element, g *settings.Group) {
	set := im.ruleset(e)
	mayInitiate, mayJoin := set.allowed("allow-initiate-conference"), set.allowed("join-handling")
	for i := range g.Members {
		m := &g.Members[i]
		m.MayInitiate, m.MayJoin = mayInitiate(m.User), mayJoin(m.User)
	}
	if !slices.ContainsFunc(g.Members, func(m settings.Member) bool { return m.MayInitiate }) {
		im.note(e, "no rule gives <allow-initiate-conference> to a member, so nobody can start a call; see may_not_initiate")
	}
	if !slices.ContainsFunc(g.Members, func(m settings.Member) bool { return m.MayJoin }) {
		im.note(e, "no rule gives <join-handling> to a member, so nobody can join a call; see may_not_join")
	}
	g.EmergencyCalls = set.allowsGroup(e, g, "allow-MCPTT-emergency-call")
	g.EmergencyAlerts = set.allowsGroup(e, g, "allow-MCPTT-emergency-alert")
	g.PerilCalls = set.allowsGroup(e, g, "allow-imminent-peril-call")
	g.ConferenceState = set.allowsGroup(e, g, "on-network-allow-conference-state")
	if !g.EmergencyCalls {
		im.note(e, "no rule gives <allow-MCPTT-emergency-call> to a member, so this group refuses emergency calls; see emergency_calls")
	}
}

// allowsGroup is for an action that edged gives to a whole group or not at all.
// It errs towards letting an emergency through.
func (set ruleset) allowsGroup(e *element, g *settings.Group, action string) bool {
	allowed, count := set.allowed(action), 0
	for _, m := range g.Members {
		if allowed(m.User) {
			count++
		}
	}
	if count > 0 && count < len(g.Members) {
		set.im.note(e, "<%s> is given to only some members, but edged gives it to the whole group", action)
	}
	return count > 0
}

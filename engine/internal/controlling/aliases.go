package controlling

import (
	"cmp"

	"edged/engine/internal/clock"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// maxAliases bounds the aliases that a call learns from its trunks.
const maxAliases = 256

// naming is the alias that was last looked up. A Taken goes to every listener
// within one event, and the timer runs until that event is over.
type naming struct {
	talker, alias string
	fresh         clock.Timer
}

// talkerOf returns whom a floor message would name a functional alias for.
func talkerOf(m *mcpt.Message) string {
	switch m.Type {
	case mcpt.Taken:
		return m.GrantedParty
	case mcpt.Request:
		return m.User
	}
	return ""
}

// withAlias names the talker's functional alias (TS 24.380 8.2.3.19).
func (c *call) withAlias(m mcpt.Message) mcpt.Message {
	talker, n := talkerOf(&m), &c.naming
	if talker == "" {
		return m
	}
	if talker != n.talker || !n.fresh.Running() {
		user := settings.ParseID(talker, "")
		n.talker, n.alias = talker, string(cmp.Or(c.f.Roster.AliasOf(user), c.aliases[user]))
		c.f.Clock.Start(&n.fresh, 0, func() {})
	}
	m.Alias = n.alias
	return m
}

// learnAlias takes a trunk's word for the alias of a talker beyond it.
func (s *stream) learnAlias(m *mcpt.Message) {
	c, user := s.call, settings.ParseID(talkerOf(m), "")
	if user == "" || c.findLeg(func(l *leg) bool { return l.stream == s }) != nil {
		return
	}
	c.naming.fresh.Stop()
	if delete(c.aliases, user); m.Alias != "" && len(c.aliases) < maxAliases {
		c.aliases[user] = settings.ParseID(m.Alias, "")
	}
}

package controlling

import (
	"cmp"

	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

// maxAliases bounds the aliases that a call learns from its trunks.
const maxAliases = 256

// talkerOf returns whom a floor message would name a functional alias for.
func talkerOf(m *mcpt.Message) settings.ID {
	switch m.Type {
	case mcpt.Taken:
		return settings.ParseID(m.GrantedParty, "")
	case mcpt.Request:
		return settings.ParseID(m.User, "")
	}
	return ""
}

// withAlias names the talker's functional alias (TS 24.380 8.2.3.19).
func (c *call) withAlias(m mcpt.Message) mcpt.Message {
	if user := talkerOf(&m); user != "" {
		m.Alias = string(cmp.Or(c.f.Roster.AliasOf(user), c.aliases[user]))
	}
	return m
}

// learnAlias takes a trunk's word for the alias of a talker beyond it.
func (s *stream) learnAlias(m *mcpt.Message) {
	c, user := s.call, talkerOf(m)
	if user == "" || c.findLeg(func(l *leg) bool { return l.stream == s }) != nil {
		return
	}
	if delete(c.aliases, user); m.Alias != "" && len(c.aliases) < maxAliases {
		c.aliases[user] = settings.ParseID(m.Alias, "")
	}
}

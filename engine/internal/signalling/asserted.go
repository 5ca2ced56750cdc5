package signalling

import (
	"slices"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

func (s *Stack) isCore(flow signal.Flow) bool {
	return s.config.Server != nil && s.config.Settings != nil && slices.Contains(s.config.Settings.SIP.Core, canonical(flow.Remote).Addr())
}

// isThirdPartyRegister tells the core's own REGISTER (TS 24.229 5.4.1.7) from one that it passes on.
func (s *Stack) isThirdPartyRegister(m *Message, flow signal.Flow) bool {
	return m.method == signal.Register && s.isCore(flow) && len(m.list("Via")) == 1 && m.from.uri != m.to.uri
}

// mayLogIn returns the user that a URI names, or "" for one who cannot come from the network.
func (s *Stack) mayLogIn(uri string) settings.ID {
	user := settings.ParseID(uri, s.config.Domain)
	if _, known := s.config.Server.Password(user); !known {
		return ""
	}
	return user
}

// assertedByCore returns the user whom the SIP core speaks for (RFC 3325), or "".
func (s *Stack) assertedByCore(t *serverTransaction) settings.ID {
	m := t.request
	if s.isThirdPartyRegister(m, t.flow) {
		return s.mayLogIn(m.to.uri)
	}
	for _, identity := range m.list("P-Asserted-Identity") {
		if user := s.mayLogIn(parseAddress(identity).uri); user != "" && s.isCore(t.flow) {
			return user
		}
	}
	return ""
}

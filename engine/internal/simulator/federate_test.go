package simulator

import (
	"reflect"
	"strings"

	"edged/engine/report"
	"edged/engine/settings"
)

// fullID reads name@gateway as an identity in that gateway's domain.
func fullID(text, domain string) settings.ID {
	if name, place, found := strings.Cut(text, "@"); found && !strings.Contains(place, ".") {
		return settings.NewID(name, strings.TrimPrefix(place+".example.org", "gw."))
	}
	return settings.ParseID(text, domain)
}

// federate carries out a command about the current gateway's dealings with others.
func (s *script) federate(verb string, a arguments) {
	g := s.current
	var ids []settings.ID
	for _, word := range a.plain() {
		ids = append(ids, fullID(word, g.settings.Domain))
	}
	switch verb {
	case "link":
		for _, name := range a.words {
			g.link(s.gateway(name))
		}
	case "peer":
		other := s.gateway(a.words[0])
		other.befriend(g)
		a.assign(reflect.ValueOf(g.befriend(other)), g.settings.Domain)
	case "nat":
		g.nat = &translator{public: s.newAddress()}
	case "forget":
		g.nat.forget(a.words[0] == "sip")
	case "member":
		group := g.settings.Group(ids[0])
		group.Members = append(group.Members, settings.DefaultMember(&settings.User{ID: ids[1]}))
	case "temporary":
		group := settings.DefaultGroup(ids[0], settings.Prearranged)
		group.Constituents = ids[1:]
		g.settings.Groups = append(g.settings.Groups, group)
	case "merge":
		g.do(func() {
			g.node.Merge("", ids, func(group report.Group, err error) {
				if err != nil {
					s.print("error: %v", err)
				} else {
					s.print("done: %s", describeGroup(group))
				}
			})
		})
	case "split":
		g.do(func() {
			if err := g.node.Split(ids[0]); err != nil {
				s.print("error: %v", err)
			}
		})
	}
}

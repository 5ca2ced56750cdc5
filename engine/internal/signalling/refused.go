package signalling

import (
	"fmt"
	"strings"

	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// refusedHeader hands over a group's members (RFC 5318).
const refusedHeader = "P-Refused-URI-List"

// addRefused adds the header, and returns the part that it points to.
func (s *Stack) addRefused(m *Message, refused *signal.RefusedList) part {
	id := s.token() + "@" + s.config.Domain
	m.add(refusedHeader, string(refused.Group)+";members=<cid:"+id+">")
	return part{body.ResourceListType, id, body.MarshalResourceList(refused.Members)}
}

// refusedOf returns the first group whose members a response gives, or nil.
func refusedOf(m *Message) (*signal.RefusedList, error) {
	for _, entry := range m.list(refusedHeader) {
		end := indexOutside(entry, ';')
		if end < 0 {
			continue
		}
		members := strings.Trim(params(split(entry[end:], ';')).get("members"), "<> ")
		if id, isPart := contentID(members); isPart {
			return readRefused(m, parseAddress(entry[:end]).uri, id)
		}
	}
	return nil, nil
}

func readRefused(m *Message, group, id string) (*signal.RefusedList, error) {
	refused := &signal.RefusedList{Group: settings.ParseID(group, "")}
	if refused.Group == "" {
		return nil, fmt.Errorf("the %s header names no group", refusedHeader)
	}
	entries, err := m.resourceList(id, refusedHeader)
	if err != nil {
		return nil, err
	}
	// One entry that cannot be called must not keep the others out.
	for _, entry := range entries {
		if member := settings.ParseID(entry, ""); member != "" {
			refused.Members = append(refused.Members, member)
		}
	}
	return refused, nil
}

package body

import "strings"

const affiliationNamespace = "urn:3gpp:ns:mcpttPresInfo:1.0"

// ParsePresence reads the affiliations in a PIDF body.
func ParsePresence(data []byte) (*Presence, error) {
	root, err := parse(data, "presence")
	if err != nil {
		return nil, err
	}
	var r reader
	p := &Presence{User: r.entity(root), PublicationID: root.child("p-id").text()}
	if p.Aliases = r.aliases(root); p.Aliases != nil {
		p.PublicationID = root.child("p-id-fa").text()
		return result(p, r)
	}
	for _, tuple := range root.all("tuple") {
		client := ClientAffiliations{ClientID: tuple.attribute("id")}
		for _, e := range append(tuple.child("status").all("affiliation"), tuple.all("affiliation")...) {
			a := Affiliation{Client: e.attribute("client"), Status: AffiliationStatus(strings.ToLower(e.attribute("status")))}
			if group := e.attribute("group"); group != "" || a.Client == "" {
				a.Group = r.requireIdentity("affiliation group", group)
			}
			a.State = r.groupState(e.child("group-state"))
			client.Groups = append(client.Groups, a)
		}
		p.Clients = append(p.Clients, client)
	}
	return result(p, r)
}

// Marshal writes the body.
func (p *Presence) Marshal() []byte {
	if p.Aliases != nil {
		return p.marshalAliases()
	}
	w := newDocument("presence", "urn:ietf:params:xml:ns:pidf",
		"xmlns:mcpttPI10", affiliationNamespace, "entity", string(p.User))
	for _, client := range p.Clients {
		w.start("tuple", "id", client.ClientID)
		w.start("status")
		for _, a := range client.Groups {
			var attributes []string
			if a.Group != "" {
				attributes = append(attributes, "group", string(a.Group))
			}
			if a.Client != "" {
				attributes = append(attributes, "client", a.Client)
			}
			if a.Status != "" {
				attributes = append(attributes, "status", string(a.Status))
			}
			if a.State == nil {
				w.empty("mcpttPI10:affiliation", attributes...)
				continue
			}
			w.start("mcpttPI10:affiliation", attributes...)
			a.State.write(w)
			w.end()
		}
		w.end()
		w.end()
	}
	w.value("mcpttPI10:p-id", p.PublicationID)
	return w.finish()
}

func (r *reader) groupState(e *element) *GroupState {
	if e == nil {
		return nil
	}
	state := &GroupState{Peril: r.flag(e.child("peril")) == True, CutOff: r.flag(e.child("cut-off")) == True}
	for _, user := range e.all("emergency-by") {
		state.Emergency = append(state.Emergency, r.identity(user))
	}
	for _, user := range e.all("alert-by") {
		state.Alerts = append(state.Alerts, r.identity(user))
	}
	return state
}

func (s *GroupState) write(w *writer) {
	w.start("group-state", "xmlns", ownNamespace)
	for _, user := range s.Emergency {
		w.value("emergency-by", string(user))
	}
	for _, user := range s.Alerts {
		w.value("alert-by", string(user))
	}
	w.value("peril", FlagOf(s.Peril).text())
	w.value("cut-off", FlagOf(s.CutOff).text())
	w.end()
}

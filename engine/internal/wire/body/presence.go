package body

import "strings"

// ParsePresence reads the affiliations in a PIDF body.
func ParsePresence(data []byte) (*Presence, error) {
	root, err := parse(data, "presence")
	if err != nil {
		return nil, err
	}
	var r reader
	p := &Presence{User: r.entity(root), PublicationID: root.child("p-id").text()}
	for _, tuple := range root.all("tuple") {
		client := ClientAffiliations{ClientID: tuple.attribute("id")}
		for _, e := range append(tuple.child("status").all("affiliation"), tuple.all("affiliation")...) {
			client.Groups = append(client.Groups, Affiliation{
				Group:  r.requireIdentity("affiliation group", e.attribute("group")),
				Status: AffiliationStatus(strings.ToLower(e.attribute("status"))),
			})
		}
		p.Clients = append(p.Clients, client)
	}
	return result(p, r)
}

// Marshal writes the body.
func (p *Presence) Marshal() []byte {
	w := newDocument("presence", "urn:ietf:params:xml:ns:pidf",
		"xmlns:mcpttPI10", "urn:3gpp:ns:mcpttPresInfo:1.0", "entity", string(p.User))
	for _, client := range p.Clients {
		w.start("tuple", "id", client.ClientID)
		w.start("status")
		for _, a := range client.Groups {
			attributes := []string{"group", string(a.Group)}
			if a.Status != "" {
				attributes = append(attributes, "status", string(a.Status))
			}
			w.empty("mcpttPI10:affiliation", attributes...)
		}
		w.end()
		w.end()
	}
	w.value("mcpttPI10:p-id", p.PublicationID)
	return w.finish()
}

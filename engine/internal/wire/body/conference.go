package body

import "strconv"

// ParseConference reads a conference-info body.
func ParseConference(data []byte) (*Conference, error) {
	root, err := parse(data, "conference-info")
	if err != nil {
		return nil, err
	}
	var r reader
	c := &Conference{Group: r.entity(root)}
	if text := root.attribute("version"); text != "" {
		version, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			r.fail("conference version is %q, not a 32-bit number", text)
		}
		c.Version = uint32(version)
	}
	for _, e := range root.child("users").all("user") {
		user := ConferenceUser{User: r.entity(e)}
		for _, endpoint := range e.all("endpoint") {
			user.Endpoints = append(user.Endpoints, Endpoint{
				URI:    endpoint.attribute("entity"),
				Status: EndpointStatus(endpoint.child("status").keyword()),
			})
		}
		c.Users = append(c.Users, user)
	}
	return result(c, r)
}

// Marshal writes the body.
func (c *Conference) Marshal() []byte {
	w := newDocument("conference-info", "urn:ietf:params:xml:ns:conference-info",
		"entity", string(c.Group), "state", "full", "version", strconv.FormatUint(uint64(c.Version), 10))
	w.start("users")
	for _, user := range c.Users {
		w.start("user", "entity", string(user.User))
		for _, endpoint := range user.Endpoints {
			w.start("endpoint", "entity", endpoint.URI)
			w.value("status", string(endpoint.Status))
			w.end()
		}
		w.end()
	}
	return w.finish()
}

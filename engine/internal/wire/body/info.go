package body

// ParseInfo reads an mcptt-info body.
func ParseInfo(data []byte) (*Info, error) {
	root, err := parse(data, "mcpttinfo")
	if err != nil {
		return nil, err
	}
	// Peers put extensions beside mcptt-Params as well as in it.
	p := new(element)
	if params := root.child("mcptt-Params"); params != nil {
		p.children = params.children
	}
	p.children = append(p.children, root.children...)

	var r reader
	info := &Info{
		AccessToken:         r.text(p.child("mcptt-access-token")),
		SessionType:         sessionType(p.child("session-type")),
		RequestURI:          r.identity(p.child("mcptt-request-uri")),
		CallingUser:         r.identity(p.child("mcptt-calling-user-id")),
		CalledParty:         r.identity(p.child("mcptt-called-party-id")),
		CallingGroup:        r.identity(p.child("mcptt-calling-group-id")),
		Emergency:           r.flag(p.child("emergency-ind")),
		Alert:               r.flag(p.child("alert-ind")),
		Peril:               r.flag(p.child("imminentperil-ind")),
		Broadcast:           r.flag(p.child("broadcast-ind")),
		Organization:        p.child("mc-org").text(),
		OriginatedBy:        r.identity(p.child("originated-by")),
		ClientID:            r.text(p.child("mcptt-client-id")),
		AlertReceived:       r.flag(p.child("alert-ind-rcvd")),
		WantsDeliveryReport: r.flag(p.child("wants-delivery-report")) == True,
		DeliveredTo:         r.identity(p.child("delivered-to")),
	}
	for _, e := range p.all("non-acknowledged-user") {
		if id := r.identity(e); id != "" {
			info.NonAcknowledged = append(info.NonAcknowledged, id)
		}
	}
	return result(info, r)
}

func sessionType(e *element) SessionType {
	if t := SessionType(e.keyword()); t == Prearranged || t == Chat {
		return t
	}
	return SessionType(e.text())
}

// Marshal writes the body.
func (i *Info) Marshal() []byte {
	w := newDocument("mcpttinfo", "urn:3gpp:ns:mcpttInfo:1.0")
	w.start("mcptt-Params")
	w.wrapped("mcptt-access-token", "mcpttString", i.AccessToken)
	w.value("session-type", string(i.SessionType))
	w.wrapped("mcptt-request-uri", "mcpttURI", string(i.RequestURI))
	w.wrapped("mcptt-calling-user-id", "mcpttURI", string(i.CallingUser))
	w.wrapped("mcptt-called-party-id", "mcpttURI", string(i.CalledParty))
	w.wrapped("mcptt-calling-group-id", "mcpttURI", string(i.CallingGroup))
	w.wrapped("emergency-ind", "mcpttBoolean", i.Emergency.text())
	w.wrapped("alert-ind", "mcpttBoolean", i.Alert.text())
	w.wrapped("imminentperil-ind", "mcpttBoolean", i.Peril.text())
	w.value("broadcast-ind", i.Broadcast.text())
	w.value("mc-org", i.Organization)
	w.wrapped("originated-by", "mcpttURI", string(i.OriginatedBy))
	w.wrapped("mcptt-client-id", "mcpttString", i.ClientID)
	w.wrapped("alert-ind-rcvd", "mcpttBoolean", i.AlertReceived.text())
	if len(i.NonAcknowledged) > 0 || i.WantsDeliveryReport || i.DeliveredTo != "" {
		w.start("anyExt")
		for _, user := range i.NonAcknowledged {
			w.wrapped("non-acknowledged-user", "mcpttURI", string(user))
		}
		if i.WantsDeliveryReport {
			w.value("wants-delivery-report", True.text(), "xmlns", ownNamespace)
		}
		w.value("delivered-to", string(i.DeliveredTo), "xmlns", ownNamespace)
	}
	return w.finish()
}

func (f Flag) text() string {
	switch f {
	case True:
		return "true"
	case False:
		return "false"
	}
	return ""
}

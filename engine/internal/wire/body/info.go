package body

import (
	"math"
	"slices"
	"strings"
	"time"
)

const infoNamespace = "urn:3gpp:ns:mcpttInfo:1.0"

// ParseInfo reads an mcptt-info body, whose elements may be encrypted.
func (k XMLKeys) ParseInfo(data []byte) (*Info, error) {
	root, err := parse(data, "mcpttinfo")
	if err == nil {
		dropForeign(root, root.space)
		err = k.decrypt(root)
	}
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
		AssociatedGroup:     r.identity(p.child("associated-group-id")),
		Required:            r.flag(p.child("required")),
		FloorTaken:          r.choice(p.child("floor-state"), "floor-idle", "floor-taken"),
		WantsDeliveryReport: r.flag(p.child("wants-delivery-report")) == True,
		DeliveredTo:         r.identity(p.child("delivered-to")),
		WantsLinkState:      r.flag(p.child("wants-link-state")) == True,
		CutOff:              r.flag(p.child("cut-off")),
		Incident:            p.child("incident").text(),
		RaisedAgo:           time.Duration(r.number(p.child("raised-ago"), 32)) * time.Second,
	}
	info.Services, info.Keys = r.services(p), keysOf(p.child("MKFC-GKTPs"))
	for _, e := range p.all("link-path") {
		if group := e.text(); group != "" {
			info.LinkPath = append(info.LinkPath, group)
		}
	}
	for _, e := range p.all("non-acknowledged-user") {
		if id := r.identity(e); id != "" {
			info.NonAcknowledged = append(info.NonAcknowledged, id)
		}
	}
	return result(info, r)
}

// dropForeign takes out other makers' elements, whose names may be those of the
// standard's or ours. A prefix that was never declared is taken for a slip.
func dropForeign(e *element, rootSpace string) {
	e.children = slices.DeleteFunc(e.children, func(c *element) bool {
		known := c.space == rootSpace || c.space == ownNamespace || strings.HasPrefix(strings.ToLower(c.space), "urn:3gpp:")
		return !known && strings.Contains(c.space, ":")
	})
	for _, c := range e.children {
		if c.is("mcptt-Params") || c.is("anyExt") {
			dropForeign(c, rootSpace)
		}
	}
}

func sessionType(e *element) SessionType {
	if t := SessionType(e.keyword()); t == Prearranged || t == Chat || t.OneToOne() {
		return t
	}
	return SessionType(e.text())
}

// Marshal writes the body.
func (i *Info) Marshal() []byte {
	w := newDocument("mcpttinfo", infoNamespace)
	w.start("mcptt-Params")
	w.wrapped("mcptt-access-token", "mcpttString", i.AccessToken)
	w.value("session-type", string(i.SessionType))
	w.wrapped("mcptt-request-uri", "mcpttURI", string(i.RequestURI))
	w.wrapped("mcptt-calling-user-id", "mcpttURI", string(i.CallingUser))
	w.wrapped("mcptt-called-party-id", "mcpttURI", string(i.CalledParty))
	w.wrapped("mcptt-calling-group-id", "mcpttURI", string(i.CallingGroup))
	w.wrapped("required", "mcpttBoolean", i.Required.text())
	w.wrapped("emergency-ind", "mcpttBoolean", i.Emergency.text())
	w.wrapped("alert-ind", "mcpttBoolean", i.Alert.text())
	w.wrapped("imminentperil-ind", "mcpttBoolean", i.Peril.text())
	w.value("broadcast-ind", i.Broadcast.text())
	w.value("mc-org", i.Organization)
	w.value("floor-state", i.FloorTaken.choose("floor-idle", "floor-taken"))
	w.value("associated-group-id", string(i.AssociatedGroup))
	w.wrapped("originated-by", "mcpttURI", string(i.OriginatedBy))
	w.buffer.WriteString(string(i.Keys))
	w.wrapped("mcptt-client-id", "mcpttString", i.ClientID)
	w.wrapped("alert-ind-rcvd", "mcpttBoolean", i.AlertReceived.text())
	if own := i.ownElements(); len(i.NonAcknowledged)+len(own) > 0 || i.Services != (Services{}) {
		w.start("anyExt")
		i.write(w)
		for _, user := range i.NonAcknowledged {
			w.wrapped("non-acknowledged-user", "mcpttURI", string(user))
		}
		for _, e := range own {
			w.value(e.name, e.text, "xmlns", ownNamespace)
		}
	}
	return w.finish()
}

type ownElement struct{ name, text string }

// ownElements lists those of edged's namespace that are present.
func (i *Info) ownElements() []ownElement {
	var own []ownElement
	add := func(name, text string, present bool) {
		if present {
			own = append(own, ownElement{name, text})
		}
	}
	add("wants-delivery-report", True.text(), i.WantsDeliveryReport)
	add("delivered-to", string(i.DeliveredTo), i.DeliveredTo != "")
	add("wants-link-state", True.text(), i.WantsLinkState)
	add("cut-off", i.CutOff.text(), i.CutOff != Absent)
	for _, group := range i.LinkPath {
		add("link-path", group, group != "")
	}
	add("incident", i.Incident, i.Incident != "")
	seconds := min(int64(i.RaisedAgo/time.Second), math.MaxUint32)
	add("raised-ago", decimal(uint32(seconds)), seconds > 0)
	return own
}

func (f Flag) text() string { return f.choose("false", "true") }

func (f Flag) choose(no, yes string) string {
	switch f {
	case True:
		return yes
	case False:
		return no
	}
	return ""
}

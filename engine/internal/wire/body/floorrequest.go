package body

import "strconv"

// ParseFloorRequest reads an mcptt-floor-request body.
func ParseFloorRequest(data []byte) (*FloorRequest, error) {
	root, err := parse(data, "mcptt-floor-request")
	if err != nil {
		return nil, err
	}
	var r reader
	if root.child("ssrc") == nil {
		r.fail("mcptt-floor-request has no ssrc")
	}
	track := root.child("track-info")
	f := &FloorRequest{
		Dual:            r.choice(root.child("floor-type"), "general", "dual") == True,
		SSRC:            r.number(root.child("ssrc"), 32),
		Priority:        uint8(r.number(root.child("floor-priority"), 8)),
		User:            r.identity(root.child("user-id")),
		Queueing:        r.flag(track.child("queueing-capability")) == True,
		ParticipantType: track.child("participant-type").text(),
		Indicator:       uint16(r.number(root.child("floor-indicator"), 16)),
	}
	for _, e := range track.all("floor-participant-reference") {
		f.References = append(f.References, r.number(e, 32))
	}
	return result(f, r)
}

// Marshal writes the body.
func (f *FloorRequest) Marshal() []byte {
	queueing := "0"
	if f.Queueing {
		queueing = "1"
	}
	w := newDocument("mcptt-floor-request", "urn:3gpp:ns:mcpttFloorRequest:1.0")
	w.value("floor-type", FlagOf(f.Dual).choose("general", "dual"))
	w.value("ssrc", decimal(f.SSRC))
	w.value("floor-priority", decimal(uint32(f.Priority)))
	w.element("user-id", string(f.User))
	w.start("track-info")
	w.value("queueing-capability", queueing)
	w.element("participant-type", f.ParticipantType)
	for _, reference := range f.References {
		w.value("floor-participant-reference", decimal(reference))
	}
	w.end()
	w.value("floor-indicator", decimal(uint32(f.Indicator)))
	return w.finish()
}

func decimal(n uint32) string { return strconv.FormatUint(uint64(n), 10) }

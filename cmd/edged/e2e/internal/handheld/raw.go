package handheld

import "net/netip"

// This file lets a test send requests that a handheld would not, and see them refused.

// Draft returns the text of a request within the call, for a test to change and Exchange.
func (c *Call) Draft(method string, headers []string, parts ...Part) string {
	return c.h.build(c.dialog, Request{Method: method, URI: c.Setup.Contact(), Headers: headers, Parts: parts}).String()
}

// Exchange sends a request as it is, and returns the final response.
func (h *Handheld) Exchange(text string) *Message {
	h.tb.Helper()
	request, err := Parse(text)
	if err != nil {
		h.tb.Fatal(err)
	}
	h.Write(text)
	return h.Await("the answer to its "+request.Method(), func(m *Message) bool {
		return m.Status() >= 200 && m.Header("Call-ID") == request.Header("Call-ID") && m.Header("CSeq") == request.Header("CSeq")
	})
}

// AskForFloor reports whether the floor is granted, or else denied.
func (m *Media) AskForFloor() bool {
	m.tb.Helper()
	m.Send(FloorRequest)
	return m.messages.take(m.tb, "a verdict on the floor", func(f Floor) bool { return f.Kind == FloorGranted || f.Kind == FloorDeny }).Kind == FloorGranted
}

// Spray sends a datagram so many times, and keeps them out of the capture.
func (h *Handheld) Spray(text string, times int) {
	for range times {
		_, _ = h.datagrams.WriteToUDPAddrPort([]byte(text), h.Server) // a full buffer is expected
	}
}

// Remote is where its voice goes.
func (m *Media) Remote() netip.AddrPort {
	voice, _ := m.remote()
	return voice
}

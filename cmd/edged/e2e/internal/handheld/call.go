package handheld

import (
	"crypto/rand"
	"fmt"
	"strings"
)

// Call is a dialog made by an INVITE.
type Call struct {
	// Setup is the gateway's INVITE, or its final response to the handheld's.
	Setup *Message

	h       *Handheld
	dialog  *dialog
	ringing bool // guarded by the handheld's mutex
}

// Invitation is the request that asks for a call.
func (h *Handheld) Invitation(intent Intent) Request {
	headers := append(ServiceHeaders(), "Supported: timer", "Session-Expires: 1800")
	return Request{
		Method: "INVITE", Headers: append(headers, intent.Headers...),
		Parts: []Part{{SDPType, h.Media.Offer(intent.Talk)}, intent.Info(h.User)},
	}
}

// Invite sends an INVITE that may be refused.
func (h *Handheld) Invite(r Request) *Call {
	h.tb.Helper()
	c := h.Propose(r)
	if c.Setup.Status() == 200 {
		c.Confirm()
	}
	return c
}

// Confirm sends the ACK that Propose holds back.
func (c *Call) Confirm() {
	c.h.Write(c.h.build(c.dialog, Request{Method: "ACK", URI: c.Setup.Contact()}).String())
}

// Propose is Invite without the ACK of a 200.
func (h *Handheld) Propose(r Request) *Call {
	h.tb.Helper()
	c := &Call{h: h, dialog: h.begin(&r)}
	h.mutex.Lock()
	h.calls[c.dialog.id] = c
	h.mutex.Unlock()
	if c.Setup = h.authenticate(c.dialog, r); c.Setup.Status() == 200 {
		c.dialog.to = c.Setup.Header("To")
		h.Media.Connect(c.Setup)
	}
	return c
}

// Call makes or joins a call, which must succeed.
func (h *Handheld) Call(intent Intent) *Call {
	h.tb.Helper()
	c := h.Invite(h.Invitation(intent))
	h.require(c.Setup)
	return c
}

// Invited waits for the next invitation.
func (h *Handheld) Invited() *Call {
	h.tb.Helper()
	return h.invited.take(h.tb, h.User+" to be invited", func(*Call) bool { return true })
}

// Do sends a request within the call, and returns the final response.
func (c *Call) Do(method string, parts ...Part) *Message {
	c.h.tb.Helper()
	return c.h.transact(c.dialog, Request{Method: method, URI: c.Setup.Contact(), Parts: parts})
}

// HangUp must succeed.
func (c *Call) HangUp() {
	c.h.tb.Helper()
	c.h.require(c.Do("BYE"))
}

// Answer accepts an invitation.
func (c *Call) Answer() {
	c.h.mutex.Lock()
	defer c.h.mutex.Unlock()
	c.accept(c.Setup)
}

// Promise says that an answer is sure to come (RFC 4964).
func (c *Call) Promise() {
	c.h.mutex.Lock()
	defer c.h.mutex.Unlock()
	c.reply(c.Setup, "183 Session Progress", []string{c.h.contact(), "P-Answer-State: Unconfirmed"})
}

func (c *Call) accept(request *Message) {
	var parts []Part
	if request.Is("INVITE") || request.Part(SDPType) != "" {
		parts = append(parts, Part{SDPType, c.h.Media.Answer(request)})
	}
	c.ringing = false
	c.reply(request, "200 OK", []string{c.h.contact()}, parts...)
}

func (c *Call) reply(request *Message, status string, headers []string, parts ...Part) {
	c.h.reply(request, c.dialog.from, status, headers, parts...)
}

func transaction(m *Message) string { return m.Header("Via") + m.Header("CSeq") }

func (h *Handheld) reply(request *Message, to, status string, extra []string, parts ...Part) {
	headers := []string{"To: " + to}
	for _, name := range []string{"Via", "From", "Call-ID", "CSeq"} {
		headers = append(headers, name+": "+request.Header(name))
	}
	response := compose("SIP/2.0 "+status, append(headers, extra...), parts...)
	h.replies[transaction(request)] = response
	h.Write(response.String())
}

func (h *Handheld) receive(m *Message) {
	if h.Deaf.Load() {
		return
	}
	h.mutex.Lock()
	defer h.mutex.Unlock()
	if earlier := h.replies[transaction(m)]; earlier != nil {
		h.Write(earlier.String())
		return
	}
	if m.Status() == 0 && !m.Is("ACK") {
		h.serve(m)
	}
	h.messages.put(m)
}

func (h *Handheld) serve(request *Message) {
	id, to := request.Header("Call-ID"), request.Header("To")
	if !strings.Contains(to, ";tag=") {
		to = fmt.Sprintf("%s;tag=%s", to, rand.Text())
	}
	switch c := h.calls[id]; {
	case c == nil && request.Is("INVITE"):
		c = &Call{Setup: request, h: h, dialog: &dialog{id: id, from: to, to: request.Header("From")}, ringing: true}
		h.calls[id] = c
		if h.Manual {
			h.reply(request, request.Header("To"), "100 Trying", nil)
		} else {
			c.accept(request)
		}
		h.invited.put(c)
	case c == nil:
		h.reply(request, to, "200 OK", nil)
	case request.Is("INVITE"), request.Is("UPDATE"):
		c.accept(request)
	default:
		c.reply(request, "200 OK", nil)
		if request.Is("CANCEL") && c.ringing {
			c.reply(c.Setup, "487 Request Terminated", nil)
		}
	}
}

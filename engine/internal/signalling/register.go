package signalling

import (
	"errors"
	"strings"

	"edged/engine/internal/signal"
)

// register sends a REGISTER of ours.
func (s *Stack) register(to signal.Target, request *signal.Request, hear func(reply)) {
	if request.To == "" {
		request.To = s.identity()
	}
	to.URI = "sip:" + request.To.Domain()
	fresh := s.newDialog(to, &signal.Request{To: request.To})
	if s.registration == nil || s.series != request.Series {
		s.registration, s.series = fresh, request.Series
	}
	d := s.registration
	d.target, d.remoteURI = fresh.target, fresh.remoteURI
	d.send(request.Method, func(m *Message, flow signal.Flow) {
		expires := request.Expires
		if request.AllBindings {
			m.add("Contact", "*")
			expires = signal.ExpiresIn(0)
		}
		for _, binding := range request.Bindings {
			m.add("Contact", d.contact(flow)+bindingParams(&binding))
			if !expires.Given {
				expires = binding.Expires
			}
		}
		m.add("Expires", formatExpiry(expires))
		m.add("Supported", "path")
		m.setBody(contentParts(&request.Content))
	}, hear)
}

func (s *Stack) serveRegister(t *serverTransaction, request signal.Request) {
	response := final(s.config.Service.Requested(request))
	m := t.encode(&response)
	for _, binding := range response.Bindings {
		m.add("Contact", "<"+binding.Target.URI+">"+bindingParams(&binding))
	}
	if response.Status.Success() {
		m.copyFrom(t.request, "Path")
	}
	t.send(m)
}

func bindingParams(binding *signal.Binding) string {
	var text string
	if binding.Instance != "" {
		text = ";+sip.instance=" + quote("<"+binding.Instance+">")
	}
	if binding.Expires.Given {
		text += ";expires=" + formatExpiry(binding.Expires)
	}
	return text
}

// decodeBindings reads the contacts of a REGISTER or of its response. It returns
// the sound ones even with an error.
func decodeBindings(m *Message, flow signal.Flow) (bindings []signal.Binding, fault error) {
	for _, item := range m.list("Contact") {
		contact := parseAddress(item)
		uri, err := contactURI(contact)
		if err != nil {
			fault = err
			continue
		}
		binding := signal.Binding{
			Target:   signal.Target{URI: uri},
			Instance: strings.Trim(contact.params.get("+sip.instance"), "<>"),
			Expires:  parseSeconds(contact.params.get("expires")),
		}
		if m.isRequest() {
			binding.Target = targetOf(uri, m, flow)
		}
		if !binding.Expires.Given {
			binding.Expires = parseSeconds(m.get("Expires"))
		}
		bindings = append(bindings, binding)
	}
	return bindings, fault
}

func decodeRegister(request *signal.Request, m *Message, flow signal.Flow) (err error) {
	request.Series = m.callID
	request.AllBindings = m.lists("Contact", "*")
	if !request.AllBindings {
		request.Bindings, err = decodeBindings(m, flow)
	} else if len(m.list("Contact")) > 1 || request.Expires != signal.ExpiresIn(0) {
		err = errors.New("a Contact of * must stand alone, with Expires: 0")
	}
	return err
}

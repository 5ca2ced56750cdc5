package signalling

import (
	"errors"
	"net/netip"
	"strings"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// contactURI returns the URI of a Contact that requests can be sent to.
func contactURI(contact address) (string, error) {
	uri, _, _ := strings.Cut(contact.uri, "?")
	if _, ok := parseURI(uri); !ok {
		return "", errors.New("the Contact header is missing or is not a SIP URI")
	}
	return uri, nil
}

// routesOf returns the URIs of a Record-Route or Path.
func routesOf(m *Message, name string) []string {
	var routes []string
	for _, item := range m.list(name) {
		routes = append(routes, parseAddress(item).uri)
	}
	return routes
}

// targetOf returns how to reach the sender of a request at uri.
func targetOf(uri string, m *Message, flow signal.Flow) signal.Target {
	elsewhere := func(a netip.AddrPort) bool { return a.IsValid() && !sameHost(a, flow.Remote) }
	// A TCP connection comes from any port, so its port shows nothing.
	portTranslated := isLossy(flow) && m.via.port() != flow.Remote.Port()
	target := signal.Target{
		URI: uri, Flow: flow, Route: routesOf(m, "Record-Route"),
		BehindNAT: portTranslated || elsewhere(uriAddress(uri)) || elsewhere(uriAddress("sip:"+m.via.sentBy)),
	}
	if flow.Transport == signal.Loopback {
		target.BehindNAT = false
	}
	if m.method == signal.Register {
		target.Route = routesOf(m, "Path")
	}
	return target
}

// complete fills in what the rules may leave out of a target.
func (s *Stack) complete(to signal.Target) signal.Target {
	if to.Flow.Transport == signal.Loopback {
		to.Peer = signal.Self
	}
	if client := s.config.Client; client != nil {
		if !to.Flow.Remote.IsValid() {
			to.Flow = client.Server
		}
		// A service identity is not an address, even when its domain looks like one.
		to.BehindNAT = true
	}
	return to
}

// nextHop returns the flow that a request to target takes.
func (s *Stack) nextHop(target signal.Target) signal.Flow {
	flow := target.Flow
	if flow.Transport == signal.InProcess || flow.Transport == signal.Loopback {
		return flow
	}
	uri, routed := target.URI, len(target.Route) > 0
	if routed {
		uri = target.Route[0]
	}
	local, connected := s.config.Transport.Resolve(flow)
	named, usable := flowTo(uri, flow)
	switch {
	case !usable, target.Peer != "": // a peer's secret goes nowhere but down its flow
	case flow.Transport == settings.TLS: // no header leads out of TLS
	case !flow.Remote.IsValid(), routed && !sameHost(named.Remote, flow.Remote):
		flow = named
	case flow.Transport == settings.TCP && connected:
	case routed, !target.BehindNAT && sameHost(named.Remote, flow.Remote):
		flow = named
	}
	if flow != target.Flow {
		local, _ = s.config.Transport.Resolve(flow)
	}
	flow.Local = local
	return flow
}

// flowTo returns the flow that a URI names, like known in what it leaves unsaid.
// A host name is unusable, because the loop cannot wait for DNS.
func flowTo(uri string, known signal.Flow) (signal.Flow, bool) {
	flow := signal.Flow{Transport: known.Transport, Local: known.Local, Remote: uriAddress(uri)}
	if sameHost(flow.Remote, known.Remote) {
		flow.Remote = netip.AddrPortFrom(known.Remote.Addr(), flow.Remote.Port()) // keeps the zone
	}
	if name := uriParams(uri).get("transport"); name != "" {
		flow.Transport = settings.Transport(strings.ToLower(name))
	} else if flow.Transport == "" {
		flow.Transport = settings.UDP
	}
	return flow, flow.Remote.IsValid() && (flow.Transport == settings.UDP || flow.Transport == settings.TCP)
}

// LocalAddress implements signal.Agent.
func (s *Stack) LocalAddress(to signal.Target) netip.Addr {
	if local := s.nextHop(s.complete(to)).Local.Addr(); !local.IsUnspecified() {
		return local
	}
	return netip.Addr{}
}

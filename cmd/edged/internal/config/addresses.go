package config

import (
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"edged/board/document"
	"edged/engine/settings"
)

// portsPerCall is the block that a call takes from media.ports.
const portsPerCall = 4

var hostName = regexp.MustCompile(`^[a-z0-9]([a-z0-9_-]*[a-z0-9])?(\.[a-z0-9]([a-z0-9_-]*[a-z0-9])?)*$`)

// isHost reports whether text, in lower case, can follow the @ of a SIP URI.
func isHost(text string) bool {
	if strings.HasPrefix(text, "[") {
		_, err := netip.ParseAddrPort(text + ":0")
		return err == nil
	}
	return len(text) <= 253 && hostName.MatchString(text)
}

var domain = scalar(func(_ *reader, n document.Node) (string, bool) {
	v, ok := word(n)
	if ok && !isHost(v) {
		n.Fail(n.Quoted()+" is not a domain name", "Write it like fire.example.org, with no sip:, port or spaces. It need not be in DNS.")
		return "", false
	}
	return v, ok
}, printText)

// parseAddress takes no host name but localhost: local talk must not wait on DNS.
func parseAddress(text string) (netip.AddrPort, bool) {
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		return netip.AddrPort{}, false
	}
	switch strings.ToLower(host) {
	case "localhost":
		host = "127.0.0.1"
	case "":
		host = "::"
	}
	address, err := netip.ParseAddrPort(net.JoinHostPort(host, port))
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port()), err == nil
}

var consoleAddress = scalar(func(_ *reader, n document.Node) (string, bool) {
	v, ok := n.Text()
	address, valid := parseAddress(strings.TrimSpace(v))
	if ok && !valid {
		n.Fail(n.Quoted()+" is not an IP address and a port", "Write it like 127.0.0.1:8080, or 0.0.0.0:8080 to be reached from the network.")
	}
	return address.String(), valid
}, printText)

// splitEndpoint parts udp://host:port, and supplies SIP's port if there is none.
func splitEndpoint(text string) (scheme, hostPort string) {
	scheme, hostPort, _ = strings.Cut(strings.TrimSpace(text), "://")
	scheme, hostPort = strings.ToLower(scheme), strings.TrimSuffix(hostPort, "/")
	switch {
	case hostPort == "" || strings.LastIndexByte(hostPort, ':') > strings.LastIndexByte(hostPort, ']'):
	case scheme == "tls":
		hostPort += ":5061"
	default:
		hostPort += ":5060"
	}
	return scheme, hostPort
}

func parseEndpoint(_ *reader, n document.Node) (settings.Endpoint, bool) {
	v, ok := n.Text()
	scheme, hostPort := splitEndpoint(v)
	address, valid := parseAddress(hostPort)
	switch transport := settings.Transport(scheme); {
	case !ok:
	case transport != settings.UDP && !transport.IsStream():
		n.Fail(n.Quoted()+" does not start with udp://, tcp:// or tls://", "Write it like udp://192.0.2.1:5060.")
	case !valid:
		n.Fail(n.Quoted()+" has no valid IP address and port", "Write it like udp://192.0.2.1:5060 or tcp://[2001:db8::1]:5060. The only host name allowed is localhost.")
	default:
		return settings.Endpoint{Transport: transport, Address: address}, true
	}
	return settings.Endpoint{}, false
}

var listenEndpoint = scalar(parseEndpoint, func(_ *writer, v settings.Endpoint) value { return text(v.String()) })

var serverEndpoint = scalar(func(r *reader, n document.Node) (*settings.Endpoint, bool) {
	v, ok := parseEndpoint(r, n)
	if ok && (v.Address.Port() == 0 || v.Address.Addr().IsUnspecified()) {
		n.Fail(n.Quoted()+" cannot be called", "Give the other gateway's own address and port.")
		return nil, false
	}
	return &v, ok
}, func(_ *writer, v *settings.Endpoint) value {
	if v == nil {
		return nil
	}
	return text(v.String())
})

var twoPorts = regexp.MustCompile(`^(\d{1,5}) *[-–] *(\d{1,5})$`)

var portRange = form[settings.Media]{
	read: func(_ *reader, n document.Node, into *settings.Media) {
		v, ok := word(n)
		if v == "any" || v == "0" || v == "0-0" {
			into.FirstPort, into.LastPort = 0, 0
			return
		}
		var first, last int
		if ends := twoPorts.FindStringSubmatch(v); ends != nil {
			first, _ = strconv.Atoi(ends[1])
			last, _ = strconv.Atoi(ends[2])
		}
		switch {
		case !ok:
		case first < 1 || last > 65535 || last < first:
			n.Fail(n.Quoted()+" is not a range of ports", "Write the lowest and the highest, from 1 to 65535, such as 20000-20999; or write any.")
		case last-first+1 < portsPerCall+first%2:
			n.Fail(n.Quoted()+" has no room for a call", "Widen it: each call takes four ports, the first of them even.")
		default:
			into.FirstPort, into.LastPort = uint16(first), uint16(last)
		}
	},
	write: func(_ *writer, from *settings.Media) value {
		if from.LastPort == 0 {
			return text("any")
		}
		return text(fmt.Sprintf("%d-%d", from.FirstPort, from.LastPort))
	},
}

// checkPorts finds two uses of one port, which would stop the gateway starting.
func (r *reader) checkPorts(root document.Node) {
	media := r.config.Gateway.Media
	console, _ := parseAddress(r.config.Console.Listen)
	listen := root.Get("sip").Get("listen")
	for _, e := range r.config.Gateway.SIP.Listen {
		switch port := e.Address.Port(); {
		case port == 0:
		case e.Transport == settings.UDP && port >= media.FirstPort && port <= media.LastPort:
			firstPresent(root.Get("media").Get("ports"), listen).Fail(
				fmt.Sprintf("SIP's port %d is inside media.ports", port), "Move sip.listen or media.ports, so that they do not overlap.")
		case e.Transport.IsStream() && port == console.Port() && overlap(e.Address.Addr(), console.Addr()):
			firstPresent(root.Get("console").Get("listen"), listen).Fail(
				fmt.Sprintf("SIP and the console both use TCP port %d", port), "Give sip.listen and console.listen different ports.")
		}
	}
}

func overlap(a, b netip.Addr) bool { return a == b || a.IsUnspecified() || b.IsUnspecified() }

func firstPresent(a, b document.Node) document.Node {
	if a.Present() {
		return a
	}
	return b
}

package engine

import (
	"net/netip"

	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
)

// pipe carries SIP between a gateway and its own cab and homed users. The messages
// are the same text as on a network, but no socket, password or interface can come
// between.
type pipe struct {
	gateway *Gateway
	// address is where they exchange voice.
	address netip.Addr
	// cab is set before the gateway's loop starts.
	cab   *Client
	homed homedEnds
}

func newPipe(address netip.Addr, gateway *Gateway) *pipe {
	if !address.IsValid() {
		address = netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return &pipe{gateway: gateway, address: address}
}

// The ports only tell the ends apart.
func (p *pipe) flow(from, to uint16) signal.Flow {
	return signal.Flow{Transport: signal.InProcess, Local: netip.AddrPortFrom(p.address, from), Remote: netip.AddrPortFrom(p.address, to)}
}

func (p *pipe) cabFlow() signal.Flow { return p.flow(cabPort, gatewayPort) }

// clientEnd sends to the gateway from the cab's port, or a homed user's.
func (p *pipe) clientEnd(port uint16) signalling.Transport {
	return signalling.SendFunc(func(_ signal.Flow, m *signalling.Message) {
		p.gateway.loop.Assure(func() { deliver(p.gateway.node.SIP, p.flow(gatewayPort, port), m) })
	})
}

func deliver(to *signalling.Stack, flow signal.Flow, m *signalling.Message) {
	if parsed, err := signalling.Parse(m.Bytes()); err == nil {
		to.Receive(flow, parsed)
	}
}

// gatewayEnd is the gateway's sockets, and the pipe beside them.
type gatewayEnd struct{ *pipe }

func (e gatewayEnd) Send(flow signal.Flow, m *signalling.Message) {
	if flow.Transport != signal.InProcess {
		e.gateway.sockets.Send(flow, m)
	} else if flow.Remote.Port() != cabPort {
		e.sendHomed(flow, m)
	} else if e.cab != nil {
		e.cab.loop.Assure(func() { deliver(e.cab.node.SIP, e.cabFlow(), m) })
	}
}

func (e gatewayEnd) Resolve(flow signal.Flow) (netip.AddrPort, bool) {
	if flow.Transport == signal.InProcess {
		return flow.Local, true
	}
	return e.gateway.sockets.Resolve(flow)
}

func (e gatewayEnd) Disconnect(flow signal.Flow) { e.gateway.sockets.Disconnect(flow) }

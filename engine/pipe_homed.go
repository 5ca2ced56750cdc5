package engine

import (
	"math"
	"sync"

	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
	"edged/engine/settings"
)

// The pipe's ports. Each homed user has one of its own above the cab's, and the
// port alone says who sent a request.
const gatewayPort, cabPort = 1, 2

// homedEnds are the homed users on a pipe.
type homedEnds struct {
	mutex  sync.Mutex
	byPort map[uint16]homedEnd
	issued int
}

type homedEnd struct {
	*homed
	user settings.ID
}

// attach takes the ports in turn, so that nothing late reaches the next user.
func (p *pipe) attach(h *homed, user settings.ID) (port uint16) {
	e := &p.homed
	e.mutex.Lock()
	defer e.mutex.Unlock()
	if e.byPort == nil {
		e.byPort = map[uint16]homedEnd{}
	}
	for port == 0 || e.byPort[port].homed != nil {
		port = uint16(cabPort + 1 + e.issued)
		e.issued = (e.issued + 1) % (math.MaxUint16 - cabPort)
	}
	e.byPort[port] = homedEnd{h, user}
	return port
}

func (p *pipe) detach(port uint16) {
	p.homed.mutex.Lock()
	defer p.homed.mutex.Unlock()
	delete(p.homed.byPort, port)
}

func (p *pipe) homedAt(flow signal.Flow) homedEnd {
	p.homed.mutex.Lock()
	defer p.homed.mutex.Unlock()
	return p.homed.byPort[flow.Remote.Port()]
}

// homedUser reports whether a flow is a homed user's, and whose if it still is.
func (p *pipe) homedUser(flow signal.Flow) (settings.ID, bool) {
	return p.homedAt(flow).user, flow.Remote.Port() != cabPort
}

func (p *pipe) sendHomed(flow signal.Flow, m *signalling.Message) {
	if h := p.homedAt(flow).homed; h != nil {
		h.loop.Assure(func() { deliver(h.node.SIP, p.flow(flow.Remote.Port(), gatewayPort), m) })
	}
}

package sockets

import (
	"bufio"
	"context"
	"errors"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"edged/engine/internal/signal"
	"edged/engine/settings"
)

// connection is a TCP connection, or one that is being dialled.
type connection struct {
	remote    netip.AddrPort
	local     netip.AddrPort // guarded by Sockets.mu; invalid while dialling
	dialled   bool
	transport settings.Transport
	// certified is who the handshake proved, if anyone. It is set before any read.
	certified proof
	opened    time.Time
	// abandoned discards what the kernel has yet to deliver, which would
	// otherwise arrive stale when the path comes back.
	abandoned atomic.Bool
	queue     chan *outbound
	// unread is its part of Sockets.unread.
	unread atomic.Int64
	alive  context.Context
	end    context.CancelFunc
}

// connectedAt returns our end of the connection to remote. It drops one that we
// dialled from an address that is no longer ours, which the kernel keeps open.
func (s *Sockets) connectedAt(remote netip.AddrPort) (netip.AddrPort, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.connections[remote]
	if c == nil || !c.local.IsValid() {
		return netip.AddrPort{}, false
	}
	if c.dialled && isGone(c.local.Addr()) {
		s.abandon(c)
		return netip.AddrPort{}, false
	}
	return c.local, true
}

// Disconnect implements signalling.Transport.
func (s *Sockets) Disconnect(flow signal.Flow) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.connections[flow.Remote]; c != nil && flow.Transport == c.transport {
		s.abandon(c)
	}
}

// abandon resets a connection. The caller holds mu.
func (s *Sockets) abandon(c *connection) {
	c.abandoned.Store(true)
	c.end()
	delete(s.connections, c.remote)
}

// admit makes a connection's record, or returns nil if there is no room. The
// caller holds mu.
func (s *Sockets) admit(transport settings.Transport, remote netip.AddrPort) *connection {
	if s.closing.Err() != nil || len(s.connections) >= s.limits.connections && !s.makeRoom(remote.Addr()) {
		return nil
	}
	if old := s.connections[remote]; old != nil {
		old.end()
	}
	c := &connection{transport: transport, remote: remote, opened: time.Now(), queue: make(chan *outbound, s.limits.queue)}
	c.alive, c.end = context.WithCancel(s.stopped)
	s.connections[remote] = c
	return c
}

// makeRoom takes a connection from a stranger, or from the host that has the most
// if that is fair, so that no host can shut the others out.
func (s *Sockets) makeRoom(newcomer netip.Addr) bool {
	surplus := s.idleStranger()
	if surplus == nil {
		held := map[netip.Addr]int{}
		var greediest netip.Addr
		for remote := range s.connections {
			if held[remote.Addr()]++; held[remote.Addr()] > held[greediest] {
				greediest = remote.Addr()
			}
		}
		if held[greediest] <= held[newcomer]+1 {
			return false
		}
		surplus = s.leastNeededOf(greediest)
	}
	surplus.end()
	delete(s.connections, surplus.remote)
	return true
}

// leastNeededOf prefers a host's unproved connections, since a user may share a
// NAT with whoever has made too many.
func (s *Sockets) leastNeededOf(host netip.Addr) (least *connection) {
	for remote, c := range s.connections {
		if remote.Addr() == host {
			if least = c; !s.gate.knows(remote) {
				break
			}
		}
	}
	return least
}

// retire forgets a connection, and fails what was waiting for it.
func (s *Sockets) retire(c *connection) {
	c.end()
	s.mu.Lock()
	if s.connections[c.remote] == c {
		delete(s.connections, c.remote)
	}
	s.mu.Unlock()
	for len(c.queue) > 0 {
		out := <-c.queue
		s.refund(c, out)
		s.fail(*out)
	}
}

func (s *Sockets) accept(listener listener) {
	for {
		conn, err := listener.AcceptTCP()
		if err != nil {
			if s.survives() {
				continue
			}
			return
		}
		remote := addressOf(conn.RemoteAddr())
		if listener.transport == settings.TLS && !s.gate.admitsHandshake(remote.Addr()) {
			s.dropped.Add(1)
			conn.Close()
			continue
		}
		s.mu.Lock()
		if c := s.admit(listener.transport, remote); c != nil {
			c.local = addressOf(conn.LocalAddr())
			_ = conn.SetReadDeadline(time.Now().Add(s.limits.firstMessage))
			flow := signal.Flow{Transport: c.transport, Local: c.local, Remote: c.remote}
			s.writers.Go(func() { s.serve(c, conn, flow) })
		} else {
			s.dropped.Add(1)
			conn.Close()
		}
		s.mu.Unlock()
	}
}

func (s *Sockets) sendOnConnection(out outbound) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.connections[out.flow.Remote]
	// What is meant for TLS never takes a plain connection from the same port.
	if c == nil || c.alive.Err() != nil || c.transport != out.flow.Transport {
		if c = nil; s.mayDial(out.flow.Transport, out.flow.Remote) {
			c = s.admit(out.flow.Transport, out.flow.Remote)
		}
		if c == nil {
			s.fail(out)
			return
		}
		c.dialled = true
		s.writers.Go(func() { s.dial(c, out.flow) })
	}
	if !s.charge(c, &out) {
		s.abandon(c)
		s.fail(out)
		return
	}
	select {
	case c.queue <- &out:
	default:
		s.refund(c, &out)
		s.fail(out)
	}
}

func (s *Sockets) dial(c *connection, flow signal.Flow) {
	dialer := net.Dialer{Timeout: s.limits.patience, Control: s.prepare}
	local, _ := s.Resolve(flow)
	conn, err := dialer.DialTCP(c.alive, "tcp", netip.AddrPortFrom(local.Addr(), 0), c.remote)
	if err != nil {
		s.retire(c)
		return
	}
	flow.Local = addressOf(conn.LocalAddr())
	if local.Port() != 0 {
		flow.Local = netip.AddrPortFrom(flow.Local.Addr(), local.Port())
	}
	s.mu.Lock()
	c.local = flow.Local
	s.mu.Unlock()
	s.serve(c, conn, flow)
}

// serve writes to a connection until it ends, and has it read meanwhile.
func (s *Sockets) serve(c *connection, raw *net.TCPConn, flow signal.Flow) {
	defer s.retire(c)
	s.others.Add(1)
	context.AfterFunc(c.alive, func() {
		defer s.others.Done()
		if c.abandoned.Load() {
			_ = raw.SetLinger(0)
		}
		raw.Close()
	})
	metered := &meter{Conn: raw, large: s.large}
	conn, err := s.secure(c, metered)
	if metered.reset(); err != nil {
		s.dropped.Add(1)
		return
	}
	s.others.Go(func() {
		defer c.end()
		s.readStream(c, conn, metered, flow)
	})
	s.drain(c.queue, c.alive.Done(), func(out outbound) {
		defer s.refund(c, &out)
		_ = conn.SetWriteDeadline(time.Now().Add(s.limits.patience))
		if _, err := conn.Write(out.data); err != nil {
			c.end()
			s.fail(out)
		}
	})
}

func (s *Sockets) readStream(c *connection, conn net.Conn, metered *meter, flow signal.Flow) {
	defer metered.reset()
	reader := bufio.NewReaderSize(conn, pieceSize)
	answerPing := func() {
		select {
		case c.queue <- &outbound{data: []byte(pong)}:
		default:
		}
	}
	if c.dialled {
		answerPing = func() {} // two pongs look like a ping, so only one side answers
	}
	for skipKeepAlives(reader, func() { metered.reset(); s.awaitTurn(c); answerPing() }) == nil {
		_ = conn.SetReadDeadline(time.Now().Add(s.limits.patience))
		data, err := readMessage(reader)
		if err != nil {
			// Nothing shows where the next message starts.
			if !errors.Is(err, net.ErrClosed) {
				s.dropped.Add(1)
			}
			return
		}
		_ = conn.SetReadDeadline(time.Time{})
		s.awaitTurn(c)
		s.receive(flow, data, c.certified)
		metered.reset()
	}
}

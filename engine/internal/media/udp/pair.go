package udp

import (
	"bytes"
	"net/netip"
	"sync"
	"sync/atomic"

	"edged/engine/internal/media/protect"
	"edged/engine/internal/route"
)

const (
	// maxDrain is more datagrams than receiveRoom holds. Stopping there keeps
	// endless voice from starving floor control.
	maxDrain = 2048
	// maxPosted bounds one port's share of the loop's queue. It leaves room for
	// an acknowledgement from every member of a large call.
	maxPosted = 256
)

// Handlers say where a pair's datagrams go.
type Handlers struct {
	// Voice is called on the pair's goroutine, or on the loop for what outran its
	// keys. It must not keep datagram or wait for the loop.
	Voice func(from netip.AddrPort, datagram []byte)
	// Control is called on the loop, through Post.
	Control route.ControlHandler
	Post    func(func()) bool
	// Dropped counts the control datagrams that came to nothing, and all that
	// protection refused.
	Dropped *atomic.Uint64
}

// Pair is a voice socket and a floor control socket, read by one goroutine.
type Pair struct {
	binder         *Binder
	handlers       Handlers
	voice, control *socket
	waiter         *waiter
	reader         sync.WaitGroup
	posted         atomic.Int32
	closed         atomic.Bool
	closing        sync.Once
	screen         protect.Screen
	sealing        sealing
}

// Numbers returns the two port numbers.
func (p *Pair) Numbers() (audio, floor uint16) { return p.voice.port, p.control.port }

// SendControl sends a datagram from the floor control socket.
func (p *Pair) SendControl(to netip.AddrPort, datagram []byte) {
	p.send(p.control, []Message{{To: to, Payload: datagram}})
}

// Punch sends one datagram from the voice socket.
func (p *Pair) Punch(to netip.AddrPort, datagram []byte) {
	p.send(p.voice, []Message{{To: to, Payload: datagram}})
}

// Closed reports whether Close has been called.
func (p *Pair) Closed() bool { return p.closed.Load() }

// SendVoice sends messages from the voice socket, on Linux in one system call,
// and returns how many went. One that fails does not stop the rest.
func (p *Pair) SendVoice(messages []Message) int { return p.send(p.voice, messages) }

// Close frees the ports. It waits for a running Voice handler, so the caller
// must hold no lock that the handler takes.
func (p *Pair) Close() {
	p.closing.Do(func() {
		p.closed.Store(true)
		p.waiter.stop()
		p.reader.Wait()
		p.voice.close()
		p.control.close()
		p.binder.forget(p)
	})
}

// read empties the sockets. Control is read before voice and posted after it,
// so it never overtakes voice that came first.
func (p *Pair) read(controlReady bool) {
	for !p.closed.Load() {
		var controls []datagram
		if controlReady {
			controls = p.control.receive()
		}
		drained := p.drainVoice()
		for _, control := range controls {
			if p.open(protect.Floor, &control) {
				p.post(control)
			}
		}
		if drained && len(controls) < readBatch {
			return
		}
		controlReady = true
	}
}

func (p *Pair) drainVoice() (drained bool) {
	for n := 0; n < maxDrain && !p.closed.Load(); n += readBatch {
		batch := p.voice.receive()
		for _, d := range batch {
			if p.open(protect.Voice, &d) {
				p.handlers.Voice(d.from, d.data)
			}
		}
		if len(batch) < readBatch {
			return true
		}
	}
	return false
}

func (p *Pair) post(control datagram) {
	if p.posted.Add(1) <= maxPosted {
		from, data := control.from, bytes.Clone(control.data)
		if p.handlers.Post(func() { p.deliver(from, data) }) {
			return
		}
	}
	p.posted.Add(-1)
	p.handlers.Dropped.Add(1)
}

func (p *Pair) deliver(from netip.AddrPort, data []byte) {
	p.posted.Add(-1)
	if !p.closed.Load() && !p.handlers.Control(from, data) {
		p.handlers.Dropped.Add(1)
	}
}

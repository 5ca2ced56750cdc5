package keying

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"edged/hal"
)

// pollInterval is for the inputs, since many USB adapters cannot wait for an edge.
const pollInterval = 10 * time.Millisecond

var errClosed = errors.New("it is closed")

// SerialLine is a control line.
type SerialLine int

// The outputs, and the inputs.
const (
	RTS, DTR      SerialLine = unix.TIOCM_RTS, unix.TIOCM_DTR
	CTS, DCD, DSR SerialLine = unix.TIOCM_CTS, unix.TIOCM_CAR, unix.TIOCM_DSR
)

// modem is an open port.
type modem interface {
	set(lines SerialLine, on bool) error
	get() (SerialLine, error)
	Close() error
}

// Serial is a port. Its lines share one descriptor, because Linux raises RTS and
// DTR at every open.
type Serial struct {
	path string
	open func(path string) (modem, error)

	mu     sync.Mutex
	modem  modem // nil while it cannot be opened
	closed bool
}

// NewSerial returns a port that is opened when it is first used.
func NewSerial(path string) *Serial { return &Serial{path: path, open: openTerminal} }

func (s *Serial) use(operation func(modem) error) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		err = errClosed
	} else if s.modem == nil {
		if s.modem, err = s.open(s.path); err == nil {
			err = s.modem.set(RTS|DTR, false)
		}
	}
	if err == nil {
		err = operation(s.modem)
	}
	if err == nil {
		return nil
	}
	if s.modem != nil {
		_ = s.modem.Close()
		s.modem = nil
	}
	return fmt.Errorf("serial port %s: %w", s.path, err)
}

// Close drops the outputs and gives the port up.
func (s *Serial) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	m := s.modem
	if s.modem, s.closed = nil, true; m == nil {
		return nil
	}
	return errors.Join(m.set(RTS|DTR, false), m.Close())
}

type serialPin struct {
	port      *Serial
	line      SerialLine
	activeLow bool
}

// Key returns an output that is asserted while keyed.
func (s *Serial) Key(line SerialLine) hal.Lamp { return serialPin{port: s, line: line} }

// Input returns a contact that is closed while line is asserted, or the reverse.
func (s *Serial) Input(line SerialLine, activeLow bool) hal.Button {
	return serialPin{s, line, activeLow}
}

func (p serialPin) Set(on bool) error {
	return p.port.use(func(m modem) error { return m.set(p.line, on) })
}

func (p serialPin) Watch(ctx context.Context, report func(hal.ButtonState, error)) {
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	watch(ctx, "control line", report, func(read func(bool)) error {
		for ctx.Err() == nil {
			var lines SerialLine
			if err := p.port.use(func(m modem) (err error) { lines, err = m.get(); return err }); err != nil {
				return err
			}
			read(lines&p.line != 0 != p.activeLow)
			<-poll.C
		}
		return ctx.Err()
	})
}

type terminal int

// openTerminal sets HUPCL, by which the kernel drops the key if edged dies.
func openTerminal(path string) (modem, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	mode, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	if err == nil {
		mode.Cflag = mode.Cflag&^unix.CRTSCTS | unix.HUPCL | unix.CLOCAL
		mode.Lflag &^= unix.ECHO
		err = unix.IoctlSetTermios(fd, unix.TCSETS, mode)
	}
	if err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return terminal(fd), nil
}

func (t terminal) set(lines SerialLine, on bool) error {
	if on {
		return unix.IoctlSetPointerInt(int(t), unix.TIOCMBIS, int(lines))
	}
	return unix.IoctlSetPointerInt(int(t), unix.TIOCMBIC, int(lines))
}

func (t terminal) get() (SerialLine, error) {
	lines, err := unix.IoctlGetInt(int(t), unix.TIOCMGET)
	return SerialLine(lines), err
}

func (t terminal) Close() error { return unix.Close(int(t)) }

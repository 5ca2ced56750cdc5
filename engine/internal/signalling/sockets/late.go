package sockets

import (
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"edged/engine/settings"
)

// lateRetry is how often an address that has yet to appear is tried.
const lateRetry = 500 * time.Millisecond

// isLate reports whether err only means that this machine does not have the
// endpoint's address yet, or the interface that its zone names.
func isLate(endpoint settings.Endpoint, err error) bool {
	zoned := endpoint.Address.Addr().Zone() != ""
	return errors.Is(err, syscall.EADDRNOTAVAIL) || zoned && (errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.ENODEV))
}

// explain leaves out the words that package net puts around the cause.
func explain(endpoint settings.Endpoint, err error) error {
	errno, ok := errors.AsType[syscall.Errno](err)
	if !ok {
		return fmt.Errorf("%s: %w", endpoint, err)
	}
	remedy := map[syscall.Errno]string{
		syscall.EADDRINUSE: "; stop the program that has it (`ss -lnptu` shows which), or choose another port in sip.listen",
		syscall.EACCES:     "; choose a port above 1023 in sip.listen, or give edged CAP_NET_BIND_SERVICE",
	}[errno]
	return fmt.Errorf("%s: %w%s", endpoint, errno, remedy)
}

// BindLate keeps trying the endpoints whose addresses Listen found missing. It
// tells report why each is not bound, first before it returns, and nil once it is.
func (s *Sockets) BindLate(report func(settings.Endpoint, error)) {
	try := func() bool {
		s.late = slices.DeleteFunc(s.late, func(endpoint settings.Endpoint) bool {
			err := s.bindAndServe(endpoint)
			if err != nil {
				err = explain(endpoint, err)
			}
			report(endpoint, err)
			return err == nil
		})
		return len(s.late) > 0
	}
	if !try() {
		return
	}
	s.others.Go(func() {
		for {
			select {
			case <-s.closing.Done():
				return
			case <-time.After(lateRetry):
			}
			if !try() {
				return
			}
		}
	})
}

func (s *Sockets) bindAndServe(endpoint settings.Endpoint) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.closing.Err(); err != nil {
		return err
	}
	udp, tcp := len(s.udp), len(s.listeners)
	err := s.bind(endpoint)
	s.startServing(s.udp[udp:], s.listeners[tcp:])
	return err
}

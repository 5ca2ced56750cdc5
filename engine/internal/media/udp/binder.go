// Package udp binds and runs the two sockets of a media port, for a gateway's
// relay and a client's lines alike. It goes below package net, which can neither
// read a batch without allocating nor drain one socket on behalf of another.
//
// Linux gets recvmmsg, sendmmsg and epoll. Other Unix systems get plain calls,
// and the build tag "portable" selects those on Linux too.
package udp

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"edged/engine/settings"
)

// A block is voice, its RTCP, floor control and a spare. Only the first and the
// third are bound.
const (
	blockSize   = 4
	floorOffset = 2
)

// anyPortTries bounds the search among ports that the kernel picks, half of
// which are odd.
const anyPortTries = 200

// Bind returns these besides the system's errors.
var (
	ErrNoPort = errors.New("no media port is free")
	ErrClosed = errors.New("the media ports are closed")
)

// Binder hands out blocks of ports.
type Binder struct {
	settings settings.Media
	address  netip.Addr
	embargo  embargo

	mu     sync.Mutex
	next   int // the block to try first, so that a port rests before it is reused
	pairs  map[*Pair]struct{}
	closed bool
}

// NewBinder binds on address. The zero address means every one, in both families.
func NewBinder(media settings.Media, address netip.Addr) *Binder {
	if !address.IsValid() {
		address = netip.IPv6Unspecified()
	}
	return &Binder{settings: media, address: address.Unmap(), pairs: map[*Pair]struct{}{}}
}

// Bind opens the next free block and starts to read it.
func (b *Binder) Bind(handlers Handlers) (*Pair, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		return nil, ErrClosed
	}
	voice, control, err := b.findBlock()
	if err != nil {
		return nil, err
	}
	waiter, err := newWaiter(voice.fd, control.fd)
	if err != nil {
		voice.close()
		control.close()
		return nil, fmt.Errorf("watch media port %d: %w", voice.port, err)
	}
	pair := &Pair{binder: b, handlers: handlers, voice: voice, control: control, waiter: waiter}
	b.pairs[pair] = struct{}{}
	pair.reader.Go(func() { waiter.run(pair.read) })
	return pair, nil
}

func (b *Binder) findBlock() (voice, control *socket, err error) {
	first, last := int(b.settings.FirstPort), int(b.settings.LastPort)
	base := max(first+first%2, 2)
	blocks := (last - base + 1) / blockSize
	if last == 0 {
		blocks = anyPortTries
	}
	for range blocks {
		port := 0
		if last != 0 {
			port = base + b.next*blockSize
			b.next = (b.next + 1) % blocks
		}
		voice, control, err = b.bindBlock(uint16(port))
		if !errors.Is(err, unix.EADDRINUSE) {
			return voice, control, err
		}
	}
	return nil, nil, fmt.Errorf("%w from %d to %d", ErrNoPort, first, last)
}

func (b *Binder) bindBlock(port uint16) (voice, control *socket, err error) {
	if voice, err = listen(b.address, port, b.settings.DSCP); err != nil {
		return nil, nil, err
	}
	if voice.port%2 != 0 || voice.port+floorOffset < voice.port {
		err = unix.EADDRINUSE // the kernel's pick does not start a block
	} else {
		control, err = listen(b.address, voice.port+floorOffset, b.settings.DSCP)
	}
	if err != nil {
		voice.close()
		return nil, nil, err
	}
	return voice, control, nil
}

func (b *Binder) forget(pair *Pair) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.pairs, pair)
}

// Open counts the blocks in use.
func (b *Binder) Open() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.pairs)
}

// Close closes every pair and waits for their goroutines.
func (b *Binder) Close() {
	b.mu.Lock()
	b.closed = true
	pairs := slices.Collect(maps.Keys(b.pairs))
	b.mu.Unlock()
	for _, pair := range pairs {
		pair.Close()
	}
}

package board

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"
)

const (
	// A guardian has startPatience for its first answer, since a small router is
	// slow to start a program, and answerPatience for each other and for its end.
	startPatience  = 10 * time.Second
	answerPatience = 2 * time.Second
	maxAnswer      = 1024
)

var errKeyClosed = errors.New("the key is closed")

// guardedKey is a key that a guardian drives. Each covers for the other: a
// guardian that dies or hangs is replaced at the next Set.
type guardedKey struct {
	wiring radioKey

	mu       sync.Mutex
	guardian *guardian // nil while none runs
	closed   bool
}

// guardian is edged's hold on that process.
type guardian struct {
	process  *os.Process
	orders   net.Conn
	ended    chan struct{}
	patience time.Duration
}

// guard does not wait for the guardian, which starts by turning the key off.
func (h *Hardware) guard(wiring radioKey) *guardedKey {
	k := &guardedKey{wiring: wiring}
	k.guardian, _ = startGuardian(wiring) // Set tries again, and tells of a failure
	h.closers = append(h.closers, k)
	return k
}

// Set implements hal.Lamp. With no guardian to be had, the key stays off.
func (k *guardedKey) Set(on bool) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.closed {
		return errKeyClosed
	}
	refusal, err := k.order(on)
	if err != nil {
		refusal, err = k.order(on)
	}
	if err != nil {
		return fmt.Errorf("its guardian process does not run: %w", err)
	}
	return refusal
}

// order tells the line's refusal from the guardian's failure.
func (k *guardedKey) order(on bool) (refusal, err error) {
	if k.guardian == nil {
		k.guardian, err = startGuardian(k.wiring)
	}
	if err == nil {
		refusal, err = k.guardian.order(on)
	}
	if err != nil {
		_ = k.takeOver() // the next order tells of a line that fails
	}
	return refusal, err
}

// takeOver ends a guardian that has failed, and turns the key off in its stead.
func (k *guardedKey) takeOver() error {
	if g := k.guardian; g != nil {
		k.guardian = nil
		_ = g.process.Kill() // fails only if it has ended
		g.end()
	}
	return unkey(k.wiring)
}

// Close turns the key off, and returns once the line is free.
func (k *guardedKey) Close() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.closed = true; k.guardian == nil {
		return nil
	}
	if _, err := k.guardian.order(false); err != nil || !k.guardian.end() {
		return k.takeOver()
	}
	k.guardian = nil
	return nil
}

func unkey(wiring radioKey) error {
	var h Hardware
	return errors.Join(wiring.key(&h).Set(false), h.Close())
}

func startGuardian(wiring radioKey) (*guardian, error) {
	argument, err := json.Marshal(wiring.describe())
	if err != nil {
		return nil, err
	}
	pair, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_SEQPACKET|syscall.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	ours, theirs := os.NewFile(uintptr(pair[0]), "orders"), os.NewFile(uintptr(pair[1]), "orders")
	defer ours.Close()
	defer theirs.Close()
	orders, err := net.FileConn(ours)
	if err != nil {
		return nil, err
	}
	command := exec.Cmd{
		// This path is the running program even after an update has replaced its file.
		Path: "/proc/self/exe", Args: []string{guardianName, string(argument)}, Env: append(os.Environ(), "GOMAXPROCS=1"),
		Stdin: theirs, Stderr: os.Stderr,
		// What stops or kills edged's process group spares it.
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if err := command.Start(); err != nil {
		return nil, errors.Join(err, orders.Close())
	}
	g := &guardian{process: command.Process, orders: orders, ended: make(chan struct{}), patience: startPatience}
	go func() {
		_ = command.Wait() // it has said what was wrong
		close(g.ended)
	}()
	return g, nil
}

func (g *guardian) order(on bool) (refusal, err error) {
	order, answer := []byte{orderOff}, make([]byte, maxAnswer)
	if on {
		order[0] = orderOn
	}
	_ = g.orders.SetDeadline(time.Now().Add(g.patience)) // the Write fails if this does
	g.patience = answerPatience
	if _, err = g.orders.Write(order); err != nil {
		return nil, err
	}
	size, err := g.orders.Read(answer)
	if size > len(order) {
		refusal = errors.New(string(answer[len(order):size]))
	}
	return refusal, err
}

// end closes the orders, and reports whether the process then ended.
func (g *guardian) end() bool {
	_ = g.orders.Close()
	select {
	case <-g.ended:
		return true
	case <-time.After(answerPatience):
		return false
	}
}

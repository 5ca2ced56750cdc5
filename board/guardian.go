package board

import (
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	"edged/hal"
)

// A GPIO or CM108 pin keeps its level when the process that set it dies, and any
// line does when that process freezes. So a radio's key is driven by a guardian:
// this program again, as a process that does nothing else. This file is its side.

// guardianName is its first argument, and its name. It does not have "edged" in
// it, so that what ends edged by name spares it.
const guardianName = "ptt-guardian"

// Each order is one of these. Its answer is the same, and then the text of any error.
const orderOff, orderOn byte = 0, 1

// init lets any program that opens a board serve as its own guardian.
func init() {
	if len(os.Args) != 2 || os.Args[0] != guardianName {
		return
	}
	if err := runGuardian(os.Args[1]); err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", guardianName, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// keyWiring is a radioKey as the guardian's second argument.
type keyWiring struct {
	GPIO   *gpioKey    `json:",omitempty"`
	CM108  *cm108Key   `json:",omitempty"`
	Serial *serialLine `json:",omitempty"`
}

func runGuardian(argument string) error {
	// It ends with its orders. A service manager's signals are meant for edged.
	signal.Ignore(syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGABRT, syscall.SIGPIPE)
	_ = os.WriteFile("/proc/self/comm", []byte(guardianName), 0) // or else it is listed as exe
	var wiring keyWiring
	if err := json.Unmarshal([]byte(argument), &wiring); err != nil {
		return err
	}
	orders, err := net.FileConn(os.Stdin)
	if err != nil {
		return err
	}
	var h Hardware
	switch {
	case wiring.GPIO != nil:
		obey(orders, wiring.GPIO.key(&h))
	case wiring.CM108 != nil:
		obey(orders, wiring.CM108.key(&h))
	case wiring.Serial != nil:
		obey(orders, wiring.Serial.key(&h))
	}
	return h.Close()
}

// obey returns at the end of the orders, for the caller to turn the key off.
func obey(orders net.Conn, key hal.Lamp) {
	for off := key.Set(false) == nil; ; {
		var lapse time.Time
		if !off {
			lapse = time.Now().Add(hal.KeyLease)
		}
		_ = orders.SetReadDeadline(lapse) // the Read fails if this does
		answer := []byte{orderOff}
		_, err := orders.Read(answer)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			off = key.Set(false) == nil
			continue
		} else if err != nil {
			return
		}
		on := answer[0] == orderOn
		if err = key.Set(on); err != nil {
			answer = append(answer, err.Error()...)
		}
		off = !on && err == nil
		if _, err = orders.Write(answer); err != nil {
			return
		}
	}
}

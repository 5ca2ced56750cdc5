package rig

import (
	"io"
	"net"
	"sync/atomic"
)

// WiFi is a way to the console that can fail as a radio link does: nothing
// passes, and neither end is told.
type WiFi struct {
	URL  string
	Lost atomic.Bool
}

// WiFi relays connections to the console, until the test ends.
func (g *Gateway) WiFi() *WiFi {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(g.tb, err)
	g.tb.Cleanup(func() { listener.Close() })
	w := &WiFi{URL: "http://" + listener.Addr().String()}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", g.consoleAddress().String())
			if err != nil {
				near.Close()
				continue
			}
			go w.carry(near, far, g.tb.Context().Done())
			go w.carry(far, near, g.tb.Context().Done())
		}
	}()
	return w
}

// carry leaves a connection dead for good once it has lost something.
func (w *WiFi) carry(to io.WriteCloser, from io.Reader, done <-chan struct{}) {
	defer to.Close()
	for buffer := make([]byte, 16<<10); ; {
		n, err := from.Read(buffer)
		if w.Lost.Load() {
			<-done
			return
		}
		if _, failed := to.Write(buffer[:n]); err != nil || failed != nil {
			return
		}
	}
}

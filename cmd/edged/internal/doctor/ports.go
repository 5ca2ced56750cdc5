package doctor

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"syscall"

	"edged/cmd/edged/internal/config"
	"edged/engine/settings"
)

const (
	ports topic = "ports"

	// A call takes a block of four media ports, and binds the first and the third.
	blockSize = 4
	// enoughBlocks is as far as the media range is tried.
	enoughBlocks = 8
)

// checkPorts binds each address for a moment. It sends nothing.
func checkPorts(c *config.Config) (found []Finding) {
	var free []string
	try := func(key, transport, address string) {
		if err := tryBind(transport, address); err != nil {
			found = append(found, bindFailure(key, transport+"://"+address, err))
		} else {
			free = append(free, transport+"://"+address)
		}
	}
	for _, endpoint := range c.Gateway.SIP.Listen {
		try("sip.listen", networkOf(endpoint), endpoint.Address.String())
	}
	try("console.listen", "tcp", c.Console.Listen)
	if len(free) > 0 {
		found = append(found, ports.ok("free: "+strings.Join(free, ", ")))
	}
	if c.Gateway.Cab != nil && tryBind("udp", "127.0.0.1:0") != nil {
		found = append(found, ports.fail("there is no loopback address, which the cab's voice passes through", "Run at boot: ip link set lo up"))
	}
	if media := c.Gateway.Media; media.LastPort != 0 {
		found = append(found, checkMediaPorts(media))
	}
	return found
}

func tryBind(transport, address string) (err error) {
	if parsed, err := netip.ParseAddrPort(address); err == nil && parsed.Addr().Is4() {
		transport += "4"
	}
	var socket io.Closer
	if strings.HasPrefix(transport, "udp") {
		socket, err = net.ListenPacket(transport, address)
	} else {
		socket, err = net.Listen(transport, address)
	}
	if err != nil {
		return err
	}
	return socket.Close()
}

func bindFailure(key, endpoint string, err error) Finding {
	remedy := "Bring up the interface with that address, or correct " + key + ". The gateway starts without it, and keeps trying."
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		remedy = "Stop the program that has it (ss -lnptu shows which), or change " + key + ". If that is edged, give its --state-dir."
	case errors.Is(err, syscall.EACCES):
		remedy = "Choose a port above 1023 in " + key + ", or give edged CAP_NET_BIND_SERVICE."
	}
	return ports.fail(fmt.Sprintf("cannot listen on %s: %v", endpoint, cause(err)), remedy)
}

// cause leaves out the words that packages net and os put around a system error.
func cause(err error) error {
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno
	}
	return err
}

func checkMediaPorts(media settings.Media) Finding {
	free, first, last := 0, int(media.FirstPort), int(media.LastPort)
	for port := first + first%2; port+blockSize-1 <= last && free < enoughBlocks; port += blockSize {
		if tryBind("udp", fmt.Sprint(":", port)) == nil && tryBind("udp", fmt.Sprint(":", port+2)) == nil {
			free++
		}
	}
	if free == 0 {
		return ports.fail(fmt.Sprintf("media ports %d-%d have room for no call", first, last), "Stop the program that has them, or change media.ports.")
	}
	return ports.ok(fmt.Sprintf("media ports %d-%d have room for at least %d calls", first, last, free))
}

package sockets

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"

	"edged/engine/internal/signal"
	"edged/engine/internal/signalling"
	"edged/engine/settings"
	"edged/hal/nettest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	longEnough = 20 * time.Second
	dscp       = 40
)

type arrival struct {
	flow signal.Flow
	text string
}

type end struct {
	*Sockets
	t        *testing.T
	arrivals chan arrival
	failures chan *signalling.Message
}

func open(t *testing.T, transport settings.Transport, host string, adjust ...func(*limits)) *end {
	t.Helper()
	e := &end{t: t, arrivals: make(chan arrival, 1024), failures: make(chan *signalling.Message, 4096)}
	chosen := defaultLimits
	if transport == settings.UDP {
		chosen.flush = longEnough // a writer held up for longer drops its datagram
	}
	for _, change := range adjust {
		change(&chosen)
	}
	var err error
	e.Sockets, err = listen([]settings.Endpoint{{Transport: transport, Address: netip.AddrPortFrom(netip.MustParseAddr(host), 0)}}, dscp, Security{},
		func(flow signal.Flow, m *signalling.Message) { e.arrivals <- arrival{flow, string(m.Bytes())} },
		func(m *signalling.Message) { e.failures <- m }, chosen)
	check(t, err)
	t.Cleanup(e.Close)
	return e
}

// at returns the flow that reaches e by one of its addresses.
func (e *end) at(host string) signal.Flow {
	bound := e.Endpoints()[0]
	return signal.Flow{Transport: bound.Transport, Remote: netip.AddrPortFrom(netip.MustParseAddr(host), bound.Address.Port())}
}

func (e *end) dial() net.Conn {
	flow := e.at("127.0.0.1")
	conn, err := net.Dial(string(flow.Transport), flow.Remote.String())
	check(e.t, err)
	check(e.t, conn.SetDeadline(time.Now().Add(longEnough)))
	e.t.Cleanup(func() { conn.Close() })
	return conn
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %.200s, want %.200s", fmt.Sprint(got), fmt.Sprint(want))
	}
}

func next[T any](t *testing.T, from <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-from:
	case <-time.After(longEnough):
		t.Fatal("nothing came")
	}
	return value
}

func write(t *testing.T, conn net.Conn, text string) {
	t.Helper()
	_, err := io.WriteString(conn, text)
	check(t, err)
}

func isClosed(t *testing.T, conn net.Conn) {
	t.Helper()
	if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatal("the connection stayed open")
	}
}

func text(size int) string {
	return fmt.Sprintf("MESSAGE sip:a@b SIP/2.0\r\nl:\r\n %d\r\n\r\n%s", size, strings.Repeat("x", size))
}

func message(t *testing.T, size int) *signalling.Message {
	m, err := signalling.Parse([]byte(text(size)))
	check(t, err)
	return m
}

func TestLargeMessagesGoBothWaysOnTheAddressThatWasReached(t *testing.T) {
	for _, transport := range []settings.Transport{settings.UDP, settings.TCP} {
		for _, c := range []struct{ bound, reached string }{
			{"127.0.0.1", "127.0.0.1"}, {"::1", "::1"}, {"0.0.0.0", "127.0.0.2"}, {"::", "127.0.0.2"}, {"::", "::1"},
		} {
			t.Run(fmt.Sprint(transport, c), func(t *testing.T) {
				server, client := open(t, transport, c.bound), open(t, transport, c.bound)
				out := server.at(c.reached)
				out.Local, _ = client.Resolve(out)
				equal(t, out.Local.Port(), client.Endpoints()[0].Address.Port())
				for _, size := range []int{4096, 60000} {
					client.Send(out, message(t, size))
					request := next(t, server.arrivals)
					equal(t, request.text, text(size))
					equal(t, request.flow.Local, out.Remote)
					equal(t, request.flow.Remote.Addr(), out.Local.Addr())
					local, connected := server.Resolve(request.flow)
					equal(t, local, out.Remote)
					equal(t, connected, transport == settings.TCP)
					server.Send(request.flow, message(t, size))
					equal(t, next(t, client.arrivals), arrival{out, text(size)})
				}
			})
		}
	}
}

func TestLocalAddressThatIsGoneIsReplaced(t *testing.T) {
	server, client := open(t, settings.UDP, "127.0.0.1"), open(t, settings.UDP, "::")
	flow := server.at("127.0.0.1")
	flow.Local = netip.MustParseAddrPort("198.51.100.77:5060")
	local, _ := client.Resolve(flow)
	client.Send(flow, message(t, 1))
	equal(t, next(t, server.arrivals).flow.Remote, local)
}

func TestFailedBindNamesTheEndpointAndFreesTheOthers(t *testing.T) {
	taken := open(t, settings.TCP, "127.0.0.1").Endpoints()[0]
	free := settings.Endpoint{Transport: settings.UDP, Address: nettest.FreePort(t)}
	_, err := Listen([]settings.Endpoint{free, taken}, 0, Security{}, nil, nil)
	if !errors.Is(err, syscall.EADDRINUSE) || !strings.Contains(err.Error(), taken.String()) {
		t.Fatal(err)
	}
	again, err := Listen([]settings.Endpoint{free}, 0, Security{}, nil, nil)
	check(t, err)
	again.Close()
}

func TestSocketsAreMarked(t *testing.T) {
	udp, tcp := open(t, settings.UDP, "::"), open(t, settings.TCP, "::")
	for _, socket := range []syscall.Conn{udp.udp[0].conn, tcp.listeners[0]} {
		raw, err := socket.SyscallConn()
		check(t, err)
		check(t, raw.Control(func(fd uintptr) {
			v4, _ := unix.GetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_TOS)
			v6, _ := unix.GetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_TCLASS)
			equal(t, [2]int{v4, v6}, [2]int{dscp << 2, dscp << 2})
		}))
	}
}

func TestRubbishIsCountedAndKeepAlivesAreNot(t *testing.T) {
	for _, transport := range []settings.Transport{settings.UDP, settings.TCP} {
		server := open(t, transport, "127.0.0.1")
		conn := server.dial()
		for _, data := range []string{ping, "rubbish\r\n\r\n", text(1)} {
			write(t, conn, data)
		}
		equal(t, next(t, server.arrivals).text, text(1))
		equal(t, server.Dropped(), 1)
		if transport == settings.TCP {
			answer, err := bufio.NewReader(conn).ReadString('\n')
			check(t, err)
			equal(t, answer, pong)
		}
	}
}

func TestKeepAlivesAreSent(t *testing.T) {
	listener, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort("127.0.0.1:0")))
	check(t, err)
	defer listener.Close()
	client := open(t, settings.UDP, "127.0.0.1", func(l *limits) { l.keepAlive = time.Millisecond })
	client.KeepAlive(settings.Endpoint{Transport: settings.UDP, Address: addressOf(listener.LocalAddr())})
	check(t, listener.SetDeadline(time.Now().Add(longEnough)))
	data := make([]byte, 16)
	n, err := listener.Read(data)
	check(t, err)
	equal(t, string(data[:n]), ping)
}

func TestStreamIsCutInOrderHoweverItArrives(t *testing.T) {
	server := open(t, settings.TCP, "127.0.0.1")
	conn := server.dial()
	for _, c := range text(0) {
		write(t, conn, string(c))
	}
	write(t, conn, text(1)+pong+text(2)+text(3))
	for size := range 4 {
		equal(t, next(t, server.arrivals).text, text(size))
	}
}

func TestConnectionsThatMisbehaveAreClosed(t *testing.T) {
	for _, c := range []struct {
		data   string
		adjust func(*limits)
	}{
		{"", func(l *limits) { l.firstMessage = time.Millisecond }},
		{"MESSAGE sip:", func(l *limits) { l.patience = time.Millisecond }},
		{"MESSAGE sip:a@b SIP/2.0\r\nContent-Length: 65535\r\n\r\n", func(*limits) {}},
		{"MESSAGE sip:a@b SIP/2.0\r\nContent-Length: many\r\n\r\n", func(*limits) {}},
	} {
		conn := open(t, settings.TCP, "127.0.0.1", func(l *limits) { l.patience = time.Hour }, c.adjust).dial()
		write(t, conn, c.data)
		isClosed(t, conn)
	}
}

func TestConnectionsAreCappedWithoutShuttingAHostOut(t *testing.T) {
	server := open(t, settings.TCP, "127.0.0.1", func(l *limits) { l.connections = 2 })
	first, _ := server.dial(), server.dial()
	isClosed(t, server.dial())
	write(t, first, text(1))
	next(t, server.arrivals)
	equal(t, server.Dropped(), 1)
	open(t, settings.TCP, "127.0.0.2").Send(server.at("127.0.0.1"), message(t, 2))
	equal(t, next(t, server.arrivals).text, text(2))
}

func TestPeerThatNeverReadsCostsOnlyItsOwnMessages(t *testing.T) {
	server := open(t, settings.TCP, "127.0.0.1")
	write(t, server.dial(), text(1))
	stalled, m := next(t, server.arrivals).flow, message(t, 60000)
	for range 1000 {
		server.Send(stalled, m)
	}
	equal(t, next(t, server.failures), m)
	write(t, server.dial(), text(2))
	equal(t, next(t, server.arrivals).text, text(2))
}

func TestUnsendableMessagesAreReported(t *testing.T) {
	// A socket that is bound but does not listen refuses connections.
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM, 0)
	check(t, err)
	defer unix.Close(fd)
	check(t, unix.Bind(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	name, err := unix.Getsockname(fd)
	check(t, err)
	refusing := netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), uint16(name.(*unix.SockaddrInet4).Port))

	client := open(t, settings.UDP, "127.0.0.1")
	for _, flow := range []signal.Flow{{Transport: settings.TCP, Remote: refusing}, open(t, settings.UDP, "::1").at("::1"), {}} {
		m := message(t, 1)
		client.Send(flow, m)
		equal(t, next(t, client.failures), m)
	}
}

func TestListenersSurviveErrors(t *testing.T) {
	udp, tcp := open(t, settings.UDP, "127.0.0.1"), open(t, settings.TCP, "127.0.0.1")
	// A deadline in the past wakes the listener with an error.
	for server, setDeadline := range map[*end]func(time.Time) error{udp: udp.udp[0].conn.SetReadDeadline, tcp: tcp.listeners[0].SetDeadline} {
		check(t, setDeadline(time.Unix(1, 0)))
		write(t, server.dial(), text(1))
		time.AfterFunc(errorPause, func() { _ = setDeadline(time.Time{}) })
		equal(t, next(t, server.arrivals).text, text(1))
	}
}

func TestCloseFlushes(t *testing.T) {
	for _, transport := range []settings.Transport{settings.UDP, settings.TCP} {
		server, client := open(t, transport, "127.0.0.1"), open(t, transport, "127.0.0.1", func(l *limits) { l.flush = longEnough })
		for size := range 20 {
			client.Send(server.at("127.0.0.1"), message(t, size))
		}
		client.Close()
		client.Send(server.at("127.0.0.1"), message(t, 0))
		for size := range 20 {
			equal(t, next(t, server.arrivals).text, text(size))
		}
	}
}

func FuzzReadMessage(f *testing.F) {
	f.Add([]byte(text(3) + text(0)))
	f.Add([]byte("SIP/2.0 200 OK\n\n"))
	f.Add(bytes.Repeat([]byte("x"), signalling.MaxMessageSize+1))
	f.Fuzz(func(t *testing.T, stream []byte) {
		data, err := readMessage(bufio.NewReader(bytes.NewReader(stream)))
		if err == nil && (len(data) > signalling.MaxMessageSize || !bytes.HasPrefix(stream, data)) {
			t.Fatalf("cut %q from %q", data, stream)
		}
	})
}

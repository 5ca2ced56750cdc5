package doctor

import (
	"bufio"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
	"time"

	"edged/engine/settings"
)

const (
	peers topic = "peers"

	peerPatience = 4 * time.Second
	// resendEvery is T1 of RFC 3261.
	resendEvery = 500 * time.Millisecond
	maxAnswer   = 64 << 10
)

// Peer is a server that the configuration names.
type Peer struct {
	Name    string
	Address settings.Endpoint
}

func checkPeers(ctx context.Context, list []Peer) []Finding {
	return gather(list, func(peer Peer) []Finding {
		ctx, stop := context.WithTimeout(ctx, peerPatience)
		defer stop()
		who, began := fmt.Sprintf("%s at %s", peer.Name, peer.Address), time.Now()
		status, err := sendOptions(ctx, peer.Address)
		switch {
		case err == nil:
			// Even a refusal shows that a SIP server is there.
			return []Finding{peers.ok(fmt.Sprintf("%s answered OPTIONS with %s in %d ms", who, status, time.Since(began).Milliseconds()))}
		case ctx.Err() != nil || errors.Is(err, os.ErrDeadlineExceeded):
			return []Finding{peers.fail(who+" does not answer", "Check the uplink, the address, and that no firewall stops SIP on the way.")}
		case errors.Is(err, syscall.ECONNREFUSED), errors.Is(err, io.EOF):
			return []Finding{peers.fail(who+" takes no SIP there", "Start it, or correct the transport and port.")}
		}
		return []Finding{peers.fail(fmt.Sprintf("%s cannot be reached: %v", who, cause(err)), "Check the uplink, the routes and the address.")}
	})
}

// sendOptions returns the status of the answer to an OPTIONS (RFC 3261 11).
func sendOptions(ctx context.Context, to settings.Endpoint) (status string, err error) {
	conn, err := new(net.Dialer).DialContext(ctx, networkOf(to), to.Address.String())
	if err != nil {
		return "", err
	}
	if to.Transport == settings.TLS {
		// This asks only for a sign of life, and tells nothing. The gateway judges the certificate.
		conn = tls.Client(conn, &tls.Config{InsecureSkipVerify: true})
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	id := rand.Text()
	request := optionsRequest(to, conn.LocalAddr().String(), id)
	for {
		if _, err := io.WriteString(conn, request); err != nil {
			return "", err
		}
		if to.Transport == settings.UDP {
			_ = conn.SetReadDeadline(time.Now().Add(resendEvery))
		}
		if status, err = readStatus(conn, id); !errors.Is(err, os.ErrDeadlineExceeded) {
			return status, err
		}
	}
}

func networkOf(e settings.Endpoint) string {
	if e.Transport.IsStream() {
		return "tcp"
	}
	return "udp"
}

func optionsRequest(to settings.Endpoint, from, id string) string {
	uri := "sip:" + withoutZone(to.Address.String())
	return strings.Join([]string{
		"OPTIONS " + uri + " SIP/2.0",
		fmt.Sprintf("Via: SIP/2.0/%s %s;rport;branch=z9hG4bK%s", strings.ToUpper(string(to.Transport)), withoutZone(from), id),
		"Max-Forwards: 70",
		"From: <sip:doctor@" + withoutZone(from) + ">;tag=" + id,
		"To: <" + uri + ">",
		"Call-ID: " + id,
		"CSeq: 1 OPTIONS",
		"Content-Length: 0",
		"", "",
	}, "\r\n")
}

func withoutZone(address string) string {
	host, rest, zoned := strings.Cut(address, "%")
	if _, port, _ := strings.Cut(rest, "]"); zoned {
		return host + "]" + port
	}
	return address
}

// readStatus reads up to a response that has id in a header.
func readStatus(from io.Reader, id string) (string, error) {
	reader, status := bufio.NewReaderSize(io.LimitReader(from, maxAnswer), maxAnswer), ""
	for {
		line, err := reader.ReadString('\n')
		if err != nil {
			return "", err
		}
		if rest, first := strings.CutPrefix(line, "SIP/2.0 "); first {
			status = strings.TrimSpace(rest)
		} else if status != "" && strings.Contains(line, id) {
			return status, nil
		}
	}
}

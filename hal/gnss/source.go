// Package gnss follows the vehicle's position, from gpsd or from a receiver's
// NMEA 0183 sentences on a serial port, TCP or UDP.
package gnss

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"
)

type scheme string

const (
	gpsd       scheme = "gpsd"
	nmeaTCP    scheme = "nmea+tcp"
	nmeaUDP    scheme = "nmea+udp"
	nmeaSerial scheme = "nmea+serial"
)

const (
	gpsdPort    = "2947"
	defaultBaud = 9600
	dialTimeout = 5 * time.Second
	forms       = "gpsd://HOST:PORT, nmea+tcp://HOST:PORT, nmea+udp://ADDRESS:PORT or nmea+serial:///dev/NAME?baud=N"
)

// Source says where positions come from, and implements hal.Position.
type Source struct {
	scheme  scheme
	address string // HOST:PORT, or a device's path
	baud    int
}

// Parse reads a source's URL. It opens nothing.
func Parse(source string) (Source, error) {
	u, err := url.Parse(strings.TrimSpace(source))
	if err != nil || u.Opaque != "" || u.User != nil || u.Fragment != "" {
		return Source{}, fmt.Errorf("%q is not a position source: write %s", source, forms)
	}
	s := Source{scheme: scheme(u.Scheme)}
	switch s.scheme {
	case gpsd, nmeaTCP, nmeaUDP:
		s.address, err = parseAddress(u)
	case nmeaSerial:
		s.address, s.baud, err = parseSerial(u)
	default:
		return Source{}, fmt.Errorf("%q is not a position source: write %s", source, forms)
	}
	if err != nil {
		return Source{}, fmt.Errorf("%q %w", source, err)
	}
	return s, nil
}

func parseAddress(u *url.URL) (string, error) {
	host, port := u.Hostname(), u.Port()
	if port == "" && scheme(u.Scheme) == gpsd {
		port = gpsdPort
	}
	number, err := strconv.ParseUint(port, 10, 16)
	switch {
	case host == "" && scheme(u.Scheme) != nmeaUDP:
		return "", fmt.Errorf("has no host: write %s://HOST:PORT", u.Scheme)
	case strings.Contains(host, ":") && !strings.HasPrefix(u.Host, "["):
		return "", fmt.Errorf("needs brackets around an IPv6 address: write %s://[ADDRESS]:PORT", u.Scheme)
	case err != nil || number == 0:
		return "", fmt.Errorf("needs a port from 1 to 65535: write %s://HOST:PORT", u.Scheme)
	case u.Path != "" && u.Path != "/" || u.RawQuery != "":
		return "", fmt.Errorf("has something after the port: write %s://HOST:PORT", u.Scheme)
	}
	return net.JoinHostPort(host, port), nil
}

func parseSerial(u *url.URL) (path string, baud int, err error) {
	if u.Host != "" || len(u.Path) < 2 {
		return "", 0, errors.New("needs a device after three slashes: write nmea+serial:///dev/NAME?baud=N")
	}
	if u.RawQuery == "" {
		return u.Path, defaultBaud, nil
	}
	value, ok := strings.CutPrefix(strings.ToLower(u.RawQuery), "baud=")
	if !ok || strings.Contains(value, "&") {
		return "", 0, errors.New("has an unknown option: the only one is baud=N")
	}
	if baud, err = strconv.Atoi(value); err != nil || speeds[baud] == 0 {
		return "", 0, errors.New("has an unknown baud rate: use 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800 or 921600")
	}
	return u.Path, baud, nil
}

// String is the URL in full, with its defaults.
func (s Source) String() string {
	if s.scheme == nmeaSerial {
		return fmt.Sprintf("%s://%s?baud=%d", s.scheme, s.address, s.baud)
	}
	return fmt.Sprintf("%s://%s", s.scheme, s.address)
}

// feed is an open source.
type feed interface {
	io.ReadCloser
	SetReadDeadline(time.Time) error
}

func (s Source) open(ctx context.Context) (feed, error) {
	switch s.scheme {
	case nmeaSerial:
		return openSerial(s.address, s.baud)
	case nmeaUDP:
		conn, err := new(net.ListenConfig).ListenPacket(ctx, "udp", s.address)
		if err != nil {
			return nil, err
		}
		return conn.(*net.UDPConn), nil
	}
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return nil, err
	}
	if s.scheme == gpsd {
		if _, err := io.WriteString(conn, watchCommand); err != nil {
			return nil, errors.Join(err, conn.Close())
		}
	}
	return conn, nil
}

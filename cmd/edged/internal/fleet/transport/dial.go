package transport

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"

	"edged/cmd/edged/internal/config"
)

// earliest is before any edged was built, so a clock that says less is wrong.
var earliest = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

// Dialer connects to a broker or a web server.
type Dialer struct {
	config.Access
	// Floor, which may be nil, gives a time that is known to have passed.
	Floor func() time.Time
}

func (Dialer) plain(ctx context.Context, network, address string) (net.Conn, error) {
	return (&net.Dialer{Timeout: answerTimeout}).DialContext(ctx, network, address)
}

// secure reads its files each time, so renewed certificates need no reload.
func (d Dialer) secure(ctx context.Context, network, address string) (net.Conn, error) {
	host, _, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	roots, err := d.roots()
	if err != nil {
		return nil, fmt.Errorf("the certificate authority: %w", err)
	}
	settings := &tls.Config{
		ServerName: host, MinVersion: tls.VersionTLS12,
		// VerifyConnection makes the usual check, at a time that it can defend.
		InsecureSkipVerify: true,
		VerifyConnection:   func(s tls.ConnectionState) error { return d.verify(s.PeerCertificates, roots, host, time.Now()) },
	}
	if d.Certificate != "" {
		pair, err := tls.LoadX509KeyPair(d.Certificate, d.Key)
		if err != nil {
			return nil, fmt.Errorf("the client certificate: %w", err)
		}
		settings.Certificates = []tls.Certificate{pair}
	}
	return (&tls.Dialer{NetDialer: &net.Dialer{Timeout: answerTimeout}, Config: settings}).DialContext(ctx, network, address)
}

// roots is nil for the system's.
func (d Dialer) roots() (*x509.CertPool, error) {
	if d.CA == "" {
		return nil, nil
	}
	pem := []byte(d.CA)
	if !strings.Contains(d.CA, config.PEMStart) {
		var err error
		if pem, err = os.ReadFile(d.CA); err != nil {
			return nil, err
		}
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", d.CA)
	}
	return pool, nil
}

// verify takes a certificate from the future for a sign that the clock is slow:
// the server's may well have been renewed since the router last knew the time.
func (d Dialer) verify(chain []*x509.Certificate, roots *x509.CertPool, host string, now time.Time) error {
	if len(chain) == 0 {
		return errors.New("the server has no certificate")
	}
	options := x509.VerifyOptions{Roots: roots, DNSName: host, Intermediates: x509.NewCertPool(), CurrentTime: now}
	raise := func(to time.Time) {
		if to.After(options.CurrentTime) {
			options.CurrentTime = to
		}
	}
	// A clock that may be right is believed, or a build with a wrong date would cut off the fleet.
	if now.Before(earliest) && d.Floor != nil {
		raise(d.Floor())
	}
	raise(earliest)
	for _, certificate := range chain {
		options.Intermediates.AddCert(certificate)
		raise(certificate.NotBefore)
	}
	_, err := chain[0].Verify(options)
	return err
}

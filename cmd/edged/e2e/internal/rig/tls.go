package rig

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
)

// Authority is the folder of a fleet's certificates.
type Authority string

// NewAuthority has none until the first Issue.
func NewAuthority(tb testing.TB) Authority { return Authority(tb.TempDir()) }

// Issue runs edged certificate, and returns the tls section that it prints.
func (a Authority) Issue(tb testing.TB, name, domain string) string {
	tb.Helper()
	return string(run(tb, binaryPath, "certificate", name, "--domain", domain, "--dir", string(a)))
}

func (a Authority) path(file string) string { return filepath.Join(string(a), file) }

// Client trusts the authority, and shows the certificate of that name unless it is "".
func (a Authority) Client(tb testing.TB, name string) *tls.Config {
	tb.Helper()
	data, err := os.ReadFile(a.path("authority.crt"))
	check(tb, err)
	config := &tls.Config{RootCAs: x509.NewCertPool(), ServerName: IPv4.String()}
	config.RootCAs.AppendCertsFromPEM(data)
	if name != "" {
		pair, err := tls.LoadX509KeyPair(a.path(name+".crt"), a.path(name+".key"))
		check(tb, err)
		config.Certificates = []tls.Certificate{pair}
	}
	return config
}

// Secure is a Gateway that also listens for TLS.
type Secure struct {
	*Gateway
	Authority
}

// NewSecure is New with a certificate. $LISTEN includes the TLS endpoint.
func NewSecure(tb testing.TB, configuration string) Secure {
	tb.Helper()
	g := Secure{New(tb, ""), NewAuthority(tb)}
	g.Configure(configuration)
	return g
}

// Configure replaces the file, and renews the certificate.
func (g Secure) Configure(configuration string) {
	g.tb.Helper()
	listen := fmt.Sprintf(`["udp://%v", "tcp://%[1]v", "tls://%v"]`, g.SIP(IPv4), g.TLS())
	if !strings.Contains(configuration, "$LISTEN") {
		configuration += "sip: {listen: $LISTEN}\n"
	}
	g.Gateway.Configure(g.Issue(g.tb, "medic", handheld.Domain) + strings.ReplaceAll(configuration, "$LISTEN", listen))
}

// StartSecure is NewSecure and Run.
func StartSecure(tb testing.TB, configuration string) Secure {
	tb.Helper()
	g := NewSecure(tb, configuration)
	g.Run()
	return g
}

// TLS is where the gateway listens for it.
func (g Secure) TLS() netip.AddrPort { return netip.AddrPortFrom(IPv4, g.port+2) }

// OverTLS describes a handheld that connects there. With no suite its voice is in clear.
func (g Secure) OverTLS(user string, suite handheld.Suite) handheld.Options {
	g.tb.Helper()
	return handheld.Options{User: user, Server: g.TLS(), TLS: g.Client(g.tb, ""), Suite: suite}
}

// Baresip is Gateway.Baresip over TLS. It either insists on SRTP or has none.
func (g Secure) Baresip(user, codec string, speech Speech, srtp bool) *Baresip {
	g.tb.Helper()
	account, config := fmt.Sprintf(`outbound="sip:%v;transport=tls"`, g.TLS()), "sip_cafile "+g.path("authority.crt")+"\n"
	if srtp {
		account, config = account+";mediaenc=srtp-mand", config+"module srtp.so\n"
	}
	return g.baresip(IPv4, user, codec, speech, account, config)
}

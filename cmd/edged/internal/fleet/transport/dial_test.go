package transport

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"testing"
	"time"

	"edged/cmd/edged/internal/fleet/fleettest"
)

func TestCertificatesAreCheckedWithoutTrustingASlowClock(t *testing.T) {
	year := func(y int) time.Time { return time.Date(y, time.June, 1, 0, 0, 0, 0, time.UTC) }
	public, key, _ := ed25519.GenerateKey(rand.Reader)
	self := &x509.Certificate{NotBefore: year(2030), NotAfter: year(2032), DNSNames: []string{"broker"}}
	chain := []*x509.Certificate{fleettest.Must(x509.ParseCertificate(fleettest.Must(x509.CreateCertificate(rand.Reader, self, self, public, key))))}
	roots := x509.NewCertPool()
	roots.AddCert(chain[0])
	for _, c := range []struct {
		host         string
		roots        *x509.CertPool
		clock, floor int
		good         bool
	}{
		{"broker", roots, 1970, 2028, true}, {"broker", roots, 1970, 2033, false}, {"broker", roots, 2031, 2099, true},
		{"broker", roots, 2033, 2028, false}, {"other", roots, 2031, 2028, false}, {"broker", x509.NewCertPool(), 2031, 2028, false},
	} {
		err := Dialer{Floor: func() time.Time { return year(c.floor) }}.verify(chain, c.roots, c.host, year(c.clock))
		if (err == nil) != c.good {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

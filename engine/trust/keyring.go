// Package trust is a gateway's certificates: a small fleet's authority that makes
// them, and the keyring that checks them on a box whose clock may be wrong.
package trust

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"edged/engine/settings"
)

// Material is the content of a gateway's files.
type Material struct {
	own         tls.Certificate
	authorities []*x509.Certificate
	roots       *x509.CertPool
}

// Load reads and checks the files. The authority may be left out by a gateway
// that only serves clients.
func Load(files settings.TLSFiles) (*Material, error) {
	m := &Material{roots: x509.NewCertPool()}
	var err error
	if m.own, err = loadPair(files.Certificate, files.Key); err != nil || files.Authority == "" {
		return m, err
	}
	data, err := readFile(files.Authority)
	if err != nil {
		return nil, err
	}
	if m.authorities, err = parseCertificates(data); err != nil {
		return nil, fmt.Errorf("%s: %w", files.Authority, err)
	}
	for _, authority := range m.authorities {
		m.roots.AddCert(authority)
	}
	return m, nil
}

func loadPair(certificatePath, keyPath string) (tls.Certificate, error) {
	certificate, err := readFile(certificatePath)
	if err != nil {
		return tls.Certificate{}, err
	}
	key, err := readFile(keyPath)
	if err != nil {
		return tls.Certificate{}, err
	}
	pair, err := tls.X509KeyPair(certificate, key)
	if err != nil {
		err = fmt.Errorf("%s and %s are not a certificate and its key: %w", certificatePath, keyPath, err)
	}
	return pair, err
}

func readFile(path string) ([]byte, error) {
	const largest = 1 << 20
	if info, err := os.Stat(path); err == nil && (!info.Mode().IsRegular() || info.Size() > largest) {
		return nil, fmt.Errorf("%s is not a plain file of a certificate's size", path)
	}
	return os.ReadFile(path)
}

// Own returns the gateway's certificate.
func (m *Material) Own() *x509.Certificate { return m.own.Leaf }

// Expiry is when the gateway's certificate, or the last of its authorities, ends.
func (m *Material) Expiry() time.Time {
	end := m.Own().NotAfter
	if len(m.authorities) > 0 {
		last := slices.MaxFunc(m.authorities, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) })
		if last.NotAfter.Before(end) {
			return last.NotAfter
		}
	}
	return end
}

// Identity is who a certificate says that a gateway is.
type Identity struct{ Name, Domain string }

// IdentityOf reads the common name, and the domain of the service identity among
// the URIs. A certificate without one is no gateway's, and has no identity.
func IdentityOf(certificate *x509.Certificate) Identity {
	for _, uri := range certificate.URIs {
		if id := settings.ParseID(uri.String(), ""); id != "" && id == (&settings.Gateway{Domain: id.Domain()}).Service() {
			return Identity{certificate.Subject.CommonName, id.Domain()}
		}
	}
	return Identity{}
}

// Expected is who must answer a connection that we dial.
type Expected struct {
	// Identity with no Name takes any gateway of the domain.
	Identity
	// Address, if it is valid, takes a certificate for that address too.
	Address netip.Addr
}

func (e Expected) check(certificate *x509.Certificate) error {
	is := IdentityOf(certificate)
	if is.Domain == e.Domain && (e.Name == "" || is.Name == e.Name) ||
		e.Address.IsValid() && certificate.VerifyHostname(e.Address.WithZone("").String()) == nil {
		return nil
	}
	return fmt.Errorf("its certificate is for %q in %q, not %q in %q", certificate.Subject.CommonName, is.Domain, e.Name, e.Domain)
}

var errNoCertificate = errors.New("no certificate is loaded")

// Keyring gives each handshake the material of the moment. Its methods are safe
// on any goroutine.
type Keyring struct {
	wall func() time.Time

	mu       sync.Mutex
	material *Material
	floor    time.Time
}

// NewKeyring returns an empty keyring. floor is the last time that was known to
// be good, and may be zero.
func NewKeyring(wall func() time.Time, floor time.Time) *Keyring {
	return &Keyring{wall: wall, floor: floor}
}

// Use replaces the material. Connections that are open stay so.
func (k *Keyring) Use(m *Material) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.material = m
}

// Material returns what is in use, or nil.
func (k *Keyring) Material() *Material {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.material
}

// Now is the wall clock, or the floor if that is later.
func (k *Keyring) Now() time.Time { return later(k.wall().Round(0), k.Floor()) }

// Floor returns the last known good time. The wall clock is believed only within
// our certificate's life, so a wild jump forward is not remembered.
func (k *Keyring) Floor() time.Time {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.material != nil {
		own := k.material.Own()
		k.floor = later(k.floor, own.NotBefore)
		if now := k.wall().Round(0); now.Before(own.NotAfter) {
			k.floor = later(k.floor, now)
		}
	}
	return k.floor
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// verify takes a certificate that is newer than our clock as a sign that the
// clock is behind, since the authority has signed it.
func (k *Keyring) verify(chain []*x509.Certificate, usage x509.ExtKeyUsage) error {
	m := k.Material()
	if m == nil || len(chain) == 0 {
		return errNoCertificate
	}
	options := x509.VerifyOptions{Roots: m.roots, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{usage}}
	options.CurrentTime = later(k.Now(), chain[0].NotBefore)
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	_, err := chain[0].Verify(options)
	return err
}

func (k *Keyring) certificate() (*tls.Certificate, error) {
	if m := k.Material(); m != nil {
		return &m.own, nil
	}
	return nil, errNoCertificate
}

// Server serves anyone, and asks for no certificate.
func (k *Keyring) Server() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS12, SessionTicketsDisabled: true,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return k.certificate() },
	}
}

// MutualServer also asks for a certificate, which Identify then judges. A client
// may have none, or one of its own, and still prove itself by digest.
func (k *Keyring) MutualServer() *tls.Config {
	config := k.Server()
	config.ClientAuth = tls.RequestClientCert
	return config
}

// Identify returns the gateway that dialled a MutualServer, or why its
// certificate proves nothing.
func (k *Keyring) Identify(state tls.ConnectionState) (Identity, error) {
	if len(state.PeerCertificates) == 0 {
		return Identity{}, nil
	}
	if err := k.verify(state.PeerCertificates, x509.ExtKeyUsageClientAuth); err != nil {
		return Identity{}, err
	}
	return IdentityOf(state.PeerCertificates[0]), nil
}

// Client shows our certificate, and talks only to who is expected.
func (k *Keyring) Client(expected Expected) *tls.Config {
	return &tls.Config{
		MinVersion:           tls.VersionTLS12,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return k.certificate() },
		// The built-in check knows only host names and the wall clock. Ours replaces it.
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			if err := k.verify(state.PeerCertificates, x509.ExtKeyUsageServerAuth); err != nil {
				return err
			}
			return expected.check(state.PeerCertificates[0])
		},
	}
}

// Pinned talks only to the holder of the first certificate in a file, whatever
// the time is. It is for a gateway's own tools.
func Pinned(path string) (*tls.Config, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	pinned, err := parseCertificates(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, InsecureSkipVerify: true, VerifyConnection: func(state tls.ConnectionState) error {
		if !state.PeerCertificates[0].Equal(pinned[0]) {
			return fmt.Errorf("its certificate is not the one in %s", path)
		}
		return nil
	}}, nil
}

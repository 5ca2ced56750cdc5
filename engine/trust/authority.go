package trust

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"edged/engine/settings"
)

const (
	authorityName = "authority"
	authorityLife = 20 * 365 * 24 * time.Hour
	// backdating is for clients whose clocks are a little behind.
	backdating = time.Hour
)

// Request is what a gateway's certificate is to say.
type Request struct {
	Identity
	// Hosts are the names and IP addresses by which clients and browsers know it.
	Hosts    []string
	From, To time.Time
}

// Issue writes a gateway's key and certificate into dir, signed by the authority
// there, which it makes if there is none. It replaces an earlier pair of that name.
func Issue(dir string, r Request) (settings.TLSFiles, error) {
	base, authorityBase := filepath.Join(dir, r.Name), filepath.Join(dir, authorityName)
	files := settings.TLSFiles{Certificate: base + ".crt", Key: base + ".key", Authority: authorityBase + ".crt"}
	service := settings.ParseID("mcptt", r.Domain)
	switch {
	case r.Name == "" || strings.ContainsAny(r.Name, `/\`) || !filepath.IsLocal(r.Name) || r.Name == "." || strings.EqualFold(r.Name, authorityName):
		return files, fmt.Errorf("%q cannot name a gateway's files", r.Name)
	case service == "" || r.Domain == "":
		return files, fmt.Errorf("%q is not a domain", r.Domain)
	}
	authority, err := openAuthority(authorityBase, r.From)
	if err != nil {
		return files, err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: r.Name}, NotBefore: later(r.From.Add(-backdating), authority.Leaf.NotBefore), NotAfter: r.To,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
		URIs: []*url.URL{{Scheme: "sip", Opaque: "mcptt@" + service.Domain()}},
	}
	for _, host := range append([]string{service.Domain(), "localhost", "127.0.0.1", "::1"}, r.Hosts...) {
		if ip := net.ParseIP(strings.Trim(host, "[]")); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	return files, create(base, template, &authority)
}

// openAuthority never replaces half of one, which a fleet may depend on.
func openAuthority(base string, now time.Time) (tls.Certificate, error) {
	missing := func(path string) bool {
		_, err := os.Stat(path)
		return errors.Is(err, fs.ErrNotExist)
	}
	if missing(base+".crt") && missing(base+".key") {
		err := create(base, &x509.Certificate{
			Subject: pkix.Name{CommonName: "edged fleet authority " + rand.Text()[:8]}, NotBefore: now.Add(-backdating), NotAfter: now.Add(authorityLife),
			IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
		}, nil)
		if err != nil {
			return tls.Certificate{}, err
		}
	}
	return loadPair(base+".crt", base+".key")
}

// create makes a key and its certificate. With no signer it signs itself.
func create(base string, template *x509.Certificate, signer *tls.Certificate) error {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	if signer == nil {
		signer = &tls.Certificate{Leaf: template, PrivateKey: key}
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, signer.Leaf, key.Public(), signer.PrivateKey)
	if err != nil {
		return err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(base), 0o700); err != nil {
		return err
	}
	if err := writePEM(base+".key", "PRIVATE KEY", private, 0o600); err != nil {
		return err
	}
	return writePEM(base+".crt", "CERTIFICATE", certificate, 0o644)
}

func writePEM(path, kind string, der []byte, mode fs.FileMode) error {
	file, err := os.CreateTemp(filepath.Dir(path), ".new-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	if err := errors.Join(pem.Encode(file, &pem.Block{Type: kind, Bytes: der}), file.Chmod(mode), file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

func parseCertificates(data []byte) (certificates []*x509.Certificate, err error) {
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != "CERTIFICATE" {
			continue
		}
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, err
		}
		certificates = append(certificates, certificate)
	}
	if len(certificates) == 0 {
		return nil, errors.New("it has no certificate in PEM form")
	}
	return certificates, nil
}

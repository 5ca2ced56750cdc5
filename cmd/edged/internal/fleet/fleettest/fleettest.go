// Package fleettest gives the tests of updates a real Mosquitto on loopback, and
// a gateway that only takes settings.
package fleettest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/engine/report"
	"edged/hal/nettest"
)

// Must returns a value that came with no error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Write makes a file and its folder.
func Write(tb testing.TB, path, text string) {
	tb.Helper()
	_ = os.MkdirAll(filepath.Dir(path), 0o700) // the write says what is wrong
	if err := os.WriteFile(path, []byte(text), 0o700); err != nil {
		tb.Fatal(err)
	}
}

// Eventually waits for something that sends no event.
func Eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatal("waited a minute for ", what)
		}
	}
}

// PEM spells a certificate.
func PEM(der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
}

// Broker is a Mosquitto that speaks TLS, and keeps its messages over a restart.
type Broker struct {
	// CA is PEM text.
	URL, CA      string
	tb           testing.TB
	dir, address string
	process      *exec.Cmd
}

// NewBroker starts one that ends with the test.
func NewBroker(tb testing.TB) *Broker { return NewBrokerWith(tb, "allow_anonymous true") }

// NewBrokerWith takes the lines of mosquitto.conf that say who may do what.
func NewBrokerWith(tb testing.TB, access string) *Broker {
	free := nettest.FreePort(tb)
	b := &Broker{tb: tb, dir: tb.TempDir(), address: free.String(), URL: "mqtts://" + free.String()}
	key := Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	self := &x509.Certificate{NotBefore: time.Now(), NotAfter: time.Now().AddDate(9, 0, 0), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	self.Subject.CommonName = "broker"
	b.CA = PEM(Must(x509.CreateCertificate(rand.Reader, self, self, key.Public(), key)))
	Write(tb, filepath.Join(b.dir, "cert.pem"), b.CA)
	Write(tb, filepath.Join(b.dir, "key.pem"), string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: Must(x509.MarshalPKCS8PrivateKey(key))})))
	Write(tb, filepath.Join(b.dir, "conf"), fmt.Sprintf("user %s\npersistence true\nmax_queued_messages 10000\nlistener %d 127.0.0.1\n"+
		"certfile cert.pem\nkeyfile key.pem\n%s\n", Must(user.Current()).Username, free.Port(), access))
	b.start()
	tb.Cleanup(b.stop)
	return b
}

func (b *Broker) start() {
	program, err := exec.LookPath("mosquitto")
	if err != nil {
		program = "/usr/sbin/mosquitto"
	}
	b.process = exec.Command(program, "-c", "conf")
	b.process.Dir, b.process.SysProcAttr = b.dir, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	if err := b.process.Start(); err != nil {
		b.tb.Fatal(err)
	}
	Eventually(b.tb, "Mosquitto", func() bool {
		conn, err := net.Dial("tcp", b.address)
		return err == nil && conn.Close() == nil
	})
}

func (b *Broker) stop() {
	_ = b.process.Process.Signal(syscall.SIGTERM) // it may have ended
	_ = b.process.Wait()
}

// Restart drops every client.
func (b *Broker) Restart() {
	b.stop()
	b.start()
}

// Gateway is all of an update.Host but its Activity. It refuses settings with a
// group named poison, and is unhealthy with one named sickness.
type Gateway struct{ InForce atomic.Pointer[config.Config] }

// Has reports whether the settings have a group of that name.
func Has(c *config.Config, group string) bool {
	for _, g := range c.Gateway.Groups {
		if g.ID.Name() == group {
			return true
		}
	}
	return false
}

func (g *Gateway) Apply(c *config.Config) error {
	if Has(c, "poison") {
		return fmt.Errorf("it cannot start")
	}
	g.InForce.Store(c)
	return nil
}

func (g *Gateway) Healthy() bool             { return !Has(g.InForce.Load(), "sickness") }
func (*Gateway) Faults() []report.Fault      { return nil }
func (*Gateway) RaiseFault(report.Fault)     {}
func (*Gateway) ClearFault(report.FaultCode) {}
func (*Gateway) Record(report.Event)         {}

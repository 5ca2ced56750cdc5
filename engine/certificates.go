package engine

import (
	"crypto/tls"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"edged/engine/internal/signalling/sockets"
	"edged/engine/internal/store"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/engine/trust"
)

const (
	certificatePoll = 2 * time.Second
	expiryWarning   = 30 * 24 * time.Hour
	// floorStep is how far the last known good time moves between writes to flash.
	floorStep = 6 * time.Hour
)

// knownTime is the saved floor of the clock.
type knownTime struct {
	Floor time.Time `json:"floor"`
}

// certificates keeps a keyring in step with its files. A bad file is a fault, and
// what was loaded before stays in use.
type certificates struct {
	keyring  *trust.Keyring
	faults   *faults
	settings atomic.Pointer[settings.Gateway]
	file     *store.File[knownTime]
	saved    time.Time
	stop     chan struct{}
	watching sync.WaitGroup
}

// watchCertificates starts nothing for a gateway without TLS.
func watchCertificates(gateway settings.Gateway, stateDir string, faults *faults) *certificates {
	c := &certificates{faults: faults, keyring: trust.NewKeyring(time.Now, time.Time{}), stop: make(chan struct{})}
	c.settings.Store(&gateway)
	if gateway.TLS.Certificate == "" {
		return c
	}
	var loaded store.Loaded[knownTime]
	c.file, loaded = store.Open[knownTime](stateDir, "time.json", 1, faults.storage("clock"))
	c.keyring, c.saved = trust.NewKeyring(time.Now, loaded.Value.Floor), loaded.Value.Floor
	c.refresh()
	c.watching.Go(func() {
		defer c.file.Close()
		for {
			select {
			case <-c.stop:
				return
			case <-time.After(certificatePoll):
				c.refresh()
			}
		}
	})
	return c
}

func (c *certificates) close() {
	close(c.stop)
	c.watching.Wait()
}

func (c *certificates) refresh() {
	material, err := trust.Load(c.settings.Load().TLS)
	if err == nil {
		c.keyring.Use(material)
	}
	c.faults.follow("certificate", "the certificate cannot be read", "Put back the files that the tls section names. Any that were read before stay in use.", err)
	if floor := c.keyring.Floor(); floor.Sub(c.saved) > floorStep {
		c.saved = floor
		c.file.Save(knownTime{floor}, nil)
	}
	if material = c.keyring.Material(); material != nil {
		c.faults.follow("certificate-expiry", "the certificate or its authority is at its end",
			"Check the clock. Renew it with edged certificate, and copy it here; no restart is needed.", nearEnd(material.Expiry(), c.keyring.Now()))
	}
}

func nearEnd(end, now time.Time) error {
	if end.Sub(now) > expiryWarning {
		return nil
	}
	return fmt.Errorf("its last day is %s", end.UTC().Format(time.DateOnly))
}

func tlsFault(remote netip.AddrPort) report.FaultCode {
	return report.FaultCode("tls:" + remote.String())
}

// reconfigure ends the fault of a peer that is gone or no longer linked to, since
// no handshake will.
func (c *certificates) reconfigure(next *settings.Gateway) {
	was := c.settings.Swap(next)
	linked, stillLinked := linkEnds(was), linkEnds(next)
	for _, peer := range was.Peers {
		if at := peer.Address; at != nil && at.Transport == settings.TLS {
			if _, known := c.expected(at.Address); !known || slices.Contains(linked, *at) && !slices.Contains(stillLinked, *at) {
				c.faults.clear(tlsFault(at.Address))
			}
		}
	}
}

func (c *certificates) security() sockets.Security {
	return sockets.Security{Keyring: c.keyring, Expected: c.expected, Dialled: func(remote netip.AddrPort, err error) {
		if _, known := c.expected(remote); !known {
			err = nil // its peer was removed during the handshake
		}
		c.faults.follow(tlsFault(remote), "TLS to "+remote.String()+" fails",
			"Check both clocks, and that one authority issued both certificates, for the names and domains in the configuration.", err)
	}}
}

func (c *certificates) expected(remote netip.AddrPort) (trust.Expected, bool) {
	gateway, at := c.settings.Load(), settings.Endpoint{Transport: settings.TLS, Address: remote}
	for _, peer := range gateway.Peers {
		if peer.Address != nil && *peer.Address == at {
			expected := trust.Expected{Identity: trust.Identity{Name: peer.Name, Domain: peer.Domain}}
			if peer.Auth != settings.ByCertificate {
				expected.Address = remote.Addr()
			}
			return expected, true
		}
	}
	cab := gateway.Cab
	return trust.Expected{Identity: trust.Identity{Domain: gateway.Domain}, Address: remote.Addr()}, cab != nil && cab.Server != nil && *cab.Server == at
}

// ServerTLS lets the program around the engine serve with the gateway's
// certificate, as it is at each handshake.
func (g *Gateway) ServerTLS() *tls.Config { return g.certificates.keyring.Server() }

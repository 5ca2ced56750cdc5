package console

import (
	"crypto/tls"
	"net/http"
	"strings"

	"edged/engine/trust"
)

// NewPinnedClient is NewClient over HTTPS, to the holder of the certificate in a file,
// or in one of others.
func NewPinnedClient(address, token, certificate string, others ...string) (*Client, error) {
	if !strings.Contains(address, "://") {
		address = "https://" + address
	}
	client, err := NewClient(address, token)
	if err != nil {
		return nil, err
	}
	pinned, err := pinnedToAny(append(others, certificate))
	client.http.Transport = &http.Transport{DisableKeepAlives: true, TLSClientConfig: pinned}
	return client, err
}

// pinnedToAny passes over a file that cannot be read, unless that leaves none.
func pinnedToAny(paths []string) (settings *tls.Config, err error) {
	var checks []func(tls.ConnectionState) error
	for _, path := range paths {
		var pinned *tls.Config
		if pinned, err = trust.Pinned(path); err == nil {
			settings, checks = pinned, append(checks, pinned.VerifyConnection)
		}
	}
	if settings == nil {
		return nil, err
	}
	settings.VerifyConnection = func(state tls.ConnectionState) (err error) {
		for _, check := range checks {
			if err = check(state); err == nil {
				break
			}
		}
		return err
	}
	return settings, nil
}

package console

import (
	"net/http"
	"strings"

	"edged/engine/trust"
)

// NewPinnedClient is NewClient over HTTPS, to the holder of the certificate in a file.
func NewPinnedClient(address, token, certificate string) (*Client, error) {
	if !strings.Contains(address, "://") {
		address = "https://" + address
	}
	client, err := NewClient(address, token)
	if err != nil {
		return nil, err
	}
	pinned, err := trust.Pinned(certificate)
	client.http.Transport = &http.Transport{DisableKeepAlives: true, TLSClientConfig: pinned}
	return client, err
}

package transport

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"edged/cmd/edged/internal/config"
)

const maxDocument = 256 << 10

// Get is an engine.Fetch: it returns a small document from a server that is not the fleet's.
func Get(ctx context.Context, address, ca string, floor time.Time) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	dialer := Dialer{Access: config.Access{CA: ca}, Floor: func() time.Time { return floor }}
	response, err := dialer.web().do(ctx, http.MethodGet, address, http.Header{"Cache-Control": {"no-cache"}}, nil)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, unwanted(address, response)
	}
	data, err := io.ReadAll(io.LimitReader(response.Body, maxDocument+1))
	if err == nil && len(data) > maxDocument {
		err = fmt.Errorf("it has over %d bytes", maxDocument)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", address, err)
	}
	return data, nil
}

package transport

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"edged/cmd/edged/internal/config"
)

const (
	maxDocument   = 256 << 10
	maxRetryAfter = time.Hour
)

// Get is an engine.Fetch: it returns a small document from a server that is not the fleet's.
func Get(ctx context.Context, address, ca string, floor time.Time) ([]byte, error) {
	dialer := Dialer{Access: config.Access{CA: ca}, Floor: func() time.Time { return floor }}
	data, err := dialer.get(ctx, address, maxDocument, fetchTimeout)
	if len(data) > maxDocument {
		return nil, fmt.Errorf("%s: it has over %d bytes", address, maxDocument)
	}
	return data, err
}

// get reads one byte past limit, so that the caller can tell a document that is too large.
func (d Dialer) get(ctx context.Context, address string, limit int64, timeout time.Duration) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	response, err := d.request(ctx, http.MethodGet, address, http.Header{"Cache-Control": {"no-cache"}}, nil)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	return readAnswer(address, response, limit)
}

func readAnswer(address string, response *http.Response, limit int64) ([]byte, error) {
	if response.StatusCode != http.StatusOK {
		return nil, unwanted(address, response)
	}
	data, err := io.ReadAll(io.LimitReader(response.Body, limit+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", address, err)
	}
	return data, nil
}

func (d Dialer) request(ctx context.Context, method, address string, header http.Header, body []byte) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = header
	if d.Username != "" {
		request.SetBasicAuth(d.Username, d.Password)
	}
	client := http.Client{CheckRedirect: checkRedirect, Transport: &http.Transport{
		DialContext: d.plain, DialTLSContext: d.secure, ResponseHeaderTimeout: answerTimeout, DisableKeepAlives: true,
	}}
	response, err := client.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = fmt.Errorf("%s: %w", address, failure.Err)
	}
	return response, err
}

func checkRedirect(next *http.Request, before []*http.Request) error {
	if len(before) >= 10 || before[0].URL.Scheme == "https" && next.URL.Scheme != "https" {
		return errors.New("the server redirects in a circle, or away from HTTPS")
	}
	return nil
}

// answerError is a status that was not wanted.
type answerError struct {
	address    string
	status     int
	retryAfter time.Duration
}

func (e answerError) Error() string {
	return fmt.Sprintf("%s: the server answers %d %s", e.address, e.status, http.StatusText(e.status))
}

func unwanted(address string, response *http.Response) error {
	seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 32)
	return answerError{address, response.StatusCode, min(time.Duration(seconds)*time.Second, maxRetryAfter)}
}

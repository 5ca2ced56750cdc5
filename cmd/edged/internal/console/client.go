package console

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"syscall"
	"time"

	"edged/cmd/edged/internal/plain"
)

const maxAnswer = 16 << 20

// Client calls a console.
type Client struct {
	base, token string
	http        http.Client
}

// NewClient returns a client of the console at address, which is a URL or a
// host and port as the console listens on them.
func NewClient(address, token string) (*Client, error) {
	text := address
	if !strings.Contains(text, "://") {
		text = "http://" + text
	}
	base, err := url.Parse(text)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, fmt.Errorf("%q is not a console's address, such as 127.0.0.1:8080", address)
	}
	if host := base.Hostname(); host == "" || net.ParseIP(host).IsUnspecified() {
		base.Host = net.JoinHostPort("127.0.0.1", base.Port())
	}
	// The token goes to this address alone: no proxy, no redirect.
	return &Client{base: strings.TrimRight(base.String(), "/"), token: token, http: http.Client{
		Timeout:       2 * requestTimeout,
		Transport:     &http.Transport{DisableKeepAlives: true},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

// allowing returns a copy that outwaits a route with that timeout.
func (c *Client) allowing(timeout time.Duration) *Client {
	slow := *c
	slow.http.Timeout = timeout + requestTimeout
	return &slow
}

func (c *Client) get(path string) ([]byte, error) {
	return c.call(http.MethodGet, path, nil, http.StatusOK)
}

// order makes a request that has no body, and whose answer has none.
func (c *Client) order(method, path string) error {
	_, err := c.call(method, path, nil, http.StatusNoContent)
	return err
}

// orderWith is order with a body.
func orderWith[T any](c *Client, method, path string, body T) error {
	_, err := callWith(c, method, path, body, http.StatusNoContent)
	return err
}

func callWith[T any](c *Client, method, path string, body T, success int) ([]byte, error) {
	data, err := json.Marshal(body)
	if err != nil {
		return nil, err
	}
	return c.call(method, path, data, success)
}

func (c *Client) notAConsole(why string) error {
	return fmt.Errorf("%s is not an edged console: %s", c.base, why)
}

func (c *Client) call(method, path string, body []byte, success int) ([]byte, error) {
	request, err := http.NewRequest(method, c.base+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(request)
	if errors.Is(err, syscall.ECONNREFUSED) {
		return nil, fmt.Errorf("nothing is listening at %s: start the gateway with `edged run`, or name another with --console", c.base)
	}
	if err != nil {
		return nil, fmt.Errorf("no answer from the console at %s: %w", c.base, errors.Unwrap(err))
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	if err != nil {
		return nil, fmt.Errorf("the answer from %s was cut short: %w", c.base, err)
	}
	if response.StatusCode == success {
		return answer, nil
	}
	var health healthBody
	if path == healthPath && json.Unmarshal(answer, &health) == nil && health.Reason != "" {
		return nil, errors.New(plain.Text(health.Reason))
	}
	var refused refusal
	if json.Unmarshal(answer, &refused) != nil || refused.Cause == "" {
		return nil, c.notAConsole(fmt.Sprint("it answered with status ", response.StatusCode))
	}
	return nil, errors.New(plain.Text(refused.Cause))
}

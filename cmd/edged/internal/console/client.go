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

	"edged/cmd/edged/internal/plain"
	"edged/engine/report"
	"edged/hal"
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

// Status returns the gateway's snapshot.
func (c *Client) Status() (report.Snapshot, error) {
	var snapshot report.Snapshot
	answer, err := c.call(http.MethodGet, statusPath, nil, http.StatusOK)
	if err == nil && (json.Unmarshal(answer, &snapshot) != nil || snapshot.Gateway == "") {
		err = fmt.Errorf("%s is not an edged console: its answer is not a status", c.base)
	}
	return snapshot, err
}

// Health returns why the gateway cannot carry a call, or nil.
func (c *Client) Health() error {
	_, err := c.call(http.MethodGet, healthPath, nil, http.StatusOK)
	return err
}

// Press closes a button's contact, until Release.
func (c *Client) Press(button hal.ButtonName) error { return c.edge(button, "press") }

// Release opens a button's contact.
func (c *Client) Release(button hal.ButtonName) error { return c.edge(button, "release") }

// Select turns the cab's selector to group.
func (c *Client) Select(group string) error { return put(c, groupPath, groupBody{&group}) }

// SetVolume sets the cab's volume.
func (c *Client) SetVolume(volume int) error { return put(c, volumePath, volumeBody{&volume}) }

// SetScan replaces the cab's scan list.
func (c *Client) SetScan(groups []string) error {
	groups = append([]string{}, groups...) // none is [], not null
	return put(c, scanPath, scanBody{&groups})
}

// Merge returns the temporary group once groups are merged into it.
func (c *Client) Merge(name string, groups []string) (report.Group, error) {
	var merged report.Group
	body, err := json.Marshal(mergeBody{Groups: groups, Name: name})
	if err != nil {
		return merged, err
	}
	answer, err := c.patient().call(http.MethodPost, mergesPath, body, http.StatusCreated)
	if err == nil && (json.Unmarshal(answer, &merged) != nil || merged.ID == "") {
		err = fmt.Errorf("%s is not an edged console: its answer is not a group", c.base)
	}
	return merged, err
}

// Split ends a temporary group.
func (c *Client) Split(group string) error {
	// A path would lose these, and name some other route.
	if strings.Trim(group, "./") == "" {
		return fmt.Errorf("%q is not the name of a group", group)
	}
	_, err := c.patient().call(http.MethodDelete, mergePath(group), nil, http.StatusNoContent)
	return err
}

// patient returns a copy that waits as long as a merge may take.
func (c *Client) patient() *Client {
	slow := *c
	slow.http.Timeout = mergeTimeout + requestTimeout
	return &slow
}

func (c *Client) edge(button hal.ButtonName, edge string) error {
	_, err := c.call(http.MethodPost, buttonsPath+string(button)+"/"+edge, nil, http.StatusNoContent)
	return err
}

func put[T any](c *Client, path string, body T) error {
	data, err := json.Marshal(body)
	if err == nil {
		_, err = c.call(http.MethodPut, path, data, http.StatusNoContent)
	}
	return err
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
		return nil, fmt.Errorf("%s is not an edged console: it answered with status %d", c.base, response.StatusCode)
	}
	return nil, errors.New(plain.Text(refused.Cause))
}

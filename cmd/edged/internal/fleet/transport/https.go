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

	"edged/cmd/edged/internal/fleet/bundle"
)

const (
	// fetchTimeout has room for the largest bundle on a poor link.
	fetchTimeout = 10 * time.Minute
	// reportHeader puts a report within reach of a static server's access log.
	reportHeader    = "Edged-Report"
	maxHeaderReport = 2 << 10
	maxRetryAfter   = time.Hour
)

// web is an HTTP client.
type web struct {
	client *http.Client
	access Dialer
}

func (d Dialer) web() web {
	return web{access: d, client: &http.Client{
		Transport: &http.Transport{
			DialContext: d.plain, DialTLSContext: d.secure, ResponseHeaderTimeout: answerTimeout, DisableKeepAlives: true,
		},
		CheckRedirect: func(next *http.Request, before []*http.Request) error {
			if len(before) >= 10 || before[0].URL.Scheme == "https" && next.URL.Scheme != "https" {
				return errors.New("the server redirects in a circle, or away from HTTPS")
			}
			return nil
		},
	}}
}

func (w web) do(ctx context.Context, method, address string, header http.Header, body []byte) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header = header
	if w.access.Username != "" {
		request.SetBasicAuth(w.access.Username, w.access.Password)
	}
	response, err := w.client.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = fmt.Errorf("%s: %w", address, failure.Err)
	}
	return response, err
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

// HTTPS polls for the vehicle's file.
func (v Vehicle) HTTPS(ctx context.Context) {
	var retry backoff
	conditions := http.Header{}
	for {
		data, err := v.poll(ctx, conditions)
		if ctx.Err() != nil {
			return
		}
		v.State(err)
		if data != nil {
			v.Offer(data)
		}
		wait := jitter(v.Poll)
		if answer, _ := errors.AsType[answerError](err); err == nil || answer.status == http.StatusNotFound {
			retry = backoff{}
		} else {
			wait = max(retry.next(), answer.retryAfter)
		}
		if !pause(ctx, wait) {
			return
		}
	}
}

// poll returns nil for a file that has not changed, and keeps conditions up to date.
func (v Vehicle) poll(ctx context.Context, conditions http.Header) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	header, address := conditions.Clone(), v.URL+"/"+v.Name+bundle.Extension
	header.Set("Cache-Control", "no-cache")
	if report, _ := v.Reports.Get(); len(report) <= maxHeaderReport {
		header.Set(reportHeader, url.PathEscape(string(report)))
	}
	response, err := v.Dialer.web().do(ctx, http.MethodGet, address, header, nil)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusNotModified {
		return nil, nil
	}
	if response.StatusCode != http.StatusOK {
		return nil, unwanted(address, response)
	}
	data, err := io.ReadAll(io.LimitReader(response.Body, bundle.MaxSize+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", address, err)
	}
	clear(conditions)
	if tag := response.Header.Get("ETag"); tag != "" {
		conditions.Set("If-None-Match", tag)
	}
	return data, nil
}

func reportAddress(base, vehicle string) string { return base + "/" + vehicle + ".json" }

// PutReports sends each new report to ReportURL.
func (v Vehicle) PutReports(ctx context.Context) {
	var retry backoff
	for {
		report, changed := v.Reports.Get()
		err := v.put(ctx, report)
		if ctx.Err() != nil {
			return
		}
		if v.State(err); err != nil {
			pause(ctx, retry.next())
			continue
		}
		retry = backoff{}
		select {
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}

func (v Vehicle) put(ctx context.Context, report []byte) error {
	address := reportAddress(v.ReportURL, v.Name)
	response, err := v.Dialer.web().do(ctx, http.MethodPut, address, http.Header{"Content-Type": {"application/json"}}, report)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return unwanted(address, response)
	}
	return nil
}

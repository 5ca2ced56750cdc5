package transport

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"time"

	"edged/cmd/edged/internal/fleet/bundle"
)

const (
	// fetchTimeout has room for the largest bundle on a poor link.
	fetchTimeout = 10 * time.Minute
	// reportHeader puts a report within reach of a static server's access log.
	reportHeader    = "Edged-Report"
	maxHeaderReport = 2 << 10
)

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
	response, err := v.Dialer.request(ctx, http.MethodGet, address, header, nil)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusNotModified {
		return nil, nil
	}
	data, err := readAnswer(address, response, bundle.MaxSize)
	if err != nil {
		return nil, err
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
	response, err := v.Dialer.request(ctx, http.MethodPut, address, http.Header{"Content-Type": {"application/json"}}, report)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return unwanted(address, response)
	}
	return nil
}

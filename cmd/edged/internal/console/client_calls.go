package console

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"edged/engine/report"
	"edged/hal"
)

// Status returns the gateway's snapshot.
func (c *Client) Status() (snapshot report.Snapshot, err error) {
	answer, err := c.get(statusPath)
	if err == nil && (json.Unmarshal(answer, &snapshot) != nil || snapshot.Gateway == "") {
		err = c.notAConsole("its answer is not a status")
	}
	return snapshot, err
}

// Health returns why the gateway cannot carry a call, or nil.
func (c *Client) Health() error {
	_, err := c.get(healthPath)
	return err
}

// Metrics returns what Prometheus would read.
func (c *Client) Metrics() ([]byte, error) { return c.get(metricsPath) }

// Log returns the gateway's latest log lines.
func (c *Client) Log() ([]byte, error) { return c.get(logPath) }

// LinkHistory returns the standing links' recent past, as JSON.
func (c *Client) LinkHistory() ([]byte, error) { return c.get(historyPath) }

// Press closes a button's contact, until Release.
func (c *Client) Press(button hal.ButtonName) error {
	return c.order(http.MethodPost, buttonsPath+string(button)+"/press")
}

// Release opens a button's contact.
func (c *Client) Release(button hal.ButtonName) error {
	return c.order(http.MethodPost, buttonsPath+string(button)+"/release")
}

// Select turns the cab's selector to group.
func (c *Client) Select(group string) error {
	return orderWith(c, http.MethodPut, groupPath, groupBody{&group})
}

// SetVolume sets the cab's volume.
func (c *Client) SetVolume(volume int) error {
	return orderWith(c, http.MethodPut, volumePath, volumeBody{&volume})
}

// SetScan replaces the cab's scan list.
func (c *Client) SetScan(groups []string) error {
	groups = append([]string{}, groups...) // none is [], not null
	return orderWith(c, http.MethodPut, scanPath, scanBody{&groups})
}

// Merge returns the temporary group once groups are merged into it.
func (c *Client) Merge(name string, groups []string) (merged report.Group, err error) {
	answer, err := callWith(c.allowing(slowTimeout), http.MethodPost, mergesPath, mergeBody{Groups: groups, Name: name}, http.StatusCreated)
	if err == nil && (json.Unmarshal(answer, &merged) != nil || merged.ID == "") {
		err = c.notAConsole("its answer is not a group")
	}
	return merged, err
}

// Split ends a temporary group.
func (c *Client) Split(group string) error {
	// A path would lose these, and name some other route.
	if strings.Trim(group, "./") == "" {
		return fmt.Errorf("%q is not the name of a group", group)
	}
	return c.allowing(slowTimeout).order(http.MethodDelete, mergePath(group))
}

// Dial starts a call from the cab.
func (c *Client) Dial(body DialBody) error { return orderWith(c, http.MethodPost, callPath, body) }

// Answer answers the call that is ringing in the cab.
func (c *Client) Answer() error { return c.order(http.MethodPost, callPath+"/answer") }

// HangUp ends the call with that id or, without one, the cab's.
func (c *Client) HangUp(id string) error {
	if id == "" {
		return c.order(http.MethodDelete, callPath)
	}
	return c.order(http.MethodDelete, privatePath+url.PathEscape(id))
}

// SetCallEmergency upgrades the cab's call to an emergency, or cancels that.
func (c *Client) SetCallEmergency(on bool) error {
	return orderWith(c, http.MethodPut, callPath+"/emergency", emergencyBody{&on})
}

// Ask sends a request from the cab.
func (c *Client) Ask(body AskBody) error { return orderWith(c, http.MethodPost, requestsPath, body) }

// AskAs returns once the other client has responded.
func (c *Client) AskAs(body AskAsBody) error {
	return orderWith(c.allowing(askTimeout), http.MethodPost, askAsPath, body)
}

// SetAlias asks for a functional alias of the cab's to change.
func (c *Client) SetAlias(body AliasBody) error {
	return orderWith(c, http.MethodPost, aliasPath, body)
}

// SetAliasOf returns once the user holds the alias, or has given it up.
func (c *Client) SetAliasOf(body AliasOfBody) error {
	return orderWith(c.allowing(slowTimeout), http.MethodPost, aliasesPath, body)
}

// Locate asks a user's client where it is.
func (c *Client) Locate(user string) (position report.Position, err error) {
	answer, err := callWith(c.allowing(slowTimeout), http.MethodPost, locatePath, locateBody{user}, http.StatusOK)
	if err == nil && json.Unmarshal(answer, &position) != nil {
		err = c.notAConsole("its answer is not a position")
	}
	return position, err
}

package console

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"edged/engine/settings"
	"edged/hal"
)

// Cab is the gateway's own client.
type Cab interface {
	CabServices
	Press(hal.ButtonName)
	Release(hal.ButtonName)
	// Hold is a press that other presses and releases leave alone.
	Hold(hal.ButtonName) (release func())
	Select(settings.ID) error
	SetVolume(int) error
	SetScan([]settings.ID) error
}

// The bodies. A pointer tells a missing key from a zero.
type (
	groupBody struct {
		Group *string `json:"group"`
	}
	volumeBody struct {
		Volume *int `json:"volume"`
	}
	scanBody struct {
		Scan *[]string `json:"scan"`
	}
)

type command func(Cab, *http.Request) *refusal

func (a *api) command(run command) handler {
	return func(w http.ResponseWriter, r *http.Request) *refusal {
		if a.Cab == nil {
			return noCab()
		}
		refused := run(a.Cab, r)
		if refused == nil {
			w.WriteHeader(http.StatusNoContent)
		}
		return refused
	}
}

func noCab() *refusal {
	return refuse(http.StatusConflict, "this gateway has no cab: its configuration has no cab section")
}

// ParseButton returns the button with that name, in any case.
func ParseButton(name string) (hal.ButtonName, error) {
	if button := hal.ButtonName(strings.ToLower(name)); slices.Contains(hal.ButtonNames(), button) {
		return button, nil
	}
	return "", fmt.Errorf("there is no button %q; the buttons are %s", name, ButtonList())
}

// ButtonList names the buttons, for a person.
func ButtonList() string {
	var names []string
	for _, name := range hal.ButtonNames() {
		names = append(names, string(name))
	}
	return strings.Join(names, ", ")
}

func button(edge func(Cab, hal.ButtonName)) command {
	return func(cab Cab, r *http.Request) *refusal {
		name, err := ParseButton(r.PathValue("name"))
		if err != nil {
			return &refusal{http.StatusNotFound, err.Error()}
		}
		edge(cab, name)
		return nil
	}
}

func (a *api) selectGroup(cab Cab, r *http.Request) *refusal {
	var body groupBody
	if err := decode(r, &body); err != nil || body.Group == nil {
		return badBody(err, `{"group": "fireground"}`)
	}
	groups, err := a.parseGroups(*body.Group)
	if err != nil {
		return unacceptable(err)
	}
	return unacceptable(cab.Select(groups[0]))
}

func setVolume(cab Cab, r *http.Request) *refusal {
	var body volumeBody
	if err := decode(r, &body); err != nil || body.Volume == nil {
		return badBody(err, `{"volume": 8}`)
	}
	return unacceptable(cab.SetVolume(*body.Volume))
}

func (a *api) setScan(cab Cab, r *http.Request) *refusal {
	var body scanBody
	if err := decode(r, &body); err != nil || body.Scan == nil {
		return badBody(err, `{"scan": ["staging"]}`)
	}
	groups, err := a.parseGroups(*body.Scan...)
	if err != nil {
		return unacceptable(err)
	}
	return unacceptable(cab.SetScan(groups))
}

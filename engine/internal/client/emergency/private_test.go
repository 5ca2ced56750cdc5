package emergency

import (
	"testing"

	"edged/engine/internal/wire/body"
	"edged/engine/report"
)

func TestPrivateCallStates(t *testing.T) {
	call := func(p *Private) { p.Call(true) }
	cancel := func(p *Private) { p.Cancel() }
	accept := func(p *Private) { p.Answered(true, body.Info{}) }
	acceptNoAlert := func(p *Private) { p.Answered(true, body.Info{Alert: body.False}) }
	refuse := func(p *Private) { p.Answered(false, body.Info{}) }
	told := func(p *Private) { p.Told(body.Info{Emergency: body.True}) }
	ended := func(p *Private) { p.Told(body.Info{Emergency: body.False}) }
	type events = []func(*Private)
	pending := Private{report.ConfirmPending, report.EmergencyRequested, report.AlertConfirmPending}
	granted := Private{report.InProgress, report.EmergencyGranted, report.AlertInitiated}
	theirs := Private{report.InProgress, report.PrivateCapable, report.NoAlert}
	for name, c := range map[string]struct {
		events
		want Private
	}{
		"requested":               {events{call}, pending},
		"granted":                 {events{call, accept}, granted},
		"granted with no alert":   {events{call, acceptNoAlert}, Private{report.InProgress, report.EmergencyGranted, report.NoAlert}},
		"refused":                 {events{call, refuse}, NewPrivate()},
		"cancelling":              {events{call, accept, cancel}, Private{report.CancelPending, report.EmergencyGranted, report.AlertCancelPending}},
		"cancelled":               {events{call, accept, cancel, accept}, NewPrivate()},
		"cancellation refused":    {events{call, accept, cancel, refuse}, granted},
		"ended by the server":     {events{call, accept, ended}, NewPrivate()},
		"an end crosses our call": {events{call, ended}, pending},
		"the other user's":        {events{told}, theirs},
		"ours refused in theirs":  {events{told, call, refuse}, theirs},
		"a routine answer":        {events{accept}, NewPrivate()},
	} {
		got := NewPrivate()
		for _, event := range c.events {
			event(&got)
		}
		if got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

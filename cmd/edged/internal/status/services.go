package status

import (
	"cmp"
	"fmt"
	"strings"

	"edged/engine/report"
)

func (p page) privateCalls(calls []report.PrivateCall) {
	var rows [][2]string
	for _, c := range calls {
		facts := phrases{fmt.Sprintf("%s from %s to %s", c.Type, p.names(c.Caller), p.names(c.Called...))}
		facts.add(c.Emergency, "EMERGENCY")
		facts.add(!c.Answered, "ringing")
		facts.add(c.FullDuplex, "full duplex")
		rows = append(rows, [2]string{c.ID, facts.String()})
	}
	p.section("Private calls", rows)
}

func (p page) aliases(aliases []report.Alias) {
	var rows [][2]string
	for _, a := range aliases {
		rows = append(rows, [2]string{p.names(a.ID), cmp.Or(p.names(a.Holder), "nobody")})
	}
	p.section("Functional aliases", rows)
}

func (p page) whereabouts(list []report.Whereabouts) {
	var rows [][2]string
	for _, w := range list {
		facts := phrases{w.Position.String()}
		facts.list("in", strings.Join(w.Areas, ", "))
		rows = append(rows, [2]string{p.names(w.User), facts.String()})
	}
	p.section("Positions", rows)
}

// cabServices returns the cab's rows about all that is not a group call.
func (p page) cabServices(s *report.CabServices) (rows [][2]string) {
	row := func(label, text string) {
		if text != "" {
			rows = append(rows, [2]string{label, text})
		}
	}
	if c := s.Call; c != nil {
		facts := phrases{fmt.Sprintf("%s with %s", c.Type, p.names(c.With...)), string(c.State)}
		facts.list("calling as", p.names(c.Alias))
		facts.add(c.FullDuplex, "full duplex")
		facts.add(c.MicrophoneOpen, "MICROPHONE OPEN")
		row("call", facts.String())
		row("", fmt.Sprintf("MEPP %s, MEPC %s, MPEA %s", c.MEPP, c.MEPC, c.MPEA))
	}
	if len(s.Redialling) > 0 {
		row("call", "EMERGENCY; still trying "+p.names(s.Redialling...))
	}
	row("last call", s.LastCall)
	for _, b := range s.CallBacks {
		facts := phrases{p.names(b.From), b.Urgency + " urgency"}
		facts.list("asked at", b.Time)
		row("call back", facts.String())
	}
	for _, r := range s.Requests {
		row("request", strings.TrimSuffix(fmt.Sprintf("%s for %s: %s: %s", r.Service, p.names(r.To), r.Outcome, r.Reason), ": "))
	}
	row("aliases", p.names(s.Aliases...))
	row("talker's alias", p.names(s.HearingAlias))
	row("in the area of", p.names(s.AreaGroups...))
	return rows
}

// Package status puts a gateway's snapshot into words, the most urgent first.
package status

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"edged/cmd/edged/internal/plain"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// Print writes snapshot for a person.
func Print(w io.Writer, snapshot report.Snapshot) error {
	p := page{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0), snapshot.Domain}
	health := "ready"
	if !snapshot.Healthy {
		health = "NOT READY"
	}
	p.line(fmt.Sprintf("%s (%s) is %s, on %s", snapshot.Gateway, snapshot.Domain, health, strings.Join(snapshot.Listening, " and ")))
	p.emergencies(snapshot.Groups)
	p.faults("Faults", snapshot.Faults)
	p.faults("Warnings", snapshot.Warnings)
	p.configuration(snapshot.Config)
	p.links(snapshot.Groups)
	if snapshot.Cab != nil {
		p.cab(snapshot.Cab)
	}
	p.privateCalls(snapshot.PrivateCalls)
	p.radios(snapshot.Radios)
	p.merges(snapshot.Groups)
	p.groups(snapshot.Groups)
	p.users(snapshot.Users)
	p.aliases(snapshot.Aliases)
	p.whereabouts(snapshot.Whereabouts)
	return p.out.Flush()
}

type page struct {
	out    *tabwriter.Writer
	domain string
}

func (p page) line(cells ...string) {
	for i, cell := range cells {
		cells[i] = plain.Text(cell)
	}
	fmt.Fprintln(p.out, strings.TrimRight(strings.Join(cells, "\t"), "\t"))
}

// section prints nothing when it has no rows.
func (p page) section(title string, rows [][2]string) {
	if len(rows) == 0 {
		return
	}
	p.line()
	p.line(title)
	for _, row := range rows {
		p.line("  "+row[0], row[1])
	}
}

// names leaves out the gateway's own domain.
func (p page) names(ids ...settings.ID) string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = strings.TrimSuffix(strings.TrimPrefix(string(id), "sip:"), "@"+p.domain)
	}
	return strings.Join(names, ", ")
}

// phrases joins facts, each of which is left out when it has nothing to say.
type phrases []string

func (ps *phrases) add(when bool, phrase string) {
	if when {
		*ps = append(*ps, phrase)
	}
}

func (ps *phrases) list(label, names string) { ps.add(names != "", label+" "+names) }

func (ps phrases) String() string { return strings.Join(ps, "; ") }

func (p page) emergencies(groups []report.Group) {
	var rows [][2]string
	for _, g := range groups {
		if g.Urgency == report.Emergency || g.Urgency == report.ImminentPeril {
			facts := phrases{strings.ToUpper(string(g.Urgency))}
			facts.list("raised by", p.names(g.RaisedBy...))
			rows = append(rows, [2]string{p.names(g.ID), facts.String()})
		}
		for _, alert := range g.Alerts {
			rows = append(rows, [2]string{p.names(g.ID), fmt.Sprintf("ALERT from %s, raised %s ago; %s; received by %s",
				p.names(alert.User), age(alert.AgeSeconds), alert.Position, cmp.Or(p.names(alert.ReceivedBy...), "NOBODY YET"))})
		}
	}
	p.section("Emergencies", rows)
}

func age(seconds int64) string {
	switch minutes := seconds / 60; {
	case minutes < 2:
		return fmt.Sprintf("%d s", seconds)
	case minutes < 120:
		return fmt.Sprintf("%d min", minutes)
	default:
		return fmt.Sprintf("%d h %d min", minutes/60, minutes%60)
	}
}

func (p page) faults(title string, faults []report.Fault) {
	var rows [][2]string
	for _, fault := range faults {
		rows = append(rows, [2]string{string(fault.Code), fault.Message}, [2]string{"", "Remedy: " + fault.Remedy})
	}
	p.section(title, rows)
}

func (p page) cab(c *report.Cab) {
	state := phrases{string(c.Talk)}
	state.add(c.Talk == report.Queued && c.QueuePosition > 0, fmt.Sprintf("number %d in the queue", c.QueuePosition))
	state.add(len(c.Hearing) > 0, "hearing "+p.names(c.Hearing...)+" on "+p.names(c.HearingGroup))
	state.add(!c.Ready, "NOT READY")
	state.add(c.PreEstablished, "pre-established session")

	group := phrases{p.names(c.Group)}
	group.add(c.TalkGroup != "" && c.TalkGroup != c.Group, "a press goes to "+p.names(c.TalkGroup))
	group.list("scanning", p.names(c.Scan...))

	rows := [][2]string{
		{"state", state.String()}, {"selected", group.String()},
		{"volume", fmt.Sprintf("%d of %d", c.Volume, settings.MaxVolume)},
		{"lamps", lamps(c.Lamps)}, {"emergency", p.ownEmergency(c.Emergency)},
	}
	if c.Position != nil {
		rows = append(rows, [2]string{"position", c.Position.String()})
	}
	rows = append(rows, p.cabServices(&c.Services)...)
	for _, g := range c.Groups {
		facts := phrases{"affiliated"}
		if !g.Affiliated {
			facts = phrases{"not affiliated"}
		}
		facts.add(g.LocalOnly, "LOCAL ONLY")
		facts.add(g.InCall, "in the call")
		facts.list("went ahead without", p.names(g.Missing...))
		facts.list("alert from", p.names(g.Alerts...))
		rows = append(rows, [2]string{"on " + p.names(g.ID), facts.String()},
			[2]string{"", fmt.Sprintf("MEG %s, MEGC %s", g.MEG, g.MEGC)},
			[2]string{"", fmt.Sprintf("MIG %s, MIGC %s", g.MIG, g.MIGC)})
	}
	p.section("Cab "+p.names(c.User), rows)
}

func (p page) ownEmergency(e report.CabEmergency) string {
	facts := phrases{"clear"}
	if e.Set {
		facts = phrases{"SET on " + p.names(e.Group), "received by " + cmp.Or(p.names(e.ReceivedBy), "NOBODY YET")}
	}
	return append(facts, "MEA "+string(e.MEA)).String()
}

func lamps(patterns map[hal.LampName]report.Pattern) string {
	var lit []string
	for _, name := range hal.LampNames() {
		if pattern := patterns[name]; pattern != "" && pattern != report.Off {
			lit = append(lit, string(name)+" "+string(pattern))
		}
	}
	return cmp.Or(strings.Join(lit, ", "), "all off")
}

func (p page) groups(groups []report.Group) {
	var rows [][2]string
	for _, g := range groups {
		facts, call := phrases{string(g.Type)}, g.Call
		facts.add(len(g.Constituents) > 0, "temporary")
		facts.list("merged into", p.names(g.MergedInto))
		if call == nil {
			rows = append(rows, [2]string{p.names(g.ID), append(facts, "no call").String()})
			continue
		}
		facts.list("call started by", p.names(call.Initiator))
		facts.add(call.Broadcast, "broadcast")
		facts.add(call.SettingUp, "being set up")
		rows = append(rows, [2]string{p.names(g.ID), facts.String()})
		for _, row := range [][2]string{
			{"talking", cmp.Or(p.names(call.Talkers...), "nobody")}, {"queue", p.names(call.Queue...)},
			{"in the call", p.names(call.Participants...)}, {"invited", p.names(call.Invited...)}, {"MISSING", p.names(call.Missing...)},
		} {
			if row[1] != "" {
				rows = append(rows, [2]string{"", row[0] + ": " + row[1]})
			}
		}
	}
	p.section("Groups", rows)
}

func (p page) users(users []report.User) {
	var rows [][2]string
	for _, u := range users {
		name := p.names(u.ID)
		if u.Name != "" {
			name += " (" + u.Name + ")"
		}
		if len(u.Devices) == 0 {
			rows = append(rows, [2]string{name, "not registered"})
		}
		for _, device := range u.Devices {
			facts := phrases{"on " + cmp.Or(p.names(device.Affiliated...), "no group")}
			facts.list("at", device.Contact)
			facts.add(device.PreEstablished, "pre-established session")
			rows, name = append(rows, [2]string{name, facts.String()}), ""
		}
	}
	p.section("Users", rows)
}

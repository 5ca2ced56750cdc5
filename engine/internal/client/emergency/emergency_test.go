package emergency

import (
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// The tables are written from TS 24.379 6.2.8.1, and number the states as its
// drafts do: 3 is confirm-pending. Cancel-pending, which they leave out, is 4.
var (
	meg  = []report.GroupState{report.NoEmergency, report.InProgress, report.ConfirmPending, report.CancelPending}
	mig  = []report.GroupState{report.NoPeril, report.InProgress, report.ConfirmPending, report.CancelPending}
	megc = []report.GroupCallState{report.EmergencyCapable, report.EmergencyRequested, report.EmergencyGranted}
	migc = []report.GroupCallState{report.PerilCapable, report.PerilRequested, report.PerilGranted}
	mea  = []report.AlertState{report.NoAlert, report.AlertConfirmPending, report.AlertInitiated, report.AlertCancelPending}
)

// values holds the number of each state, and of each indication in a body.
// SET and the indications E, A and I are 1 for false and 2 for true; 0 is absent.
type values map[string]int

var flags = []body.Flag{body.Absent, body.False, body.True}

func (v values) machines() (*User, *Group) {
	return &User{Set: v["SET"] == 2, MEA: mea[v["MEA"]-1]},
		&Group{MEG: meg[v["MEG"]-1], MEGC: megc[v["MEGC"]-1], MIG: mig[v["MIG"]-1], MIGC: migc[v["MIGC"]-1]}
}

func (v values) info() body.Info {
	return body.Info{Emergency: flags[v["E"]], Alert: flags[v["A"]], Peril: flags[v["I"]]}
}

// parse reads "MEG=2 A=true" and "MEGC=2,3".
func parse(t *testing.T, text string) map[string][]int {
	words := strings.NewReplacer("absent", "0", "false", "1", "true", "2")
	terms := map[string][]int{}
	for term := range strings.FieldsSeq(words.Replace(text)) {
		name, list, _ := strings.Cut(term, "=")
		for item := range strings.SplitSeq(list, ",") {
			n, err := strconv.Atoi(item)
			if err != nil {
				t.Fatalf("%q: %v", text, err)
			}
			terms[name] = append(terms[name], n)
		}
	}
	return terms
}

// every returns each combination of the six states, and of what more names.
func every(t *testing.T, more string) []values {
	all := []values{{}}
	for name, numbers := range parse(t, "SET=1,2 MEA=1,2,3,4 MEG=1,2,3,4 MEGC=1,2,3 MIG=1,2,3,4 MIGC=1,2,3 "+more) {
		var next []values
		for _, v := range all {
			for _, n := range numbers {
				wider := maps.Clone(v)
				wider[name] = n
				next = append(next, wider)
			}
		}
		all = next
	}
	return all
}

func (v values) meets(condition map[string][]int) bool {
	for name, numbers := range condition {
		if !slices.Contains(numbers, v[name]) {
			return false
		}
	}
	return true
}

// A step sets what then names if the state before the event meets when.
type step struct{ when, then string }

type event struct {
	name string
	// inputs lists the indications that are received.
	inputs string
	// do returns the body that is sent, if any.
	do    func(u *User, g *Group, received body.Info) body.Info
	steps []step
}

const anyBody = "E=0,1,2 A=0,1,2 I=0,1,2"

var events = []event{
	{
		name: "6.2.8.1.1 with an alert",
		do:   func(u *User, g *Group, _ body.Info) body.Info { return u.Call(g, true) },
		steps: []step{
			{"", "SET=true sendE=true"},
			{"MEGC=1", "MEGC=2"},
			{"MEA=1", "sendA=true MEA=2"},
			{"MEA=2,3,4", "sendA=false"}, // the published form; the draft sends none
			{"MEG=1,3,4", "MEG=3"},
		},
	},
	{
		name:  "6.2.8.1.1 with no alert",
		do:    func(u *User, g *Group, _ body.Info) body.Info { return u.Call(g, false) },
		steps: []step{{"", "SET=true sendE=true sendA=false"}, {"MEGC=1", "MEGC=2"}, {"MEG=1,3,4", "MEG=3"}},
	},
	{
		name:  "an imminent-peril call",
		do:    func(_ *User, g *Group, _ body.Info) body.Info { return g.CallPeril() },
		steps: []step{{"", "sendI=true"}, {"MIGC=1", "MIGC=2"}, {"MIG=1,3,4", "MIG=3"}},
	},
	{
		name: "6.2.8.1.4", inputs: anyBody,
		do: silently((*User).Accepted),
		steps: []step{
			{"MEGC=2,3", "MEG=2 MEGC=3 MIGC=1 MIG=1"},
			{"MEGC=2,3 MEA=2 A=false", "MEA=1"},
			{"MEGC=2,3 MEA=2 A=true,absent", "MEA=3"},
			// Step 1 has just cleared MIGC, so step 2 is for MEGC 1 alone.
			{"MEGC=1 MIGC=2,3 I=true,absent", "MIGC=3 MIG=2"},
			{"MEGC=1 MIGC=2,3 I=false E=true", "MIG=1 MIGC=1 MEG=2"},
			// The draft is silent on these two. The server's word is taken.
			{"MEGC=1 MIGC=2,3 I=false E=false,absent", "MIG=1 MIGC=1"},
			{"MEGC=1 MIGC=2,3 I=false E=false", "MEG=1"},
		},
	},
	{
		name: "6.2.8.1.5", inputs: anyBody,
		do: silently((*User).Refused),
		steps: []step{
			{"MEGC=2,3", "MEGC=1"},
			{"MEGC=2,3 MEG=3", "MEG=1"},
			{"MEGC=2,3 A=true", "MEA=3"},
			{"MEGC=2,3 A=false", "MEA=1"},
			{"MEGC=2,3 A=absent MEA=2", "MEA=1"},
			{"MIGC=2,3", "MIG=1 MIGC=1"},
		},
	},
	{
		name: "a request from the server", inputs: anyBody,
		do: silently(func(_ *User, g *Group, info body.Info) { g.Told(info) }),
		steps: []step{
			{"E=true", "MEG=2 MIG=1 MIGC=1"},
			{"E=false MEGC=1,3", "MEG=1 MEGC=1"},
			{"E=false,absent I=true", "MIG=2"},
			{"E=false,absent I=false", "MIG=1 MIGC=1"},
		},
	},
	{
		name:  "the call ends",
		do:    silently(func(_ *User, g *Group, _ body.Info) { g.CallEnded() }),
		steps: []step{{"MEGC=3", "MEGC=1"}, {"MIGC=1,3", "MIG=1 MIGC=1"}},
	},
	{
		name:  "cancelling an emergency",
		do:    func(_ *User, g *Group, _ body.Info) body.Info { return g.Cancel() },
		steps: []step{{"", "sendE=false MEG=4"}},
	},
	{
		name:  "cancelling imminent peril",
		do:    func(_ *User, g *Group, _ body.Info) body.Info { return g.CancelPeril() },
		steps: []step{{"", "sendI=false MIG=4"}},
	},
	{
		name:  "a cancellation is accepted",
		do:    silently(func(_ *User, g *Group, _ body.Info) { g.CancelAnswered(true) }),
		steps: []step{{"MEG=4", "MEG=1 MEGC=1"}, {"MEG=1,2,3 MIG=4", "MIG=1 MIGC=1"}},
	},
	{
		name:  "a cancellation is refused",
		do:    silently(func(_ *User, g *Group, _ body.Info) { g.CancelAnswered(false) }),
		steps: []step{{"MEG=4", "MEG=2"}, {"MEG=1,2,3 MIG=4", "MIG=2"}},
	},
	{
		name:  "an alert by itself",
		do:    func(u *User, _ *Group, _ body.Info) body.Info { return u.Alert() },
		steps: []step{{"", "SET=true MEA=2 sendA=true"}},
	},
	{
		name:  "cancelling an alert",
		do:    func(u *User, _ *Group, _ body.Info) body.Info { return body.Info{Alert: u.CancelAlert()} },
		steps: []step{{"", "MEA=4 sendA=false"}},
	},
	{
		name: "the verdict on an alert, which leaves the emergency state", inputs: "A=false,true",
		do:    silently(func(u *User, _ *Group, info body.Info) { u.AlertStands(info.Alert == body.True) }),
		steps: []step{{"A=true", "MEA=3"}, {"A=false", "MEA=1"}},
	},
}

func silently(do func(*User, *Group, body.Info)) func(*User, *Group, body.Info) body.Info {
	return func(u *User, g *Group, info body.Info) body.Info {
		do(u, g, info)
		return body.Info{}
	}
}

// Whatever no step sets must stay as it was.
func TestEveryEventInEveryState(t *testing.T) {
	for _, e := range events {
		t.Run(e.name, func(t *testing.T) {
			var whens, thens []map[string][]int
			for _, s := range e.steps {
				whens, thens = append(whens, parse(t, s.when)), append(thens, parse(t, s.then))
			}
			for _, before := range every(t, e.inputs) {
				after := maps.Clone(before)
				for i := range e.steps {
					if before.meets(whens[i]) {
						for name, numbers := range thens[i] {
							after[name] = numbers[0]
						}
					}
				}
				u, g := before.machines()
				sent := e.do(u, g, before.info())
				wantUser, wantGroup := after.machines()
				wantSent := values{"E": after["sendE"], "A": after["sendA"], "I": after["sendI"]}.info()
				if *u != *wantUser || *g != *wantGroup || !reflect.DeepEqual(sent, wantSent) {
					t.Fatalf("from %v:\n got %+v %+v %+v\nwant %+v %+v %+v", before, *u, *g, sent, *wantUser, *wantGroup, wantSent)
				}
			}
		})
	}
}

// The first row that a state meets decides. 6.2.8.1.2 asks for both priorities
// while a granted call is being cancelled, and the cancellation wins.
func TestResourcePriorityInEveryState(t *testing.T) {
	configured := settings.DefaultEmergency()
	rows := []struct {
		when string
		want settings.ResourcePriority
	}{
		{"MEG=4", configured.NormalPriority},
		{"MEGC=2,3", configured.Priority},
		{"MEG=2", configured.Priority},
		{"MIG=2,3", configured.PerilPriority}, // 10.1.2.2.2.1 step 6
		{"", configured.NormalPriority},
	}
	for _, state := range every(t, "") {
		_, g := state.machines()
		for _, row := range rows {
			if state.meets(parse(t, row.when)) {
				if got := g.Priority(&configured); got != row.want {
					t.Fatalf("%v: %s, want %s", state, got, row.want)
				}
				break
			}
		}
	}
}

func TestEveryMachineStartsInStateOne(t *testing.T) {
	u, g := values{"SET": 1, "MEA": 1, "MEG": 1, "MEGC": 1, "MIG": 1, "MIGC": 1}.machines()
	if NewUser() != *u || NewGroup() != *g {
		t.Errorf("%+v %+v, want %+v %+v", NewUser(), NewGroup(), *u, *g)
	}
}

package fleet

import (
	"reflect"
	"strings"
	"testing"

	. "edged/cmd/edged/internal/fleet/fleettest" //nolint:staticcheck // it is these tests' vocabulary
)

func TestLayersCombineAndErrorsNameTheirOwnLine(t *testing.T) {
	f := newFleet(t, 1, "trial: 1m")
	Must(f.Build(0))
	Write(t, f.path(vehiclesFile), "vehicle,tags,radio\nv0,North,r7\nv1,,r8\n")
	Write(t, f.path(usersFile), "id,password,groups,tags\nbob,${bob},first,north\ncy,x,first,\n")
	Write(t, f.private(secretsFile), "bob: hidden\n")
	Write(t, f.path(tagsDir, "north.yaml"), "users: [{id: '${radio}'}, {id: ann, password: hidden}]\ngroups: [{id: first, members+: ['${radio}']}]\n")
	Write(t, f.path(vehiclesDir, "v0.yaml"), "users: [{id: cy, remove: true}]\nlimits: {calls: 9}\n")
	var out strings.Builder
	Must(0, f.Diff(&out, 0))
	if want := "v0\n  ~ groups.first.members: +r7 +bob\n  ~ limits.calls: 200 -> 9\n  + users.bob\n  + users.r7\n  ~ users.ann.password: a new secret\n\n" +
		"v1\n  + new in the fleet\n\nAll are valid. 2 of 2 would change (against release 1).\n"; out.String() != want {
		t.Errorf("got:\n%swant:\n%s", &out, want)
	}

	Write(t, f.path(vehiclesDir, "v1.yaml"), "\nlimits: {calls: many}\n")
	if _, err := f.Build(0); err == nil || !strings.Contains(err.Error(), "v1.yaml:2: limits.calls") || len(Must(f.serials())) != 1 {
		t.Errorf("a build with one bad vehicle: %v", err)
	}
}

func TestASheetOfUsersWithAStrayColumnOrNoRowsIsExplained(t *testing.T) {
	f, warnings := newFleet(t, 1, "trial: 1m"), ""
	f.Warn = func(text string) { warnings += text }
	Write(t, f.path(usersFile), "id,Shoe size\nbob,44\n")
	if _, err := f.results(); err == nil || !strings.Contains(err.Error(), "start its heading with x-") {
		t.Errorf("a stray column: %v", err)
	}
	Write(t, f.path(usersFile), "id,X-Shoe size\nbob,44\n")
	if users := Must(f.results())[0].config.Gateway.Users; len(users) != 2 {
		t.Errorf("with a column of one's own, the users are %v", users)
	}
	Write(t, f.path(usersFile), "id,name\n")
	if Must(f.results()); !strings.Contains(warnings, "users.csv:1: there are headings and no users") {
		t.Errorf("no rows: %q", warnings)
	}
}

func TestAnOverrideMayBeEmpty(t *testing.T) {
	f := newFleet(t, 1, "trial: 1m")
	for _, text := range []string{"", "# nothing yet\n", "{}\n"} {
		override(t, f, text)
		if _, err := f.results(); err != nil {
			t.Errorf("%q: %v", text, err)
		}
	}
}

var savedSheets = []string{
	"id,name\n007,\"Zoë, M\"\n",
	"\ufeffID;Name;;\r\n007;Zoë, M;;\r\n;;;\r\n",
	"sep=;\nCrew list;\n\n User ID ;name\n=\"007\";Zo\xeb, M\n",
	"name\tid\nZoë, M\t007\u00a0\nname\tid\n",
}

func TestSheetsReadAlikeHoweverTheyWereSaved(t *testing.T) {
	for _, text := range savedSheets {
		var n notes
		s := readSheet("f", []byte(text), []string{"id", "user_id"}, &n)
		if len(n.problems) > 0 || len(s.rows) != 1 || !reflect.DeepEqual(s.rows[0].cells, map[string]string{"id": "007", "name": "Zoë, M"}) {
			t.Errorf("%q gives %v, %v", text, s.rows, n.problems)
		}
	}
	for _, text := range []string{"id,name\nann,A,B\n", "id,name\n1.23457E+11,A\n", "id,name\n,A\n", "id,id\na,b\n", "who\nann\n", "id,priority\nann,5\nTotal,5\n"} {
		var n notes
		if readSheet("f", []byte(text), []string{"id"}, &n); len(n.problems) == 0 {
			t.Errorf("%q is taken", text)
		}
	}
}

func FuzzSheet(f *testing.F) {
	for _, text := range savedSheets {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, r := range readSheet("f", data, []string{"id"}, new(notes)).rows {
			if r.cells["id"] == "" {
				t.Errorf("a row has no id: %v", r)
			}
		}
	})
}

package config

import (
	"errors"
	"strings"
	"testing"

	"edged/board/document"
)

// The test cases start on line 4. crew takes lines 4 and 5.
const (
	head = least + "x-note: padding\n"
	crew = "users: [{id: ann}, {id: bob}]\ngroups: [{id: red, members: [ann]}, {id: blue, members: [ann, bob]}, {id: grey, members: bob}]\n"
	team = "users: [{id: ann}, {id: bob}, {id: cab}]\ngroups:\n- id: red\n  members: [ann, bob]\n  "
	// far takes line 4.
	far = "peers: [{name: far, domain: far.example, address: udp://192.0.2.1}, {name: near, secret: s}]\n"
)

func problemsOf(content string) document.Problems {
	_, err := Parse("testdata/f", []byte(content))
	problems, _ := errors.AsType[document.Problems](err)
	return problems
}

func TestEachFaultGivesOneProblemWithLineAndRemedy(t *testing.T) {
	for _, c := range []struct {
		content string
		line    int
		want    string
	}{
		{"usres: []", 4, `Did you mean "users"?`},
		{"sip: 5060", 4, "expected keys"},
		{"sip: {listen: []}", 4, "the list is empty"},
		{"sip: {listen: 127.0.0.1:5060}", 4, "does not start with udp://"},
		{"sip: {listen: udp://router:5060}", 4, "no valid IP address"},
		{"sip: {listen: udp://127.0.0.1:70000}", 4, "no valid IP address"},
		{"sip: {listen: [udp://localhost, udp://127.0.0.1:5060]}", 4, "listed twice"},
		{"sip: {listen: udp://127.0.0.1:20001}", 4, "inside media.ports"},
		{"sip: {session_interval: 89s}", 4, "from 1m30s to 24h"},
		{"sip: {dscp: 64}", 4, "from 0 to 63"},
		{"console: {listen: 127.0.0.1:5060}", 4, "both use TCP port 5060"},
		{"console: {listen: 8080}", 4, "not an IP address and a port"},
		{"console: {token: ' a'}", 4, "with a space"},
		{"media: {ports: 3000-2000}", 4, "not a range"},
		{"media: {ports: 60000-70000}", 4, "not a range"},
		{"media: {ports: 2001-2004}", 4, "no room for a call"},
		{"emergency: {hold: 1}", 4, "Write 1s for seconds"},
		{"emergency: {hold: never}", 4, "not a length of time"},
		{"emergency: {time_limit: 0s}", 4, "write never"},
		{"emergency: {time_limit: -1s}", 4, "not a length of time"},
		{"emergency: {priority: mcpttp.16}", 4, "not a resource priority"},
		{"position: {source: somewhere}", 4, "not a position source"},
		{"position: {source: 'nmea+tcp://ann:hush@host:1'}", 4, "ann:…@host"},
		{"sim: {microphone: version1.yaml}", 4, "readable WAV"},
		{"sim: {microphone: a.wav, speaker: a.wav}", 4, "would overwrite"},
		{"sim: {speaker: nowhere/a.wav}", 4, "there is no folder"},
		{"users: [{name: Ann}]", 4, "users.id is missing"},
		{"users: [{id: Ann Example}]", 4, "is not an id"},
		{"users: [{id: mcptt}]", 4, "service identity"},
		{"users:\n- id: ann\n- id: sip:ann@EXAMPLE.org", 6, "already the id on line 5"},
		{"users: [{id: a, name: \"a\\r\\nVia: b\"}]", 4, "line break"},
		{"users: [{id: a, allow: [preempt], deny: [pre-empt]}]", 4, "both allowed and denied"},
		{"users: [{id: a, allow: [cancel-alerts]}]", 4, `Did you mean "cancel-alert"?`},
		{"users: [{id: a, affiliate: [rde]}]\ngroups: [{id: red, members: a}]", 4, `Did you mean "red"?`},
		{"users: [{id: a, affiliate: [red]}]\ngroups: [{id: red}]", 4, `"a" is not a member of "red"`},
		{"users: [{id: a, peril_groups: [red]}]\ngroups: [{id: red}]", 4, "not a member"},
		{"users: [{id: a, affiliate: [b, c], max_affiliations: 1}]\ngroups: [{id: b, members: a}, {id: c, members: a}]", 4, "fewer than the 2 groups"},
		{"users: [{id: a}]\ngroups: [{id: a}]", 5, "also the id of the user on line 4"},
		{"groups:\n- id: a\n- id: a", 6, "already the id"},
		{"users: [{id: ann}]\ngroups:\n- id: red\n  members:\n  - ann\n  - anne", 9, `unknown user "anne"`},
		{"users: [{id: a}, {id: b}]\ngroups:\n- id: red\n  members: a, b", 7, "in brackets"},
		{team + "required: [cab]", 8, "not a member"},
		{team + "receive_only: [eve]", 8, "unknown user"},
		{team + "member_priorities: {cab: 1}", 8, "not a member"},
		{team + "member_priorities: {ann: 256}", 8, "from 0 to 255"},
		{team + "minimum_to_start: 2", 8, "at most 1 besides the caller"},
		{team + "minimum_affiliated: 3", 8, "never be met"},
		{team + "max_participants: 1", 8, "no listener"},
		{crew + "cab: {group: red}", 6, "cab.user is missing"},
		{crew + "cab: {user: anne}", 6, "unknown user"},
		{crew + "cab: {user: bob, group: red}", 6, "not a member"},
		{crew + "cab: {user: ann, scan: [grey]}", 6, "not a member"},
		{crew + "cab: {user: ann, group: red, groups: [blue]}", 6, "not among cab.groups"},
		{crew + "cab: {user: ann, server: udp://192.0.2.1}", 6, "has no password"},
		{crew + "cab: {user: ann, server: udp://0.0.0.0}", 6, "cannot be called"},
		{"users: [{id: a}]\ncab: {user: a}", 5, "member of no group"},
		{"peers: [{name: a}]", 4, "peers.address is missing"},
		{"peers: [{name: a, auth: secret}]", 4, "peers.secret is missing"},
		{"peers: [{name: a, address: http://b}]", 4, "does not start with udp://"},
		{"peers: [{name: a, secret: s, mutual_aid: full}]", 4, "none, untrusted, trusted"},
		{"peers:\n- {name: a, secret: s}\n- {name: A, secret: s}", 6, "already the peer on line 5"},
		{"peers: [{name: ~self, secret: s}]", 4, "Take the ~ out"},
		{"peers: [{name: a, address: udp://gw.example.org}]", 4, "no valid IP address"},
		{"peers: [{name: a, address: tls://192.0.2.1}]\ntls: {certificate: a, key: b}", 5, "tls.authority is missing"},
		{"peers: [{name: a, address: udp://192.0.2.1, require_protection: yes}]", 4, "needs TLS"},
		{far + "groups: [{id: a, links: far, require_protection: yes}]", 5, "links only over TLS"},
		{"groups: [{id: a, require_protection: yes}, {id: b}, {id: t, constituents: [a, b]}]", 4, "only some of these"},
		{"peers: [{name: a, address: udp://0.0.0.0}]", 4, "cannot be called"},
		{"peers: [{name: a, secret: s, groups: [red]}]", 4, "unknown group"},
		{"peers: [{name: a, secret: s, groups: []}]", 4, "the list is empty"},
		{"peers:\n- {name: a, address: udp://192.0.2.1}\n- {name: b, address: tcp://192.0.2.1:5060}", 6, "already trusted as the peer on line 5"},
		{"users: [{id: gateway~far}]", 4, "Take the ~ out"},
		{far + "groups: [{id: a, links: [fra]}]", 5, `Did you mean "far"?`},
		{far + "groups: [{id: a, links: [near]}]", 5, "no address to dial"},
		{far + "groups: [{id: a, links: [{group: b}]}]", 5, "groups.links.peer is missing"},
		{far + "groups: [{id: a, links: [{peer: far, grop: b}]}]", 5, `Did you mean "group"?`},
		{far + "groups: [{id: a, links: [{peer: far, group: b~c}]}]", 5, "Take the ~ out"},
		{far + "groups: [{id: a, links: [{peer: far, group: b@example.org}]}]", 5, "is not in far.example"},
		{far + "groups: [{id: a, links: [far, {peer: far, group: a}]}]", 5, "listed twice"},
		{"peers: [{name: p, auth: certificate, address: tcp://192.0.2.1}]\ntls: {certificate: a, key: b, authority: c}", 4, "only over TLS"},
		{far + "groups: [{id: a}, {id: t, constituents: [a]}]", 5, "at least two"},
		{far + "groups: [{id: a}, {id: t, constituents: [a, b]}]", 5, `unknown group "b"`},
		{far + "groups: [{id: a}, {id: t, constituents: [a, b@other.example]}]", 5, "unknown group"},
		{far + "groups: [{id: a}, {id: t, constituents: [a, t]}]", 5, "itself a temporary group"},
		{far + "groups: [{id: a, links: far}, {id: t, constituents: [a, b@far.example]}]", 5, "has a standing link"},
		{far + "groups: [{id: a}, {id: t, constituents: [a, b@far.example], links: far}]", 5, "links: a temporary group has none"},
		{far + "groups: [{id: a}, {id: t, constituents: [a, b@far.example], members: u@far.example}]", 5, "members: a temporary group has none"},
		{far + "groups: [{id: a, members: [u]}]", 5, "unknown user"},
		{far + "groups: [{id: a, members: [u@far.example], required: [v@far.example]}]", 5, "not a member"},
		{crew + "radios: [{user: bob, group: red}]", 6, "not a member"},
		{crew + "radios: [{user: ann, group: red, codes: {emergency: 9}}]", 6, "not a DTMF code"},
		{crew + "radios: [{user: ann, group: red, codes: {emergency: 911, cancel: 11}}]", 6, "part of the other"},
		{crew + "cab: {user: ann}\nphones: [{user: ann}]", 7, "already the user of the cab"},
		{crew + "radios: [{user: bob}]", 6, "radios.group is missing"},
		{crew + "cab: {user: ann}\nradios: [{user: ann, group: red}]", 7, "already the user of the cab"},
	} {
		got := problemsOf(head + c.content)
		if len(got) != 1 || got[0].Line != c.line || got[0].Remedy == "" || !strings.Contains(got.Error(), c.want) {
			t.Errorf("%s\nwant %q on line %d, got\n%v", c.content, c.want, c.line, got)
		}
	}
}

func TestFaultsOfTheFileAsAWhole(t *testing.T) {
	for content, want := range map[string]string{
		"version: 2\nnew: key":                                 "reads only up to version 1",
		"gateway: {name: g, domain: d}":                        "version is missing",
		"<group/>":                                             "edged import",
		"version: 1\ngateway: {name: '', domain: d}":           "gateway.name: is empty",
		"version: 1\ngateway: {name: g, domain: a b}\n" + crew: "not a domain name",
		"version: 1\ngateway: {name: ann, domain: d, board: sin}\ncab:\n" + crew: `Did you mean "sim"?`,
	} {
		if got := problemsOf(content); len(got) != 1 || !strings.Contains(got.Error(), want) {
			t.Errorf("%s\nwant %q, got\n%v", content, want, got)
		}
	}
	if _, err := Load("testdata/absent.yaml"); err == nil || !strings.HasPrefix(err.Error(), "testdata/absent.yaml: no such file") {
		t.Errorf("got %v", err)
	}
}

func TestAllProblemsComeAtOnce(t *testing.T) {
	var lines []int
	for _, p := range problemsOf("groups: [{id: a, members: [b]}]\nemergency: {hold: 2}\ncolour: red\n" + least) {
		lines = append(lines, p.Line)
	}
	expect(t, lines, []int{1, 2, 3})
}

func TestWarnings(t *testing.T) {
	for content, want := range map[string]string{
		"users: [{id: a, password: '********'}]":                                     "the mask",
		"groups: [{id: a}]":                                                          "no members",
		"tls: {certificate: a, key: b}":                                              "TLS will not work",
		team + "exclusive: yes":                                                      "without constituents",
		far + team + "links: far\nsip: {listen: udp://localhost}":                    "cannot leave this machine",
		far + team + "links: far\nsip: {listen: [udp://192.0.2.9, tcp://192.0.2.9]}": "ever not 192.0.2.9",
		far + team + "links: far\nsip: {listen: tcp://0.0.0.0}":                      "no UDP socket",
		"floor: {end_of_media: never}":                                               "keeps the floor",
		team + "max_talkers: 3":                                                      "no effect in this floor mode",
		team + "disabled: yes\ncab: {user: ann}":                                     "disabled group",
		team + "emergency_calls: no\n  emergency_alerts: no\ncab: {user: ann}":       "neither a call nor an alert",
	} {
		got := mustParse(t, []byte(least+"console: {token: t}\n"+content)).Warnings
		if len(got) != 1 || got[0].Remedy == "" || !strings.Contains(got[0].Message, want) {
			t.Errorf("%s\nwant %q, got %v", content, want, got)
		}
	}
}

package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func TestAliasesAndAreasLoadAndAreWrittenBack(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "a.json"), []byte(`{"type": "Polygon", "coordinates": [[[1, 2], [3, 2], [3, 4]]]}`), 0o600); err != nil {
		t.Fatal(err)
	}
	parse := func(text string) (*Config, error) { return Parse(filepath.Join(dir, "gateway.yaml"), []byte(text)) }
	const head = "version: 1\ngateway: {name: g, domain: example.org}\nusers: [{id: a}, {id: b}]\ngroups: [{id: team, members: [a]}]\n"

	c, err := parse(head + "aliases: [{id: chief, users: [a], take_over: true}]\nareas: [{name: x, file: a.json, alert: true}, {name: y, file: a.json, group: team}]")
	if err != nil {
		t.Fatal(err)
	}
	if g := c.Gateway; !g.Aliases[0].TakeOver || g.Areas[1].Group.Name() != "team" || g.Areas[0].Polygons[0][0][1].Longitude != 3 {
		t.Errorf("got %+v and %+v", g.Aliases, g.Areas)
	}
	if again, err := parse(string(c.YAML())); err != nil || !reflect.DeepEqual(again.Gateway, c.Gateway) {
		t.Errorf("it does not come back as it was: %v\n%s", err, c.YAML())
	}

	for text, want := range map[string]string{
		"aliases: [{id: a, users: [a]}]":                             "already a user",
		"aliases: [{id: chief}]":                                     "who may hold it",
		"areas: [{name: x, file: a.json}]":                           "either raises alerts",
		"areas: [{name: x, file: a.json, alert: true, group: team}]": "either raises alerts",
		"areas: [{name: x, file: none.json, alert: true}]":           "no such file",
		"areas: [{name: x, file: a.json, group: team, users: [b]}]":  "not a member",
		"location: {interval: 100ms}":                                "under a second",
	} {
		if _, err := parse(head + text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", text, err, want)
		}
	}
}

func TestServicesMayNameUsersBeyondAPeer(t *testing.T) {
	const head = "version: 1\ngateway: {name: g, domain: example.org}\n"
	const peer = "peers: [{name: v, domain: example.org, secret: a-long-enough-secret, allow: [track]}]\n"
	const users = "users: [{id: a, private_calls_to: [far], private_calls_from: [b], answer_modes: [manual]}, {id: b}]\naliases: [{id: chief, users: [far]}]\n"
	c := mustParse(t, []byte(head+peer+users))
	a := c.Gateway.Users[0]
	if got := fmt.Sprint(a.PrivateCallsTo, a.PrivateCallsFrom, a.AnswerModes, c.Gateway.Aliases[0].Users, c.Gateway.Peers[0].Allow); got !=
		"[sip:far@example.org] [sip:b@example.org] [manual] [sip:far@example.org] [track]" {
		t.Errorf("got %s", got)
	}
	if again := mustParse(t, c.YAML()); !reflect.DeepEqual(again.Gateway, c.Gateway) {
		t.Errorf("it does not come back as it was:\n%s", c.YAML())
	}
	for text, want := range map[string]string{
		users: `unknown user "far"`,
		"users: [{id: a, answer_modes: [forced]}]": "automatic",
		"users: [{id: a, private_calls_to: []}]":   "empty",
	} {
		if _, err := Parse("gateway.yaml", []byte(head+text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", text, err, want)
		}
	}
}

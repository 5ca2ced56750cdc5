package config

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/goccy/go-yaml"

	"edged/board/document"
	"edged/engine/settings"
	"edged/hal/wav"
)

const least = "version: 1\ngateway: {name: g, domain: example.org}\n"

func mustLoad(t *testing.T, path string) *Config {
	t.Helper()
	c, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func mustParse(t *testing.T, content []byte) *Config {
	t.Helper()
	c, err := Parse("testdata/f", content)
	if err != nil {
		t.Fatalf("%v\nin\n%s", err, content)
	}
	return c
}

func mustRead(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func expect[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestStoredVersion1KeepsItsMeaning(t *testing.T) {
	id := func(name string) settings.ID { return settings.NewID(name, "coast.example.net") }
	want := settings.Default("rescue-2", "coast.example.net")
	want.SIP.Listen = []settings.Endpoint{
		{Transport: settings.UDP, Address: netip.MustParseAddrPort("127.0.0.1:5160")},
		{Transport: settings.TCP, Address: netip.MustParseAddrPort("[::1]:5161")},
	}
	want.Media.FirstPort, want.Media.LastPort = 31000, 31099
	want.Emergency.Hold, want.Emergency.TimeLimit = 1500*time.Millisecond, 20*time.Minute
	want.Cab = new(settings.DefaultCab(id("rescue-2"), id("harbour")))

	cab, medic, numbered, donor := settings.DefaultUser(id("rescue-2")), settings.DefaultUser(id("medic")), settings.DefaultUser(id("112")), settings.DefaultUser(id("marine-radio"))
	cab.Affiliate = []settings.ID{id("harbour")}
	medic.Name, medic.Password, medic.Priority, medic.Affiliate = "Duty medic", "stored-medic", 40, []settings.ID{id("harbour"), id("shore")}
	medic.Permissions = append(medic.Permissions, settings.CancelAlert, settings.PreEmpt)
	numbered.Password = "007"
	numbered.Permissions = []settings.Permission{settings.GroupCall, settings.PrivateCall, settings.EmergencyCall, settings.ImminentPeril, settings.FirstToAnswer, settings.CallBack}
	want.Users = []settings.User{cab, medic, numbered, donor}

	harbour, shore := settings.DefaultGroup(id("harbour"), settings.Prearranged), settings.DefaultGroup(id("shore"), settings.Chat)
	harbour.Members = []settings.Member{settings.DefaultMember(&cab), settings.DefaultMember(&medic), settings.DefaultMember(&numbered)}
	harbour.Members[1].Required, harbour.Members[2].ReceiveOnly = true, true
	harbour.AckTimeout, harbour.OnAckTimeout, harbour.MinimumToStart, harbour.MaxParticipants = 3*time.Second, settings.Abandon, 2, 12
	harbour.MaxDuration, harbour.HangTime, harbour.MaxTalkTime, harbour.EmergencyAlerts = 2*time.Hour, 45*time.Second, 20*time.Second, false
	shore.Members = []settings.Member{settings.DefaultMember(&medic), settings.DefaultMember(&donor)}
	want.Groups = []settings.Group{harbour, shore}
	want.Radios = []settings.Radio{settings.DefaultRadio()}
	want.Radios[0].User, want.Radios[0].Group, want.Radios[0].Port = donor.ID, shore.ID, "marine-radio"
	want.Peers = []settings.Peer{{
		Name: "port", Domain: "port.example.net", Auth: settings.ByAddress, MutualAid: settings.TrustedAid,
		Address: &settings.Endpoint{Transport: settings.TCP, Address: netip.MustParseAddrPort("127.0.0.1:5170")},
	}}

	c := mustLoad(t, "testdata/version1.yaml")
	expect(t, c.Gateway, want)
	expect(t, c.Console, Console{Listen: "127.0.0.1:8181", Token: "stored-token"})
	expect(t, c.Sim, Sim{Speaker: filepath.Join(c.Dir, "played.wav")})
	var warned []string
	for _, w := range c.Warnings {
		path, _, _ := strings.Cut(w.Message, ":")
		warned = append(warned, fmt.Sprint(w.Line, " ", path))
	}
	expect(t, warned, []string{"16 sim.microphone"})
}

func TestTheSameContentInAnyFormGivesTheSameSettings(t *testing.T) {
	for _, name := range []string{"testdata/version1.yaml", "testdata/everything.yaml"} {
		want := mustLoad(t, name)
		asJSON, err := yaml.YAMLToJSON(bytes.ReplaceAll(mustRead(t, name), []byte(" 007"), []byte(` "007"`)))
		if err != nil {
			t.Fatal(err)
		}
		windows := append([]byte("\ufeff"), bytes.ReplaceAll(mustRead(t, name), []byte("\n"), []byte("\r\n"))...)
		for _, content := range [][]byte{asJSON, windows, want.YAML()} {
			got := mustParse(t, content)
			got.Warnings = want.Warnings
			expect(t, got, want)
		}
	}
}

func TestJSONMasksSecretsAndLoadsAgain(t *testing.T) {
	printed := mustLoad(t, "testdata/everything.yaml").JSON()
	if bytes.Contains(printed, []byte("secret-")) || bytes.Count(printed, []byte(mask)) != 3 {
		t.Errorf("three secrets should be masked in\n%s", printed)
	}
	expect(t, string(mustParse(t, printed).JSON()), string(printed))
}

func TestOnlyVersionNameAndDomainAreRequired(t *testing.T) {
	c := mustParse(t, []byte(least))
	expect(t, c.Gateway, settings.Default("g", "example.org"))
	expect(t, c.Console, Console{Listen: "127.0.0.1:8080"})
	expect(t, string(c.YAML()), "version: 1\n\ngateway:\n  name: g\n  domain: example.org\n")
	if len(c.Warnings) != 1 || !strings.Contains(c.Warnings[0].Message, "API is closed") {
		t.Errorf("got warnings %v", c.Warnings)
	}
	if !bytes.Contains(c.JSON(), []byte(`"session_interval": "30m"`)) {
		t.Errorf("defaults are not filled in:\n%s", c.JSON())
	}
}

// unchanged names the fields that are equal in got and usual.
func unchanged(path string, got, usual reflect.Value) (paths []string) {
	if got.Kind() != reflect.Struct {
		if reflect.DeepEqual(got.Interface(), usual.Interface()) {
			return []string{path}
		}
		return nil
	}
	for i := range got.NumField() {
		paths = append(paths, unchanged(path+"."+got.Type().Field(i).Name, got.Field(i), usual.Field(i))...)
	}
	return paths
}

// A field that is added to package settings fails this until it has a key.
func TestEverySettingHasAKey(t *testing.T) {
	g := mustLoad(t, "testdata/everything.yaml").Gateway
	usualGroup := settings.DefaultGroup("", settings.Prearranged)
	usualGroup.Type = settings.Chat
	// No one group can have these and members too.
	g.Groups[0].Constituents, g.Groups[0].Exclusive = g.Groups[2].Constituents, g.Groups[2].Exclusive
	// Nor can a user have these and a password.
	g.Users[0].Digests = mustParse(t, fmt.Appendf([]byte(least), "users: [{id: a, password: {md5: %032d, sha-256: %064d}}]", 1, 1)).Gateway.Users[0].Digests
	// These need TLS to the first peer.
	strict := mustParse(t, []byte(least+"peers: [{name: p, secret: s, require_protection: yes}]\ngroups: [{id: a, require_protection: yes}]")).Gateway
	g.Groups[0].RequireProtection, g.Peers[0].RequireProtection = strict.Groups[0].RequireProtection, strict.Peers[0].RequireProtection
	identity := withIdentity(t).Gateway
	g.Tokens, g.XMLKeys = identity.Tokens, identity.XMLKeys
	for _, pair := range [][2]any{
		{g, settings.Default("", "")},
		{*g.Cab, settings.DefaultCab("", "")},
		{g.Users[0], settings.DefaultUser("")},
		{g.Groups[0], usualGroup},
		{g.Peers[0], basePeer(nil)},
		{g.Groups[0].Members[0], settings.DefaultMember(&settings.User{Priority: g.Users[0].Priority})},
	} {
		expect(t, unchanged(fmt.Sprintf("%T", pair[0]), reflect.ValueOf(pair[0]), reflect.ValueOf(pair[1])), nil)
	}
}

func TestFloorKeysReachTheirOwnTimers(t *testing.T) {
	const ms = time.Millisecond
	repeat := func(n int) settings.Repeat { return settings.Repeat{Interval: time.Duration(n) * ms, Sends: n} }
	expect(t, mustLoad(t, "testdata/everything.yaml").Gateway.Floor, settings.Floor{
		EndOfMedia: 1001 * ms, RevokeGrace: 1002 * ms, RetryAfter: 1003 * ms, DualEndOfMedia: 1004 * ms, DualTalkTime: 1005 * ms,
		ClientEndOfMedia: 1006 * ms, AcceptGrant: 1007 * ms, Idle: repeat(11), Revoke: repeat(12), Granted: repeat(13),
		Connect: repeat(14), Disconnect: repeat(15), Release: repeat(16), Request: repeat(17), QueuePosition: repeat(18),
	})
}

func TestTextThatLooksAlikeIsAlike(t *testing.T) {
	c := mustParse(t, []byte("version: 1\ngateway: {name: E\u0301quipe\u00a09, domain: d, board: SIM}"))
	expect(t, []string{c.Gateway.Name, c.Board}, []string{"Équipe 9", "sim"})
}

func TestCabDefaultsToItsUsersGroups(t *testing.T) {
	c := mustParse(t, []byte(least+"cab:\nusers: [{id: g}, {id: u}]\ngroups: [{id: a, members: u}, {id: b, members: g}, {id: c, members: [u, g]}]"))
	want := settings.DefaultCab("sip:g@example.org", "sip:b@example.org")
	want.Groups = append(want.Groups, "sip:c@example.org")
	expect(t, *c.Gateway.Cab, want)
}

func TestAChatGroupDropsAcknowledgedSetUp(t *testing.T) {
	const chat = least + "users: [{id: a}, {id: b}]\ngroups:\n- id: c\n  type: chat\n  members: [a, b]\n"
	with := mustParse(t, []byte(chat+"  required: a\n  ack_timeout: 1s\n  on_ack_timeout: abandon\n  minimum_to_start: 1\n"))
	without := mustParse(t, []byte(chat))
	expect(t, with.Gateway, without.Gateway)
	expect(t, len(with.Warnings), len(without.Warnings)+4)
}

func TestPathsStartAtTheFilesFolder(t *testing.T) {
	dir := t.TempDir()
	if err := wav.WriteFile(filepath.Join(dir, "in.wav"), make([]int16, 320)); err != nil {
		t.Fatal(err)
	}
	c, err := Parse(filepath.Join(dir, "f"), []byte(least+"sim: {microphone: in.wav, speaker: ./out.wav}"))
	if err != nil {
		t.Fatal(err)
	}
	expect(t, c.Sim, Sim{filepath.Join(dir, "in.wav"), filepath.Join(dir, "out.wav")})
}

func TestTemplateIsReadyToRunWithFreshSecrets(t *testing.T) {
	var secrets []string
	for _, name := range []string{"engine-7", "Löschzug #1: $CAB", "007", "crew", "MCPTT", "null", "救急"} {
		c := mustParse(t, Template(name, "example.org"))
		if c.Gateway.Name != name || c.Gateway.Cab == nil || c.Board != "sim" || len(c.Warnings) > 0 {
			t.Errorf("%s: got %+v", name, c)
		}
		secrets = append(secrets, c.Console.Token, c.Gateway.Users[1].Password, c.Gateway.Users[2].Password)
	}
	for i, s := range secrets {
		if len(s) < 26 || slices.Index(secrets, s) != i {
			t.Errorf("secret %q is short or used twice", s)
		}
	}
}

func TestSetFollowsTheFilesRules(t *testing.T) {
	c := Default("g", "example.org")
	if err := c.Set("floor.idle.interval", "2s"); err != nil {
		t.Error(err)
	}
	if err := c.Set("floor.idle.sends", "0"); err == nil || !strings.Contains(err.Error(), "from 1 to") {
		t.Errorf("got %v", err)
	}
	expect(t, c.Gateway.Floor.Idle, settings.Repeat{Interval: 2 * time.Second, Sends: 10})
}

// FuzzParse also holds that whatever loads can be written and loaded again.
func FuzzParse(f *testing.F) {
	f.Add(mustRead(f, "testdata/version1.yaml"))
	f.Add(mustRead(f, "testdata/everything.yaml"))
	f.Add([]byte(least + "cab:\nusers: [{id: g}, ~, x]\ngroups: [{id: a, members: g}]\npeers: a\nradios: [{}]"))
	f.Fuzz(func(t *testing.T, content []byte) {
		// Paths in the content must stay inside testdata.
		content = []byte(strings.NewReplacer("://", "://", "/", "", `\`, "", "..", "").Replace(string(content)))
		c, err := Parse("testdata/f", content)
		if err != nil {
			if _, ok := errors.AsType[document.Problems](err); !ok {
				t.Errorf("%T is not Problems", err)
			}
			return
		}
		expect(t, string(mustParse(t, c.YAML()).JSON()), string(c.JSON()))
	})
}

package importer

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"edged/board/document"
	"edged/cmd/edged/internal/config"
)

var (
	samples = []string{"harbour.xml", "medic.xml", "service.xml"}
	secret  = regexp.MustCompile(`(?m)(password|token): "?[a-z2-7]{26}"?$`)
)

func mustRead(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func mustWrite(t *testing.T, path, content string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
}

// edited returns a folder of the samples, each passed through edit.
func edited(t *testing.T, edit func(string) string) string {
	dir := t.TempDir()
	for _, name := range samples {
		mustWrite(t, filepath.Join(dir, name), edit(mustRead(t, "testdata/published/"+name)))
	}
	return dir
}

// run returns the file with its secrets hidden, and the notes.
func run(t *testing.T, options Options, paths ...string) (file, notes string) {
	t.Helper()
	result, err := Import(paths, options)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := config.Parse("f", result.YAML); err != nil {
		t.Fatal(err)
	}
	for _, n := range result.Notes {
		n.File = filepath.Base(n.File)
		notes += n.String() + "\n"
	}
	return secret.ReplaceAllString(string(result.YAML), "$1: SECRET"), notes
}

func TestPublishedDocuments(t *testing.T) {
	file, notes := run(t, Options{}, "testdata/published")
	if file != mustRead(t, "testdata/published.yaml") {
		t.Errorf("got\n%s", file)
	}
	want := `harbour.xml:5: <protect-floor-control-signalling> is absent, which asks for protection: give the gateway a certificate, and set the group's require_protection
harbour.xml:12: sip:pilot@coast.example.net has no user profile, and gets edged's default permissions
harbour.xml:15: sip:112@coast.example.net has no user profile, and gets edged's default permissions
harbour.xml:50: <off-network-hang-timer> is not carried over: edged has no such setting
medic.xml:9: <ParticipantType> is not carried over: edged has no such setting
service.xml:15: <T15-conversation> is not carried over: edged has no such setting
service.xml:16: <T16-map-group-to-bearer> is not carried over: edged has no such setting
service.xml:17: <T17-unmap-group-to-bearer> is not carried over: edged has no such setting
service.xml:22: <C17-unmap-group-to-bearer> is not carried over: edged has no such setting
service.xml:29: <integrity-protection> asks for protection: give the gateway a certificate, and only tls:// endpoints in sip.listen
`
	if notes != want {
		t.Errorf("got\n%s", notes)
	}
}

func TestDraftNamesPrefixesAndEncodingsReadAlike(t *testing.T) {
	saveAs := func(declared string, e encoding.Encoding) func(string) string {
		return func(s string) string {
			s, err := e.NewEncoder().String(strings.NewReplacer("UTF-8", declared, "\n", "\r\n").Replace(s))
			if err != nil {
				t.Fatal(err)
			}
			return s
		}
	}
	for name, edit := range map[string]func(string) string{
		"draft names":       strings.NewReplacer("gi:on-network-", "", "MCPTT-group-call", "MCPTTGroupCall", ` entry-info="DedicatedGroup"`, "").Replace,
		"other prefixes":    strings.NewReplacer("gi:", "ns2:", "xmlns:gi", "xmlns:ns2").Replace,
		"wrapped values":    strings.NewReplacer(">true<", ">\n TRUE\n<", "du port", "du\n  port", ">PT45S<", "><![CDATA[P0Y0M0DT45S]]><").Replace,
		"UTF-8 with a mark": saveAs("UTF-8", unicode.UTF8BOM),
		"UTF-16":            saveAs("UTF-16", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 in name":    saveAs("utf-16", unicode.UTF8),
		"ISO-8859-1":        saveAs("ISO-8859-1", charmap.ISO8859_1),
		"Mac Roman":         saveAs("macintosh", charmap.Macintosh),
		"undeclared 1252":   saveAs("UTF-8", charmap.Windows1252),
	} {
		if file, _ := run(t, Options{}, edited(t, edit)); file != mustRead(t, "testdata/published.yaml") {
			t.Errorf("%s: got\n%s", name, file)
		}
	}
}

func TestAbsentElementsMeanWhatTheStandardSays(t *testing.T) {
	dir := t.TempDir()
	mustWrite(t, dir+"/g.xml", `<group><list-service uri="sip:g@d"><list><entry uri="sip:u@d"/></list></list-service></group>`)
	mustWrite(t, dir+"/users/u", `<mcptt-user-profile XUI-URI="sip:u@d"/>`)
	mustWrite(t, dir+"/s.xml", `<service-configuration-info/>`)
	file, notes := run(t, Options{}, dir)
	want := `
users:
  - id: u
    password: SECRET
    deny: [private-call, emergency-call, emergency-alert, imminent-peril, first-to-answer, call-back]

groups:
  - id: g
    type: chat
    members: [u]
    may_not_initiate: [u]
    may_not_join: [u]
    conference_state: false
    hang_time: 30s
    emergency_calls: false
    emergency_alerts: false
    peril_calls: false
`
	if !strings.HasSuffix(file, want) || strings.Count(notes, "is absent, which asks for protection") != 4 || !strings.Contains(notes, "nobody can start a call") {
		t.Errorf("got\n%s\n%s", file, notes)
	}
}

func TestWhatCannotBeCarriedIsNotedAndTheFileStillLoads(t *testing.T) {
	const end = "</list-service>"
	for _, c := range []struct{ from, to, note, file string }{
		{"É", "\xc9", "harbour.xml:6: this is not UTF-8", "name: Équipe"},
		{"PT45S", "45", "harbour.xml:45: <on-network-hang-timer> is not carried over", "max_participants: 12\n    minimum_aff"},
		{"PT1H30M", "P1M", "not a duration in days", "minimum_affiliated: 2\n    max_talk"},
		{">40<", ">400<", "from 0 to 255", "medic: 0"},
		{"start>2", "start>3", "lowered to 2", "minimum_to_start: 2"},
		{"members>2", "members>9", "lowered to 3", "minimum_affiliated: 3"},
		{"count>12", "count>1", "no room for a call", "minimum_to_start: 2\n    hang_time"},
		{"N2>5", "N2>0", "no limit", "max_calls: 3\n  - id"},
		{">abandon<", ">wait<", "neither proceed nor abandon", "on_ack_timeout: abandon"},
		{"invite-members>true", "invite-members>false", "a chat call invites nobody", "type: chat"},
		{"<Status>true", "<Status>false", "gets no password", "Rescue\"\n    priority"},
		{"sip:pilot@coast.example.net", "tel:+1 555", "is not an id", `members: [medic, "112"]`},
		{"sip:pilot@", "sip:harbour@", "already defined at", `members: [medic, "112"]`},
		{"sip:pilot@", "sip:mcptt@", "service identity", `members: [medic, "112"]`},
		{"sip:pilot@", "sip:medic@", "already a member", `members: [medic, "112"]`},
		{"<uri-entry>sip:harbour", "<uri-entry>sip:other", "is denied emergency-call", "deny: [emergency-call, emergency-alert,"},
		{"<is-list-member/>", "<cp:validity/>", "allows nothing", "emergency_calls: false"},
		{"<is-list-member/>", `<cp:identity><cp:one id="sip:medic@coast.example.net"/></cp:identity>`, "only some members", `may_not_join: [pilot, "112"]`},
		{"icsi.mcptt", "icsi.mcvideo", "not among its supported services", "users:"},
		{end, "<gi:on-network-temporary/>" + end, "temporary group", "users:"},
		{end, `<v:disabled xmlns:v="http://vendor.example"/>` + end, "<disabled> is not carried over", "port\n    priority"},
		{end, "<gi:on-network-disabled/>" + end, "", "disabled: true"},
		{end, "<gi:mcptt-on-network-audio-cut-in>true</gi:mcptt-on-network-audio-cut-in>" + end, "", "floor_mode: cut-in"},
		{end, "<gi:anyExt><gi:multi-talker-control>true</gi:multi-talker-control><gi:max-number-simultaneous-talkers>3</gi:max-number-simultaneous-talkers></gi:anyExt>" + end,
			"<multi-talker-allowed> is absent", "floor_mode: multi-talker\n    max_talkers: 3"},
		{"</list>", "</list><max-participant-count>5</max-participant-count>", "another gives the same setting", "max_participants: 12"},
		{"priority>14", "priority>16", "not a resource priority", "20m\n  peril_priority"},
	} {
		file, notes := run(t, Options{}, edited(t, strings.NewReplacer(c.from, c.to).Replace))
		if !strings.Contains(notes, c.note) || !strings.Contains(file, c.file) {
			t.Errorf("%s: want %q and %q, got\n%s\n%s", c.to, c.note, c.file, notes, file)
		}
	}
}

func TestAFolderMayHoldOtherFilesAndSeveralProfiles(t *testing.T) {
	dir := edited(t, strings.Clone)
	mustWrite(t, dir+"/readme.txt", "Exported on Monday.")
	mustWrite(t, dir+"/.git/x.xml", "<")
	mustWrite(t, dir+"/ue.xml", "<mcptt-UE-configuration/>")
	mustWrite(t, dir+"/z.xml", `<mcptt-user-profile XUI-URI="sip:medic@coast.example.net"><Name>Night</Name><Pre-selected-indication/></mcptt-user-profile>`)
	file, notes := run(t, Options{}, dir, dir+"/service.xml")
	for _, want := range []string{"readme.txt: skipped", "ue.xml: skipped", "medic.xml:2: <mcptt-user-profile> is not carried over", "name: Night"} {
		if !strings.Contains(notes+file, want) || strings.Contains(notes, "already the service") {
			t.Errorf("want %q, got\n%s\n%s", want, notes, file)
		}
	}
}

func TestOptionsNameTheGatewayAndIDsKeepTheirDomain(t *testing.T) {
	file, _ := run(t, Options{Name: "Rescue 2", Domain: "Other.example"}, "testdata/published/harbour.xml")
	if !strings.Contains(file, "name: Rescue 2\n  domain: other.example\n") || !strings.Contains(file, `id: "sip:harbour@coast.example.net"`) {
		t.Errorf("got\n%s", file)
	}
	if _, err := Import([]string{"testdata/published"}, Options{Domain: "a b"}); err == nil || !strings.Contains(err.Error(), "not a domain name") {
		t.Errorf("got %v", err)
	}
}

func TestEverySecretIsFresh(t *testing.T) {
	var secrets []string
	for range 2 {
		result, _ := Import([]string{"testdata/published"}, Options{})
		secrets = append(secrets, secret.FindAllString(string(result.YAML), -1)...)
	}
	if slices.Sort(secrets); len(slices.Compact(secrets)) != 8 {
		t.Errorf("got %v", secrets)
	}
}

func TestUnreadableFilesAllComeAtOnce(t *testing.T) {
	dir := t.TempDir()
	paths := []string{dir + "/absent.xml"}
	for i, content := range []string{"<group>\n<a>\n</group>", "", "\n<html/>", `<?xml version="1.0" encoding="runes"?><group/>`, strings.Repeat("<a>", 100)} {
		paths = append(paths, fmt.Sprintf("%s/%d.xml", dir, i))
		mustWrite(t, paths[i+1], content)
	}
	_, err := Import(paths, Options{})
	problems, _ := errors.AsType[document.Problems](err)
	want := []string{"absent.xml: no such file", "0.xml:3: bad XML", "1.xml:1: bad XML", "2.xml:2: this <html> is not", "3.xml:1: unknown encoding", "nested too deeply"}
	if !slices.EqualFunc(problems, want, func(p document.Problem, w string) bool { return strings.Contains(p.String(), w) && p.Remedy != "" }) {
		t.Errorf("got %v", err)
	}
	if _, err := Import([]string{t.TempDir()}, Options{}); err == nil || !strings.Contains(err.Error(), "nothing to import") {
		t.Errorf("got %v", err)
	}
}

func TestDuration(t *testing.T) {
	for text, want := range map[string]string{
		"PT30S": "30s", "PT0.25S": "250ms", "P1DT2H3M4S": "26h3m4s", "P0Y0M0DT0H10M0.000S": "10m0s", "PT90M": "1h30m0s",
		"": "", "P": "", "PT": "", "30": "", "P1M": "", "-PT1S": "", "P999999D": "",
	} {
		if got, err := duration(text); got != want || (err != nil) != (want == "") {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

// FuzzImport holds that documents which parse always give a file that loads.
func FuzzImport(f *testing.F) {
	for _, name := range samples {
		f.Add(mustRead(f, "testdata/published/harbour.xml"), mustRead(f, "testdata/published/"+name))
	}
	f.Fuzz(func(t *testing.T, first, second string) {
		im := newImporter()
		im.add("first", []byte(first), true)
		im.add("second", []byte(second), true)
		if _, err := im.convert(Options{Domain: "coast.example.net"}); err != nil {
			t.Error(err)
		}
	})
}

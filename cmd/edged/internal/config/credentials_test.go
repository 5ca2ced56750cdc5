package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"edged/engine/report"
	"edged/engine/settings"
)

func TestSecretsComeFromFilesOrAsDigestsAndAreNeverPrinted(t *testing.T) {
	dir, digests := t.TempDir(), settings.DigestsOf("bob", "example.org", "sesame")
	for name, content := range map[string]string{"one": "from-a-file\r\n", "two": "from-a-file\nagain\n", "empty": "\n"} {
		expect(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600), nil)
	}
	parse := func(text string) (*Config, error) { return Parse(filepath.Join(dir, "f"), []byte(least+text)) }
	c, err := parse(fmt.Sprintf("console: {token: {file: one}}\nusers: [{id: ann, password: {file: one}}, {id: bob, password: {md5: %s, sha-256: %s}}]",
		strings.ToUpper(digests.MD5), digests.SHA256))
	if err != nil {
		t.Fatal(err)
	}
	expect(t, []string{c.Console.Token, c.Gateway.Users[0].Password, c.Gateway.Users[1].Password}, []string{"from-a-file", "from-a-file", ""})
	expect(t, mustParse(t, c.YAML()).Gateway.Users[1].Digests, digests)
	for _, secret := range []string{"from-a-file", digests.MD5, digests.SHA256} {
		expect(t, strings.Contains(string(c.JSON()), secret), false)
	}
	for password, want := range map[string]string{
		"{file: two}": "several lines", "{file: empty}": "is empty", "{file: .}": "not a plain file", "{file: none}": "no such file",
		"{md5: from-a-file}": "32 hexadecimal digits", "{md5: " + digests.MD5 + "}": "sip.digest offers it",
	} {
		_, err := parse("users: [{id: ann, password: " + password + "}]")
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "from-a-file") {
			t.Errorf("%s: got %v, want %q and no secret", password, err, want)
		}
	}
}

func TestAPhoneMayLogInByDigests(t *testing.T) {
	digests := settings.DigestsOf("desk", "example.org", "sesame")
	mustParse(t, fmt.Appendf([]byte(least), "users: [{id: desk, password: {md5: %s, sha-256: %s}}]\ngroups: [{id: red, members: desk}]\nphones: [{user: desk}]",
		digests.MD5, digests.SHA256))
}

func TestOnlyClearListenersBeyondLoopbackAreExposures(t *testing.T) {
	for text, want := range map[string][]report.FaultCode{
		"": {"plain-sip"},
		"sip: {listen: [udp://localhost, 'tcp://[::1]', 'tls://[::]']}\ntls: {certificate: a, key: b}": nil,
		"sip: {listen: udp://localhost}\nconsole: {listen: '192.0.2.1:8080'}\n":                        {"plain-console"},
	} {
		var got []report.FaultCode
		for _, exposure := range mustParse(t, []byte(least+text)).Exposures() {
			got = append(got, exposure.Code)
		}
		expect(t, got, want)
	}
}

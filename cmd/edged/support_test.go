package main

import (
	"archive/tar"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func unpack(t *testing.T, archive string) map[string]string {
	t.Helper()
	zipped, err := gzip.NewReader(strings.NewReader(archive))
	if err != nil {
		t.Fatal(err)
	}
	contents := map[string]string{}
	for files := tar.NewReader(zipped); ; {
		header, err := files.Next()
		if err == io.EOF {
			return contents
		} else if err != nil {
			t.Fatal(err)
		}
		content, _ := io.ReadAll(files)
		contents[strings.TrimPrefix(header.Name, "edged-support/")] = string(content)
	}
}

// withSystemLog makes logread, alone on the path, print these lines.
func withSystemLog(t *testing.T, lines ...string) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "logread"), []byte("#!/bin/sh\nprintf '%s\\n' '"+strings.Join(lines, "' '")+"'\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir)
}

func TestSupportBundleOfAStoppedGatewayMasksSecretsWhereverTheyAre(t *testing.T) {
	inEmptyFolder(t)
	withSystemLog(t, `daemon.info edged: user="hush\"hush" and hush"hush-longer`, "daemon.info pppd: hush of another program")
	write(t, localConfig, `{version: 1, gateway: {name: a, domain: example.org}, console: {listen: "127.0.0.1:0", token: hush-token},
  users: [{id: ann, password: 'hush"hush'}, {id: bob, password: 'hush"hush-longer'}, {id: medic, password: hush}]}`)
	write(t, "gateway.json", `{"contact": "sip:hush-token@192.0.2.1"}`)
	write(t, "vehicle.key", "hush")

	files := unpack(t, edged(t, "support-bundle --state-dir . -o -", 0, "status.json is left out"))
	for name, want := range map[string]string{
		"system.txt": versionLine(), "config.json": `"ann"`, "missing.txt": "journal.txt is left out",
		"system.log": `edged: user="********" and ********` + "\n", "state/gateway.json": "sip:********@192.0.2.1",
	} {
		if !strings.Contains(files[name], want) {
			t.Errorf("%s lacks %q:\n%s", name, want, files[name])
		}
	}
	for name, content := range files {
		if strings.Contains(content, "hush") {
			t.Errorf("%s has a secret:\n%s", name, content)
		}
	}
}

func TestSupportBundleDoesNotQuoteABrokenConfiguration(t *testing.T) {
	inEmptyFolder(t)
	withSystemLog(t, "daemon.info edged: started")
	write(t, localConfig, "version: 1\nconsole: {token hush-token}\n")
	edged(t, "support-bundle -o out.tgz", 0, "`edged check` says why")
	edged(t, "support-bundle -o out.tgz", exitFailure, "--force")
	archive, _ := os.ReadFile("out.tgz")
	for name, content := range unpack(t, string(archive)) {
		if strings.Contains(content, "hush") {
			t.Errorf("%s has a secret:\n%s", name, content)
		}
	}
	if info, _ := os.Stat("out.tgz"); info.Mode().Perm() != 0o600 {
		t.Errorf("the bundle has mode %v", info.Mode())
	}
}

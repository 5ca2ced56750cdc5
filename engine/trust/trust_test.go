package trust

import (
	"crypto/tls"
	"crypto/x509"
	"net/netip"
	"os"
	"path/filepath"
	"testing"
	"time"
)

const year = 365 * 24 * time.Hour

var today = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func issue(t *testing.T, dir, name string, from, to time.Duration) *Material {
	t.Helper()
	files, err := Issue(dir, Request{Identity{name, "example.org"}, []string{"192.0.2.1"}, today.Add(from), today.Add(to)})
	if err != nil {
		t.Fatal(err)
	}
	m, err := Load(files)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func shown(m *Material) tls.ConnectionState {
	return tls.ConnectionState{PeerCertificates: []*x509.Certificate{m.Own()}}
}

func TestChecksUseTheLastKnownGoodTime(t *testing.T) {
	dir := t.TempDir()
	own, lapsed, newer := issue(t, dir, "own", -3*year, year), issue(t, dir, "lapsed", -3*year, -year), issue(t, dir, "newer", year/2, 2*year)
	wall := today
	k := NewKeyring(func() time.Time { return wall }, time.Time{})
	k.Use(own)
	k.Floor()
	wall = today.Add(60 * year)
	if floor := k.Floor(); !floor.Equal(today) {
		t.Errorf("after a wild jump the floor is %v", floor)
	}

	booted := NewKeyring(func() time.Time { return time.Unix(0, 0) }, k.Floor())
	booted.Use(own)
	for m, want := range map[*Material]string{own: "own", newer: "newer", lapsed: "", issue(t, t.TempDir(), "own", -year, year): ""} {
		if is, err := booted.Identify(shown(m)); is.Name != want || (err == nil) != (want != "") {
			t.Errorf("in 1970, %v is taken for %q (%v), want %q", m.Own().Subject, is.Name, err, want)
		}
	}
}

func TestOnlyWhoIsExpectedMayAnswer(t *testing.T) {
	station, k := issue(t, t.TempDir(), "station", 0, year), NewKeyring(func() time.Time { return today }, time.Time{})
	k.Use(station)
	for expected, want := range map[Expected]bool{
		{Identity: Identity{"station", "example.org"}}:                 true,
		{Identity: Identity{"", "example.org"}}:                        true,
		{Identity{"proxy", "x.org"}, netip.MustParseAddr("192.0.2.1")}: true,
		{Identity{"proxy", "x.org"}, netip.MustParseAddr("192.0.2.2")}: false,
		{Identity: Identity{"county", "example.org"}}:                  false,
		{Identity: Identity{"station", "example.net"}}:                 false,
	} {
		if err := k.Client(expected).VerifyConnection(shown(station)); (err == nil) != want {
			t.Errorf("%v: %v", expected, err)
		}
	}
}

func TestIssueKeepsKeysPrivateAndNeverReplacesTheAuthority(t *testing.T) {
	dir := t.TempDir()
	issue(t, dir, "a", 0, year)
	for _, name := range []string{"a.key", "authority.key"} {
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v, %v", name, info, err)
		}
	}
	refused := func(name string) {
		if _, err := Issue(dir, Request{Identity{name, "example.org"}, nil, today, today.Add(year)}); err == nil {
			t.Errorf("%q was issued", name)
		}
	}
	for _, name := range []string{"authority", "../a", ".", ""} {
		refused(name)
	}
	if err := os.Remove(filepath.Join(dir, "authority.key")); err != nil {
		t.Fatal(err)
	}
	refused("b")
}

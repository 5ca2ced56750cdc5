//go:build cgo

package engine_test

import (
	"bytes"
	"errors"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
	"edged/hal/nettest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// tap returns a function that waits for the last of the namespace's IPv4 packets.
func tap(t *testing.T) (finish func() [][]byte) {
	const ipv4 = unix.ETH_P_IP>>8 | unix.ETH_P_IP&0xff<<8
	fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, ipv4)
	must(t, err)
	file, captured := os.NewFile(uintptr(fd), "tap"), make(chan [][]byte, 1)
	t.Cleanup(func() { file.Close() })
	go func() {
		var packets [][]byte
		for room := make([]byte, 1<<16); ; {
			n, err := file.Read(room)
			if errors.Is(err, os.ErrClosed) {
				captured <- packets
				return
			}
			packets = append(packets, bytes.Clone(room[:n]))
		}
	}()
	return func() [][]byte {
		file.Close()
		return <-captured
	}
}

// Each gateway has an address of its own, so what it sends to itself is its cab's
// speech, and the rest is what a carrier would see.
func TestACaptureOfAProtectedLinkHoldsNoIdentityOrSpeech(t *testing.T) {
	t.Parallel()
	if !nettest.InNamespaces(t) {
		return
	}
	finish, dir, here, there := tap(t), t.TempDir(), newVehicle(t), newVehicle(t)
	s := sealedHub(t, dir)
	s.Groups[0].RequireProtection, s.Peers[0].RequireProtection = true, true
	hub := here.start(s)
	s = linkedTo(sealed(t, dir, "engine-7"), hub.Endpoints()[0])
	s.SIP.Listen[0].Address, s.Groups[0].RequireProtection = netip.MustParseAddrPort("127.0.0.2:0"), true
	g := there.start(s)
	awaitSnapshot(t, g, "the link", linkIsUp)
	there.say(g, here)
	here.say(hub, there)

	var within, between [][]byte
	for _, p := range finish() {
		if len(p) > 20 && bytes.Equal(p[12:16], p[16:20]) {
			within = append(within, p)
		} else {
			between = append(between, p)
		}
	}
	inside, outside, secrets := bytes.Join(within, nil), bytes.Join(between, nil), [][]byte{[]byte("example.org"), []byte("MCPT")}
	for _, p := range within {
		if isVoice := len(p) > 70 && p[9] == unix.IPPROTO_UDP && p[29]&0x7f == 97; isVoice {
			secrets = append(secrets, p[44:60])
		}
	}
	if len(secrets) < 80 || len(between) < 80 {
		t.Fatalf("only %d frames and %d packets were captured", len(secrets), len(between))
	}
	for _, secret := range secrets {
		if !bytes.Contains(inside, secret) || bytes.Contains(outside, secret) {
			t.Fatalf("%q is on the link, or is not even within a gateway", secret)
		}
	}
	if bytes.Contains(outside, []byte("SIP/2.0")) || bytes.Contains(outside, []byte("engine-7")) {
		t.Error("signalling is in clear")
	}
}

func TestAProtectedGroupKeepsOutWhatIsInClear(t *testing.T) {
	t.Parallel()
	dir, here, there := t.TempDir(), newVehicle(t), newVehicle(t)
	s := sealed(t, dir, "station")
	s.SIP.Listen, s.Groups[0].RequireProtection = append(s.SIP.Listen, station().SIP.Listen...), true
	g := here.start(s)
	if _, err := g.Merge("", []settings.ID{fire, staging}); err == nil || !strings.Contains(err.Error(), "requires protection") {
		t.Errorf("merging with an unprotected group: %v", err)
	}
	plain := newVehicle(t)
	outsider := plain.join(g.Endpoints()[1])
	outsider.Cab().Press(hal.PTT)
	plain.until("the refusal", func() bool {
		plain.mutex.Lock()
		defer plain.mutex.Unlock()
		return slices.ContainsFunc(plain.events, func(e report.Event) bool { return strings.Contains(e.Detail, "requires protection") })
	})
	outsider.Cab().Release(hal.PTT)

	s = sealed(t, dir, "visitor")
	s.Cab.User, s.Cab.Server, s.Cab.PreEstablished = ann, &g.Endpoints()[0], true
	visitor := there.start(s)
	here.say(g, there)
	there.say(visitor, here)
	if outsider.Cab().Snapshot().Groups[0].InCall {
		t.Error("the client in clear is in the call")
	}
}

func TestProtectedGroupsMergeAndSplit(t *testing.T) {
	t.Parallel()
	dir, here, there := t.TempDir(), newVehicle(t), newVehicle(t)
	s := sealed(t, dir, "station")
	s.Groups[0].RequireProtection, s.Groups[1].RequireProtection = true, true
	g := here.start(s)
	s = sealed(t, dir, "visitor")
	s.Cab.User, s.Cab.Server = ann, &g.Endpoints()[0]
	visitor := there.start(s)
	here.say(g, there)
	whole, err := g.Merge("", []settings.ID{fire, staging})
	must(t, err)
	there.say(visitor, here)
	must(t, g.Split(whole.ID))
	here.say(g, there)
}

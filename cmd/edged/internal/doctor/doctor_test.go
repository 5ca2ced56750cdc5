package doctor

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"edged/board"
	"edged/cmd/edged/internal/config"
	"edged/engine"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
	"edged/hal/sim"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// expect takes patterns of the form "verdict check: part of the detail", and
// holds every finding to having a remedy unless it is OK.
func expect(t *testing.T, findings []Finding, patterns ...string) {
	t.Helper()
	var printed strings.Builder
	Print(&printed, findings)
	for _, pattern := range patterns {
		head, part, _ := strings.Cut(pattern, ": ")
		if !slices.ContainsFunc(findings, func(f Finding) bool { return string(f.Verdict)+" "+f.Check == head && strings.Contains(f.Detail, part) }) {
			t.Errorf("no %q in:\n%s", pattern, &printed)
		}
	}
	for _, f := range findings {
		if (f.Verdict == OK) != (f.Remedy == "") {
			t.Errorf("%+v", f)
		}
	}
}

func patient(t *testing.T, boardFile, more string) Patient {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "board.yaml"), []byte("version: 1\n"+boardFile), 0o600); err != nil {
		t.Fatal(err)
	}
	c := must(config.Parse(filepath.Join(dir, "gateway.yaml"), []byte(`version: 1
gateway: {name: medic, domain: example.org, board: board.yaml}
console: {listen: "127.0.0.1:0"}
media: {ports: any}
`+more)))
	return Patient{Config: c, Profile: must(board.Load(c.Board, c.Dir)), StateDir: filepath.Join(dir, "state", "edged")}
}

const cab = "cab: {user: medic}\nusers: [{id: medic}]\ngroups: [{id: scene, members: [medic]}]\n"

func TestStoppedGatewayIsExaminedAndNothingIsLeftBehind(t *testing.T) {
	squatter := must(net.ListenPacket("udp4", "127.0.0.1:0"))
	defer squatter.Close()
	p := patient(t, "ignition: {chip: absent, line: IGN}\nwatchdog: "+filepath.Join(t.TempDir(), "watchdog"),
		fmt.Sprintf(`sip: {listen: ["udp://%s", "tcp://127.0.0.1:0"]}`, squatter.LocalAddr()))
	expect(t, Examine(t.Context(), p), "ok board: no cab", "failed lines: the ignition cannot be read", "failed watchdog: load its driver",
		"failed ports: address already in use", "ok ports: tcp://127.0.0.1:0")
	if left := must(os.ReadDir(p.Config.Dir)); len(left) != 1 {
		t.Errorf("the folder now holds %v", left)
	}
}

func TestRunningGatewaySpeaksForWhatItHolds(t *testing.T) {
	p := patient(t, "buttons: {ptt: {chip: absent, line: PTT}}", cab+`position: {source: "gpsd://127.0.0.1:2947"}`)
	p.Running = true
	p.Status = report.Snapshot{Listening: []string{"udp://[::]:5060"}, Cab: &report.Cab{Position: &report.Position{Latitude: -33.5}}, Faults: []report.Fault{
		{Code: "sound-card", Message: "no card", Remedy: "Plug it in."}, {Code: "cab-server", Message: "no server", Remedy: "Start it."},
	}}
	found := checkRunning(p)
	expect(t, found, "failed gateway: cannot carry", "failed sound: no card", "failed gateway: no server", "ok lines: ", "ok ports: 5060", "ok position: -33.5")
	if Count(found, OK) != 3 {
		t.Errorf("got %+v", found)
	}
	p.StatusError = errors.New("the API is closed")
	found = Examine(t.Context(), p)
	if expect(t, found, "warning gateway: the API is closed", "warning board: not marked as tested"); Count(found, Failed) > 0 {
		t.Errorf("got %+v", found)
	}
}

func TestLinesAndSound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		closed, card := new(sim.Button), sim.NewAudio([]int16{1}, nil)
		closed.Set(true)
		devices := hal.Devices{Buttons: map[hal.ButtonName]hal.Button{hal.PTT: new(sim.Button)}, Selector: []hal.Button{closed}}
		expect(t, checkLines(t.Context(), inputsOf(devices, new(sim.Button)), nil), "ok lines: read: 3", "warning lines: ignition reads off")
		devices.Buttons[hal.Emergency] = closed
		expect(t, checkLines(t.Context(), inputsOf(devices, nil), nil), "failed lines: the emergency button is closed")

		expect(t, []Finding{checkSound(t.Context(), card)}, "warning sound: pure silence")
		card.Prompt()
		expect(t, []Finding{checkSound(t.Context(), card)}, "ok sound: ")
		card.Unplug()
		expect(t, []Finding{checkSound(t.Context(), card)}, "failed sound: unplugged")
	})
}

func TestPosition(t *testing.T) {
	receiver := must(net.Listen("tcp", "127.0.0.1:0"))
	defer receiver.Close()
	go func() {
		if conn, err := receiver.Accept(); err == nil {
			defer conn.Close()
			fmt.Fprintln(conn, `{"class":"TPV","mode":3,"lat":-33.5,"lon":151.25}`)
			<-t.Context().Done()
		}
	}()
	c := patient(t, "", cab).Config
	expect(t, checkPosition(t.Context(), c), "warning position: no source")
	c.Position = "gpsd://" + receiver.Addr().String()
	expect(t, checkPosition(t.Context(), c), "ok position: -33.50000, 151.25000")
}

func TestClockStorageAndSendBuffer(t *testing.T) {
	today, file := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), filepath.Join(t.TempDir(), "file")
	must(os.Create(file)).Close()
	expect(t, []Finding{
		judgeClock(time.Unix(9, 0), false), judgeClock(today, false), judgeClock(today, true), checkStorage(filepath.Join(file, "state")),
		judgeSendBuffer("212992", "it", false), judgeSendBuffer("212992", "it", true), judgeSendBuffer("8388608", "it", false),
	}, "warning clock: 1970-01-01", "warning clock: nothing keeps it right", "ok clock: 2026", "failed storage: not a directory",
		"warning send-buffer: lacks", "ok send-buffer: has CAP_NET_ADMIN", "ok send-buffer: 8388608")
}

func TestLockHolderIsNobodyElse(t *testing.T) {
	dir := must(os.Open(t.TempDir()))
	defer dir.Close()
	if holder := lockHolder(dir.Name()); holder != "" {
		t.Errorf("%s holds a new folder", holder)
	}
	if err := syscall.Flock(int(dir.Fd()), syscall.LOCK_EX); err != nil {
		t.Fatal(err)
	}
	// Some file systems give /proc/locks another device number than they give stat.
	if holder := lockHolder(dir.Name()); holder != "" && holder != strconv.Itoa(os.Getpid()) {
		t.Errorf("%s holds our lock", holder)
	}
}

func TestPeers(t *testing.T) {
	loopback := netip.MustParseAddrPort("127.0.0.1:0")
	station := settings.Default("station", "example.org")
	station.SIP.Listen = []settings.Endpoint{{Transport: settings.UDP, Address: loopback}, {Transport: settings.TCP, Address: loopback}}
	gateway := must(engine.Start(station, engine.Options{}))
	defer gateway.Close()
	mute, rude := must(net.ListenUDP("udp", net.UDPAddrFromAddrPort(loopback))), must(net.ListenTCP("tcp", net.TCPAddrFromAddrPort(loopback)))
	defer mute.Close()
	defer rude.Close()
	go func() {
		if conn, err := rude.Accept(); err == nil {
			defer conn.Close()
			_, _ = conn.Read(make([]byte, 4096))
			fmt.Fprint(conn, "HTTP/1.1 400 Bad Request\r\n\r\n")
		}
	}()
	expect(t, checkPeers(t.Context(), []Peer{
		{"by-udp", gateway.Endpoints()[0]}, {"by-tcp", gateway.Endpoints()[1]},
		{"mute", settings.Endpoint{Transport: settings.UDP, Address: mute.LocalAddr().(*net.UDPAddr).AddrPort()}},
		{"web", settings.Endpoint{Transport: settings.TCP, Address: rude.Addr().(*net.TCPAddr).AddrPort()}},
	}), "ok peers: by-udp", "ok peers: by-tcp", "ok peers: with 200 OK", "failed peers: does not answer", "failed peers: takes no SIP")
}

func FuzzReadStatus(f *testing.F) {
	f.Add("SIP/2.0 200 OK\r\nCall-ID: ours\r\n\r\n")
	f.Add("SIP/2.0 200 OK\r\nCall-ID: theirs\r\n\r\n")
	f.Add("OPTIONS sip:a SIP/2.0\r\nCall-ID: ours\r\n\r\n")
	f.Fuzz(func(t *testing.T, answer string) {
		status, err := readStatus(strings.NewReader(answer), "ours")
		if err == nil && (status == "" || !strings.Contains(answer, "ours") || !strings.Contains(answer, "SIP/2.0 ")) {
			t.Errorf("%q passed for an answer", answer)
		}
	})
}

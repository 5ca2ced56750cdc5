//go:build board

package boardtest

import (
	"encoding/binary"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/console"
	"edged/cmd/edged/internal/likeness"
	"edged/engine"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
	"edged/hal/codec"
	"edged/hal/sim"
	"edged/hal/wav"
)

const (
	guestAddress = "192.0.2.2"
	// An emulated processor that is held up loses sound, so a sentence may be said
	// again, and a share of it may be missing. Its start and end never may.
	attempts, spare = 12, 0.2
	// playOut lets the last syllable through the buffers on the way.
	playOut = time.Second
)

// vehicle is the guest's gateway, and ann's handheld outside it.
type vehicle struct {
	*guest
	console      *console.Client
	settings     settings.Gateway
	said, answer []int16
	// resting is the lamps that are lit while nobody talks.
	resting uint64

	ann     *engine.Client
	annLock sync.Mutex
	annEar  []int16
}

func newVehicle(g *guest) *vehicle {
	v := &vehicle{guest: g, resting: readyLamp}
	loaded, err := config.Load("testdata/etc/gateway.yaml")
	v.must(err)
	v.settings = loaded.Gateway
	v.console, err = console.NewClient(guestAddress+":8080", loaded.Console.Token)
	v.must(err)
	v.said, err = wav.ReadFile("../internal/demo/speech/arrival.wav")
	v.must(err)
	v.answer, err = wav.ReadFile("../internal/demo/speech/answer.wav")
	v.must(err)
	return v
}

func (v *vehicle) startAnn() {
	amrwb, err := codec.New()
	v.must(err)
	card := sim.NewAudio(v.answer, func(frame *hal.Frame) {
		v.annLock.Lock()
		defer v.annLock.Unlock()
		v.annEar = append(v.annEar, frame[:]...)
	})
	own, cab := v.settings, settings.DefaultCab(v.settings.Users[1].ID, v.settings.Groups[0].ID)
	cab.Server, own.Cab = &v.settings.SIP.Listen[0], &cab
	v.ann, err = engine.StartClient(own, engine.Options{Devices: hal.Devices{Audio: card, Codec: amrwb}})
	v.must(err)
	v.await("ann to register", func() bool { return v.ann.Snapshot().Ready })
}

func (v *vehicle) stopAnn() {
	if v.ann != nil {
		v.ann.Close()
	}
}

// takeHeard returns what ann's speaker has played since it was last asked.
func (v *vehicle) takeHeard() (heard []int16) {
	v.annLock.Lock()
	defer v.annLock.Unlock()
	heard, v.annEar = v.annEar, nil
	return heard
}

func (v *vehicle) startDaemon() { v.sh("edged run >>/tmp/log 2>&1 & daemon=$!") }

func (v *vehicle) stopDaemon() { v.sh("kill $daemon && wait $daemon") }

func (v *vehicle) awaitStatus(what string, holds func(report.Snapshot) bool) {
	v.t.Helper()
	v.await(what, func() bool {
		status, err := v.console.Status()
		time.Sleep(100 * time.Millisecond) // each status costs the guest dearly
		return err == nil && holds(status)
	})
}

func (v *vehicle) awaitFault(code string, shown bool) {
	v.t.Helper()
	v.awaitStatus("the fault "+code+" to come or go", func(s report.Snapshot) bool {
		return slices.ContainsFunc(s.Faults, func(f report.Fault) bool { return strings.HasPrefix(string(f.Code), code) }) == shown
	})
}

func (v *vehicle) awaitAnn(what string, holds func(report.Cab) bool) {
	v.t.Helper()
	v.await("ann "+what, func() bool { return holds(v.ann.Snapshot()) })
}

func (v *vehicle) annHears() bool { return !quiet(v.ann.Snapshot()) }

func (v *vehicle) setAnnsPTT(down bool) {
	if down {
		v.ann.Press(hal.PTT)
	} else {
		v.ann.Release(hal.PTT)
	}
}

func quiet(c report.Cab) bool { return len(c.Hearing) == 0 }

func (v *vehicle) expectHeard(said []int16, exchange func() (heard []int16)) {
	v.t.Helper()
	for attempt := 1; attempt <= attempts; attempt++ {
		match := likeness.Find(said, exchange())
		err := match.Check(spare)
		v.t.Logf("attempt %d: likeness %.2f, %d of %d segments missing", attempt, match.Mean(), len(match.Missing()), len(match))
		if err == nil {
			return
		}
	}
	v.t.Fatal("the sentence never came through")
}

// cabTalks speaks into the loopback card's far end, between a press and a release.
// afterPress is shell commands, each with its semicolon.
func (v *vehicle) cabTalks(afterPress string) {
	v.t.Helper()
	v.expectHeard(v.said, func() []int16 {
		v.pressPTT()
		v.takeHeard()
		v.sh(afterPress + "aplay -q -D hw:0,1 -B 1000000 /said.wav")
		time.Sleep(playOut)
		v.releasePTT()
		return v.takeHeard()
	})
}

func (v *vehicle) pressPTT() {
	v.insist("the talking lamp, and ann to hear the cab", func(down bool) { v.setLine(pttLine, down) },
		func() bool { return v.lamps() == v.resting|talkingLamp && v.annHears() })
}

func (v *vehicle) releasePTT() {
	v.setLine(pttLine, false)
	v.awaitLamps(v.resting)
	v.awaitAnn("to hear the cab finish", quiet)
}

// annAnswers records the cab's speaker at the loopback card's far end.
func (v *vehicle) annAnswers() {
	v.t.Helper()
	v.expectHeard(v.answer, func() []int16 {
		v.sh("rm -f /tmp/heard; arecord -q -D hw:0,1 -B 1000000 -F 100000 -t raw -f S16_LE -r 16000 /tmp/heard & recorder=$!; until [ -s /tmp/heard ]; do sleep 0.1; done")
		v.insist("the receiving lamp", v.setAnnsPTT, func() bool { return v.lamps() == v.resting|receivingLamp })
		time.Sleep(time.Duration(len(v.answer)) * time.Second / hal.SampleRate)
		v.setAnnsPTT(false)
		v.awaitLamps(v.resting)
		time.Sleep(playOut)
		v.sh("kill -KILL $recorder; wait $recorder; true")
		raw := v.fetch("heard")
		heard := make([]int16, len(raw)/2)
		_, err := binary.Decode(raw, binary.LittleEndian, heard)
		v.must(err)
		return heard
	})
}

// fetch returns a file of the guest's /tmp.
func (v *vehicle) fetch(name string) []byte {
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get("http://" + guestAddress + ":8000/" + name)
	v.must(err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	v.must(err)
	return content
}

func (v *vehicle) expect(command string, parts ...string) {
	v.t.Helper()
	output := strings.Join(strings.Fields(v.sh(command)), " ")
	for _, part := range parts {
		if !strings.Contains(output, part) {
			v.t.Errorf("no %q from %s:\n%s", part, command, output)
		}
	}
}

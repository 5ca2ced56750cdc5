//go:build board

// Package boardtest boots the ARM binary on a real Linux kernel under QEMU, and
// works its lines and sound card from outside. `make test-board` runs it.
package boardtest

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"edged/engine/report"
	"edged/hal/audio"
)

// TestMain starts again in a network namespace of its own, so that the guest can
// reach nothing but this test.
func TestMain(m *testing.M) {
	const mark = "EDGED_TEST_OWN_NETWORK"
	if os.Getenv(mark) != "" {
		os.Exit(m.Run())
	}
	// The guest must keep real time, so where it is allowed it goes ahead of other work.
	runtime.LockOSThread()
	_ = syscall.Setpriority(syscall.PRIO_PROCESS, 0, -10)
	unshare, err := exec.LookPath("unshare")
	if err == nil {
		err = syscall.Exec(unshare, append([]string{"unshare", "--map-root-user", "--net"}, os.Args...), append(os.Environ(), mark+"=1"))
	}
	fmt.Fprintln(os.Stderr, "cannot make a network namespace:", err)
	os.Exit(1)
}

func TestBoard(t *testing.T) {
	dir := os.Getenv("EDGED_TEST_GUEST")
	if dir == "" {
		t.Fatal("there is no guest: run make test-board")
	}
	network := exec.Command("sh", "-ec", `PATH=$PATH:/usr/sbin:/sbin
		ip link set lo up; ip tuntap add lan mode tap; ip address add 192.0.2.1/24 dev lan; ip link set lan up`)
	if output, err := network.CombinedOutput(); err != nil {
		t.Fatalf("cannot make the guest's network, which needs iproute2 and /dev/net/tun: %v\n%s", err, output)
	}
	v := newVehicle(boot(t, dir))
	defer v.stopAnn()
	// Each step starts where the one before it ended.
	for _, step := range []struct {
		name string
		run  func()
	}{
		{"the doctor guides an installer", v.doctorGuides},
		{"the cab is ready in 1970 and before its interface", v.startsEarly},
		{"a press sends speech", func() { v.cabTalks("") }},
		{"the answer is played", v.annAnswers},
		{"periph has the lines and audio has priority", v.usesTheRealDrivers},
		{"the doctor leaves a running gateway alone", v.doctorExamines},
		{"talk outlasts clock jumps", v.clockJumps},
		{"a card that is pulled and put back recovers", v.cardIsPulled},
		{"the emergency button works on a full disk", v.emergencyOnAFullDisk},
		{"a clean stop disarms the watchdog", v.stopsCleanly},
		{"the doctor tries a radio", v.doctorTriesTheRadio},
		{"a donor radio is patched", v.radioIsPatched},
		{"its key is off when the daemon freezes or dies", v.keyIsGuarded},
		{"a key is a button", v.keyIsAButton},
		{"the ignition ends the call", v.ignitionGoesOff},
		{"a hung daemon is reset", v.hangs},
	} {
		passed := t.Run(step.name, func(t *testing.T) {
			v.t = t
			step.run()
		})
		if v.t = t; !passed {
			t.Fatalf("the daemon's log:\n%s", v.sh("cat /tmp/log; true"))
		}
	}
}

func (v *vehicle) doctorGuides() {
	v.expect("edged doctor || true", "ok board", "ok lines contacts read: 3; lamps claimed: 4", "the card plays and captures", "ok watchdog",
		"FAILED ports cannot listen on udp://192.0.2.2:5060", "FAILED position", "warning clock it reads 1970", "warning storage /state is in memory")
	v.expect("cat /sys/class/watchdog/watchdog0/state", "inactive")

	from := len(v.printed())
	v.sh("mkfifo /keyboard; exec 3<>/keyboard; edged doctor --guided </keyboard & guide=$!")
	for line, name := range []string{pttLine: "ptt", emergencyLine: "emergency", cancelLine: "cancel"} {
		v.awaitPrinted(from, "Press and release the "+name)
		v.setLine(line, true)
		v.sh("sleep 0.3")
		v.setLine(line, false)
	}
	for i, name := range []string{"ready", "talking", "receiving", "emergency"} {
		v.awaitPrinted(from, "Is the "+name+" lamp lit")
		v.awaitLamps(readyLamp << i)
		v.sh("echo y >&3")
	}
	v.sh("until [ -e /enough ]; do aplay -q -D hw:0,1 /said.wav; done & talker=$!; echo >&3")
	v.awaitPrinted(from, "Now listen")
	v.sh("touch /enough; wait $talker")
	v.awaitPrinted(from, "Did you hear your own voice")
	v.sh("echo y >&3; wait $guide")
}

func (v *vehicle) startsEarly() {
	v.startDaemon()
	v.awaitLamps(readyLamp)
	v.expect("cat /tmp/log", "time=1970-", "sip-listen:udp://192.0.2.2:5060", "msg=ready")
	v.sh("ip address add " + guestAddress + "/24 dev eth0 && ip link set eth0 up")
	v.awaitFault("sip-listen", false)
	v.awaitFault("position", true) // for the rest of the test, which outlasts the watchdog's timeout
	v.startAnn()
}

func (v *vehicle) usesTheRealDrivers() {
	// periph claims a line as PROGRAM@PID.
	v.expect(`echo lines=$(grep -c "|edged@$daemon" /sys/kernel/debug/gpio)`, "lines=7")
	// These fields of stat are the niceness, the real-time priority and the policy.
	favoured := fmt.Sprintf("$40 == %d && $41 == 1", audio.RealTimePriority)
	if strings.TrimSpace(v.sh("nproc")) == "1" {
		favoured = fmt.Sprintf("$19 == %d", audio.Niceness)
	}
	v.expect(`echo threads=$(awk '`+favoured+`' /proc/$daemon/task/*/stat | wc -l).`, "threads=2.")
}

func (v *vehicle) doctorExamines() {
	v.expect("edged doctor || true", "it is running and ready", "ok lines", "ok sound", "ok watchdog", "ok ports", "FAILED position", "the gateway has CAP_NET_ADMIN")
	v.expect("edged doctor --guided || true", "stop it first")
}

func (v *vehicle) clockJumps() {
	v.sh("date -s '2037-01-01 00:00:00'")
	v.cabTalks("date -s '2001-01-01 00:00:00'; ")
}

func (v *vehicle) cardIsPulled() {
	const driver = "echo snd_aloop.0 >/sys/bus/platform/drivers/snd_aloop/"
	v.pressPTT()
	v.sh(driver + "unbind & unbinding=$!")
	v.awaitLamps(0)
	v.awaitFault("sound-card", true)
	v.awaitAnn("to see the floor let go", quiet)
	v.setLine(pttLine, false)
	v.sh("wait $unbinding; " + driver + "bind") // which ends once edged has let go of the card
	v.awaitLamps(readyLamp)
	v.awaitFault("sound-card", false)
	v.cabTalks("")
	v.annAnswers()
}

func (v *vehicle) emergencyOnAFullDisk() {
	alerted := func(c report.Cab) bool { return len(c.Groups[0].Alerts) > 0 && c.Groups[0].MEG == report.InProgress }
	v.sh("! cat /dev/zero >/state/filler")
	v.setLine(emergencyLine, true)
	v.awaitAnn("to get the emergency", alerted)
	v.setLine(emergencyLine, false)
	v.resting = readyLamp | emergencyLamp
	v.cabTalks("")
	v.resting = readyLamp
	v.awaitFault("storage", true)
	v.sh("rm /state/filler")
	v.setLine(cancelLine, true)
	v.awaitAnn("to get the cancellation", func(c report.Cab) bool { return len(c.Groups[0].Alerts) == 0 && c.Groups[0].MEG == report.NoEmergency })
	v.setLine(cancelLine, false)
	v.awaitLamps(readyLamp)
	v.awaitFault("storage", false)
}

func (v *vehicle) stopsCleanly() {
	const state = "echo is $(cat /sys/class/watchdog/watchdog0/state /sys/class/watchdog/watchdog0/timeout)"
	v.expect(state, "is active 15")
	v.stopDaemon()
	v.expect(state, "is inactive")
	v.awaitLamps(0)
}

func (v *vehicle) keyIsAButton() {
	const driver = "/sys/bus/virtio/drivers/virtio_input"
	v.setLine(cancelLine, true) // now the ignition
	v.setKey(true)
	v.sh("sed -i s/qemu-virt/pedal.yaml/ $EDGED_CONFIG")
	v.startDaemon()
	v.awaitFault("button-stuck:ptt", true)
	v.setKey(false)
	v.awaitFault("button-stuck:ptt", false)
	v.awaitStatus("the cab to be ready", func(s report.Snapshot) bool { return s.Healthy })

	v.insist("ann to hear the cab", v.setKey, v.annHears)
	v.sh("pedal=$(basename " + driver + "/virtio*); echo $pedal >" + driver + "/unbind")
	v.awaitFault("button-failed:ptt", true)
	v.awaitAnn("to see the floor let go", quiet)
	v.setKey(false)
	v.sh("echo $pedal >" + driver + "/bind")
	v.awaitFault("button-", false)
	v.tapKey()
}

func (v *vehicle) tapKey() {
	v.insist("ann to hear the cab", v.setKey, v.annHears)
	v.setKey(false)
	v.awaitAnn("to hear the cab finish", quiet)
}

func (v *vehicle) ignitionGoesOff() {
	v.setLine(cancelLine, false)
	v.awaitFault("ignition-off", true)
	v.awaitAnn("to be told that the call is over", func(c report.Cab) bool { return !c.Groups[0].InCall })
	v.setLine(cancelLine, true)
	v.awaitFault("ignition-off", false)
	v.tapKey()
}

func (v *vehicle) hangs() {
	v.expect("cat /sys/class/watchdog/watchdog0/timeout", "12")
	from := len(v.printed())
	v.sh("kill -STOP $daemon")
	v.awaitPrinted(from, "softdog: Initiating system reboot")
	v.await("the reset", func() bool {
		select {
		case <-v.ended:
			return true
		default:
			return false
		}
	})
}

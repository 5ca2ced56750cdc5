//go:build board

package boardtest

import (
	"encoding/binary"
	"time"

	"edged/engine/report"
	"edged/hal"
)

// The lines as testdata/etc/donor.yaml has them.
const carrierLine, grantLine, keyLine = pttLine, cancelLine, talkingLamp

func (v *vehicle) startRadio() {
	v.sh("edged run --config /etc/radio.yaml >>/tmp/log 2>&1 & daemon=$!")
	v.awaitRadio()
}

func (v *vehicle) awaitRadio() {
	v.awaitStatus("the radio to be in service", func(s report.Snapshot) bool { return len(s.Radios) == 1 && s.Radios[0].InService })
}

func (v *vehicle) doctorTriesTheRadio() {
	const doctor = "edged doctor --config /etc/radio.yaml"
	v.sh(`sed 's/qemu-virt/donor.yaml/; s/^cab:.*/radios: [{user: medic, group: scene, key_hang: 1s}]/' $EDGED_CONFIG >/etc/radio.yaml`)
	v.expect(doctor+" || true", "ok radios the radio medic: its key is claimed and off, its card plays and captures; inputs read: 2")

	from := len(v.printed())
	v.sh(doctor + " --guided </keyboard & guide=$!; echo y >&3")
	v.awaitPrinted(from, "Transmit for a moment")
	v.setLine(carrierLine, true)
	v.sh("sleep 0.3")
	v.setLine(carrierLine, false)
	v.sh("rm /enough; until [ -e /enough ]; do aplay -q -D hw:0,1 /said.wav; done & talker=$!; echo >&3")
	v.awaitPrinted(from, "transmit a tone")
	v.sh("touch /enough; wait $talker")
	v.awaitLamps(0)
	v.sh("echo y >&3")
	v.awaitLamps(keyLine)
	v.setLine(grantLine, true)
	v.awaitPrinted(from, "Did the second radio")
	v.awaitLamps(0)
	v.setLine(grantLine, false)
	v.sh("echo y >&3; wait $guide")
}

// radioIsPatched starts and ends with no daemon running.
func (v *vehicle) radioIsPatched() {
	const driver = "echo snd_aloop.0 >/sys/bus/platform/drivers/snd_aloop/"
	v.startRadio()
	v.expect("edged doctor --config /etc/radio.yaml || true", "ok radios the radio medic is in service")
	v.expectHeard(v.said, func() []int16 {
		v.insist("ann to hear the radio", func(on bool) { v.setLine(carrierLine, on) }, v.annHears)
		v.takeHeard()
		v.sh("aplay -q -D hw:0,1 -B 1000000 /said.wav")
		time.Sleep(playOut)
		v.setLine(carrierLine, false)
		v.awaitAnn("to hear the radio finish", quiet)
		return v.takeHeard()
	})
	v.annIsTransmitted()

	v.keyUp()
	v.sh(driver + "unbind")
	v.awaitLamps(0)
	v.setAnnsPTT(false)
	v.sh(driver + "bind")
	v.awaitRadio()

	v.stopDaemon()
}

// keyIsGuarded starts and ends with no daemon running. A PL061 keeps the level of a
// line that is let go.
func (v *vehicle) keyIsGuarded() {
	const guardian = "$(pidof ptt-guardian)"
	keyed := func(then func()) {
		v.keyUp()
		then()
		v.setAnnsPTT(false)
		v.setLine(grantLine, false)
	}
	v.startRadio()
	v.t.Log("the guardian's memory:", v.sh("grep -E '^Rss(Anon|File)' /proc/"+guardian+"/status"))
	v.expect("edged unkey --config /etc/radio.yaml || true", "stop it first")
	keyed(func() {
		v.sh("kill -STOP $daemon")
		v.awaitLamps(0)
		v.sh("kill -CONT $daemon")
	})
	v.awaitLamps(0)
	keyed(func() {
		v.sh("first=" + guardian + "; kill -KILL $first; until next=" + guardian + ` && [ "$next" != $first ]; do sleep 0.1; done`)
		v.awaitLamps(keyLine)
	})
	v.awaitLamps(0)
	keyed(func() {
		v.sh("kill -KILL $daemon; wait $daemon; true")
		v.awaitLamps(0)
		v.sh("while pidof ptt-guardian; do sleep 0.1; done")
	})

	v.startRadio()
	keyed(func() {
		v.sh("both=\"" + guardian + " $daemon\"; kill -STOP $both; kill -KILL $both; wait $daemon; while pidof ptt-guardian; do sleep 0.1; done")
		v.t.Logf("with both killed, the lines are %#x", v.lamps())
		v.sh("edged unkey --config /etc/radio.yaml")
		v.awaitLamps(0)
	})
}

func (v *vehicle) keyUp() {
	v.awaitAnn("to have finished", func(c report.Cab) bool { return c.Talk == report.NotTalking })
	v.insist("the key", v.setAnnsPTT, func() bool { return v.lamps() == keyLine })
	v.setLine(grantLine, true)
}

// annIsTransmitted records what the radio is sent, once it has been granted a channel.
func (v *vehicle) annIsTransmitted() {
	v.expectHeard(v.answer, func() []int16 {
		v.sh("rm -f /tmp/heard; arecord -q -D hw:0,1 -B 1000000 -F 100000 -t raw -f S16_LE -r 16000 /tmp/heard & recorder=$!; until [ -s /tmp/heard ]; do sleep 0.1; done")
		v.keyUp()
		time.Sleep(time.Duration(len(v.answer)) * time.Second / hal.SampleRate)
		v.setAnnsPTT(false)
		v.awaitLamps(0)
		v.setLine(grantLine, false)
		v.sh("kill -KILL $recorder; wait $recorder; true")
		raw := v.fetch("heard")
		heard := make([]int16, len(raw)/2)
		_, err := binary.Decode(raw, binary.LittleEndian, heard)
		v.must(err)
		return heard
	})
}

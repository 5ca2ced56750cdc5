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

// radioIsPatched starts and ends with no daemon running.
func (v *vehicle) radioIsPatched() {
	const driver = "echo snd_aloop.0 >/sys/bus/platform/drivers/snd_aloop/"
	v.sh(`sed 's/qemu-virt/donor.yaml/; s/^cab:.*/radios: [{user: medic, group: scene, key_hang: 1s}]/' $EDGED_CONFIG >/etc/radio.yaml`)
	v.startRadio()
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

	v.keyUp()
	v.sh("kill -KILL $daemon; wait $daemon; true")
	v.setAnnsPTT(false)
	v.setLine(grantLine, false)
	v.startRadio()
	v.awaitLamps(0)
	v.stopDaemon()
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

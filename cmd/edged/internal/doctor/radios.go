package doctor

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

const (
	radios topic = "radios"

	polarityRemedy = "Check its wire, and its polarity (active) in the board file."
)

// donor is a configured radio and its wiring.
type donor struct {
	settings.Radio
	wiring hal.Radio
	name   string
}

func donorsOf(configured []settings.Radio, devices hal.Devices) (donors []donor) {
	for _, s := range configured {
		if wiring, wired := devices.Radios[s.Port]; wired {
			donors = append(donors, donor{s, wiring, "the radio " + s.User.Name()})
		}
	}
	return donors
}

// line names one of its inputs, which may be nil.
func (d donor) line(kind string, contact hal.Button) input {
	return input{Button: contact, name: fmt.Sprintf("the %s line of %s", kind, d.name)}
}

// level is the peak of a reception in dBFS, after the receive gain.
func (d donor) level(loudest int) int {
	return int(math.Round(decibels(max(loudest, 1)))) + d.ReceiveGain
}

func (d donor) keyFails(err error) Finding {
	return radios.fail(fmt.Sprintf("the key of %s cannot be driven: %v", d.name, err), "Check key in the board file, and that edged may open its device.")
}

func (d donor) cardFails(err error) Finding {
	return radios.fail(fmt.Sprintf("the sound card of %s does not work: %v", d.name, err), soundRemedy)
}

// check never keys the radio.
func (d donor) check(ctx context.Context) (found []Finding) {
	if err := d.wiring.Key.Set(false); err != nil {
		found = append(found, d.keyFails(err))
	}
	read := 0
	for _, in := range []input{d.line("carrier", d.wiring.Carrier), d.line("grant", d.wiring.Grant), d.line("emergency", d.wiring.Emergency)} {
		if in.Button == nil {
			continue
		}
		read++
		switch state, err := in.firstState(ctx); state {
		case hal.Failed:
			found = append(found, radios.fail(fmt.Sprintf("%s cannot be read: %v", in.name, err), lineRemedy))
		case hal.Stuck:
			found = append(found, radios.warn(in.name+" is closed", "If the radio is idle, that is wrong. "+polarityRemedy))
		}
	}
	switch heard, err := exchange(ctx, d.wiring.Audio, nil, listenFrames); {
	case err != nil:
		found = append(found, d.cardFails(err))
	case d.wiring.Carrier == nil && d.level(peak(heard)) > d.Voice.Threshold+noiseCrest:
		found = append(found, radios.warn(
			fmt.Sprintf("%s has no carrier line, and gives sound that peaks at %d dBFS, which may take the floor", d.name, d.level(peak(heard))),
			"If nobody was talking, close its squelch, or raise voice.threshold."))
	}
	if len(found) == 0 {
		found = append(found, radios.ok(fmt.Sprintf("%s: its key is claimed and off, its card plays and captures; inputs read: %d", d.name, read)))
	}
	return found
}

// noiseCrest is how many dB the peaks of noise stand above its level.
const noiseCrest = 10

// radiosWithoutFault is for a running gateway, whose faults tell of the others.
func radiosWithoutFault(p Patient) (found []Finding) {
	for _, radio := range p.Status.Radios {
		name := radio.User.Name()
		switch {
		case slices.ContainsFunc(p.Status.Faults, func(f report.Fault) bool {
			return topicOf(f.Code) == radios && strings.HasSuffix(string(f.Code), ":"+name)
		}):
		case radio.InService:
			found = append(found, radios.ok("the radio "+name+" is in service"))
		default:
			found = append(found, radios.fail("the radio "+name+" does not reach its group", "Check its group, and the link to the peer if the group is a peer's."))
		}
	}
	return found
}

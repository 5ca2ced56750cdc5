package doctor

import (
	"cmp"
	"strings"

	"edged/engine/report"
)

const gateway topic = "gateway"

// faultTopics files a running gateway's faults, by the first word of their codes.
var faultTopics = map[string]topic{
	"button": lines, "selector": lines, "lamp": lines, "ignition": lines, "sound": sound, "watchdog": watchdog,
	"sip": ports, "console": ports, "position": position, "storage": storage, "journal": storage, "link": peers, "radio": radios,
}

// checkRunning takes the gateway's own word for what it holds.
func checkRunning(p Patient) []Finding {
	if p.StatusError != nil {
		return []Finding{gateway.warn(
			"it is running, so its lines, sound, ports and position are left alone, and it gave no status: "+p.StatusError.Error(),
			"Set console.token and a fixed port in console.listen, or stop the gateway and run this again.")}
	}
	found := []Finding{gateway.ok("it is running and ready")}
	if !p.Status.Healthy {
		found[0] = gateway.fail("it is running, and cannot carry a call", "Put right what follows. edged status shows more.")
	}
	faulty := map[topic]bool{}
	for _, fault := range p.Status.Faults {
		about := topicOf(fault.Code)
		if faulty[about] = true; fault.Code == "ignition-off" {
			found = append(found, about.warn(fault.Message, fault.Remedy))
		} else {
			found = append(found, about.fail(fault.Message, fault.Remedy))
		}
	}
	for _, well := range whenWell(p) {
		if !faulty[topic(well.Check)] {
			found = append(found, well)
		}
	}
	return append(found, radiosWithoutFault(p)...)
}

func topicOf(code report.FaultCode) topic {
	name, _, _ := strings.Cut(string(code), ":")
	word, _, _ := strings.Cut(name, "-")
	return cmp.Or(faultTopics[word], gateway)
}

// whenWell is what can be said of each topic that has no fault.
func whenWell(p Patient) (found []Finding) {
	cab := p.Status.Cab
	if cab != nil && !p.Profile.Simulated() {
		found = append(found, lines.ok("the gateway shows no fault in them"), sound.ok("the gateway shows no fault in the card"))
	}
	if device, present := p.Profile.Watchdog(); present {
		found = append(found, watchdog.ok("the gateway feeds "+device.Path))
	}
	found = append(found, ports.ok("the gateway listens on "+strings.Join(p.Status.Listening, ", ")))
	switch {
	case cab == nil:
	case p.Config.Position == "":
		found = append(found, noPositionSource())
	case cab.Position == nil:
		found = append(found, position.warn("there is no fix yet", positionRemedy))
	default:
		found = append(found, position.ok(cab.Position.String()))
	}
	return found
}

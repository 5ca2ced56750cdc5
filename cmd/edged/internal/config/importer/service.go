package importer

import (
	"cmp"
	"fmt"
)

var serviceKeys = []carried{
	{"emergency-call/group-time-limit", "emergency.time_limit", duration},
	{"fc-timers-counters/T1-end-of-rtp-media", "floor.end_of_media", duration},
	{"fc-timers-counters/T3-stop-talking-grace", "floor.revoke_grace", duration},
	{"fc-timers-counters/T7-floor-idle", "floor.idle.interval", duration},
	{"fc-timers-counters/T8-floor-revoke", "floor.revoke.interval", duration},
	{"fc-timers-counters/T11-end-of-RTP-dual", "floor.dual_end_of_media", duration},
	{"fc-timers-counters/T12-stop-talking-dual", "floor.dual_talk_time", duration},
	{"fc-timers-counters/T20-floor-granted", "floor.granted.interval", duration},
	{"fc-timers-counters/T55-connect", "floor.connect.interval", duration},
	{"fc-timers-counters/T56-disconnect", "floor.disconnect.interval", duration},
	{"fc-timers-counters/C7-floor-idle", "floor.idle.sends", nil},
	{"fc-timers-counters/C20-floor-granted", "floor.granted.sends", nil},
	{"fc-timers-counters/C55-connect", "floor.connect.sends", nil},
	{"fc-timers-counters/C56-disconnect", "floor.disconnect.sends", nil},
}

// everyGroupKeys are set once in the standard, and for each group in edged.
var everyGroupKeys = []carried{
	{"transmit-time/time-limit", "max_talk_time", duration},
	{"floor-control-queue/depth", "queue_limit", nil},
}

func (im *importer) importService() {
	if len(im.services) == 0 {
		return
	}
	first := im.services[0]
	for _, other := range im.services[1:] {
		im.drop(other, fmt.Sprintf("%s is already the service configuration", first.file))
	}
	network := first.child("service-configuration-params", "on-network")
	im.carry(network, im.config.Set, serviceKeys...)
	for i := range im.config.Gateway.Groups {
		im.carry(network, im.groupSetter(&im.config.Gateway.Groups[i]), everyGroupKeys...)
	}
	im.importPriority(network.child("emergency-resource-priority"), "emergency.priority")
	im.importPriority(network.child("imminent-peril-resource-priority"), "emergency.peril_priority")
	im.importPriority(network.child("normal-resource-priority"), "emergency.normal_priority")
	im.noteProtection(cmp.Or(network, first), protectSignalling, "signalling-protection", "confidentiality-protection")
	im.noteProtection(cmp.Or(network, first), protectSignalling, "signalling-protection", "integrity-protection")
}

func (im *importer) importPriority(e *element, key string) {
	if e == nil {
		return
	}
	value := e.child("resource-priority-namespace").text() + "." + e.child("resource-priority-priority").text()
	if err := im.config.Set(key, value); err != nil {
		im.drop(e, err.Error())
	}
}

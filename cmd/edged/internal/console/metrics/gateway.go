package metrics

import (
	"maps"
	"slices"

	"edged/engine/report"
)

// ContentType is the format that Write gives.
const ContentType = "text/plain; version=0.0.4; charset=utf-8"

// Watched are the events to count from zero, so that a rule sees the first one.
func Watched() []report.Kind {
	return []report.Kind{
		report.CallStarted, report.CallRefused, report.FloorGranted, report.EmergencyRaised, report.PerilRaised,
		report.AlertRaised, report.LinkUp, report.LinkDown, report.FaultRaised,
	}
}

// Write returns the exposition. It names groups, and no user or position.
func Write(version string, s report.Snapshot, events map[report.Kind]uint64) []byte {
	t := new(text)
	t.family("edged_info", gauge, "The gateway's name and version.").sample(1, "gateway", s.Gateway, "version", version)
	t.family("edged_healthy", gauge, "1 when the gateway, its cab included, can carry a call.").sample(truth(s.Healthy))
	t.faults(s.Faults)
	t.users(s.Users)
	t.groups(s.Groups)
	t.links(s.Groups)
	if cab := s.Cab; cab != nil {
		t.family("edged_cab_ready", gauge, "1 when a press would reach the group's server.").sample(truth(cab.Ready))
		t.family("edged_cab_emergency", gauge, "1 while the cab's own emergency is set.").sample(truth(cab.Emergency.Set))
	}
	if config := s.Config; config != nil {
		t.family("edged_config_serial", gauge, "The serial of the bundle in force, or 0 for the local file.").sample(float64(config.Serial))
		t.family("edged_config_pending", gauge, "1 while a change of configuration is not final.").sample(truth(config.Pending != ""))
		t.family("edged_config_refused", gauge, "1 while the status shows a refused change.").sample(truth(config.Refusal != ""))
	}
	t.family("edged_events_total", counter, "Events, by kind.")
	for _, kind := range slices.Sorted(maps.Keys(events)) {
		t.sample(float64(events[kind]), "kind", string(kind))
	}
	t.counters(s.Counters)
	t.process()
	return t.out
}

func (t *text) faults(faults []report.Fault) {
	t.family("edged_fault", gauge, "1 for each fault that is open.")
	seen := map[report.FaultCode]bool{}
	for _, fault := range faults {
		if !seen[fault.Code] {
			t.sample(1, "code", string(fault.Code))
		}
		seen[fault.Code] = true
	}
}

func (t *text) users(users []report.User) {
	var registered float64
	for _, user := range users {
		registered += truth(len(user.Devices) > 0)
	}
	t.family("edged_users", gauge, "Users in the configuration.").sample(float64(len(users)))
	t.family("edged_users_registered", gauge, "Users with a registered device.").sample(registered)
}

func (t *text) groups(groups []report.Group) {
	each := func(name, help string, value func(report.Group) float64) {
		t.family(name, gauge, help)
		for _, g := range groups {
			t.sample(value(g), "group", string(g.ID))
		}
	}
	inCall := func(name, help string, value func(*report.Call) int) {
		each(name, help, func(g report.Group) float64 {
			if g.Call == nil {
				return 0
			}
			return float64(value(g.Call))
		})
	}
	inCall("edged_group_call", "1 while the group has a call.", func(*report.Call) int { return 1 })
	inCall("edged_group_participants", "Users in the group's call.", func(c *report.Call) int { return len(c.Participants) })
	inCall("edged_group_talkers", "Users who have the floor.", func(c *report.Call) int { return len(c.Talkers) })
	inCall("edged_group_queued", "Users who wait for the floor.", func(c *report.Call) int { return len(c.Queue) })
	each("edged_group_emergency", "1 while the group is in an emergency.", func(g report.Group) float64 { return truth(g.Urgency == report.Emergency) })
	each("edged_group_imminent_peril", "1 while the group is in imminent peril.", func(g report.Group) float64 { return truth(g.Urgency == report.ImminentPeril) })
	each("edged_group_alerts", "Emergency alerts that are not cancelled.", func(g report.Group) float64 { return float64(len(g.Alerts)) })
	each("edged_group_alerts_unreceived", "Emergency alerts that nobody is known to have.", func(g report.Group) (n float64) {
		for _, alert := range g.Alerts {
			n += truth(len(alert.ReceivedBy) == 0)
		}
		return n
	})
	each("edged_group_linked_peers", "Peers whose standing links come to the group.", func(g report.Group) float64 { return float64(len(g.Linked)) })
}

func (t *text) links(groups []report.Group) {
	// value says whether it has one: a link that is down has no round trip.
	each := func(name, help string, value func(*report.Link) (float64, bool)) {
		t.family(name, gauge, help)
		for _, g := range groups {
			if g.Link == nil {
				continue
			}
			if v, known := value(g.Link); known {
				t.sample(v, "group", string(g.ID))
			}
		}
	}
	each("edged_link_up", "1 while the group's standing link is up.", func(l *report.Link) (float64, bool) { return truth(l.Up), true })
	each("edged_link_local_only", "1 while the group does not reach the end of its link.", func(l *report.Link) (float64, bool) { return truth(l.LocalOnly), true })
	each("edged_link_round_trip_seconds", "The running mean of the link's round trip.", func(l *report.Link) (float64, bool) { return l.RoundTripMillis / 1000, l.Up })
	each("edged_link_loss_ratio", "The running share of keep-alives lost.", func(l *report.Link) (float64, bool) { return l.LossPercent / 100, l.Up })
}

func (t *text) counters(c report.Counters) {
	t.family("edged_voice_relayed_packets_total", counter, "Voice packets taken from talkers.").sample(float64(c.VoiceRelayed))
	t.family("edged_voice_delivered_packets_total", counter, "Voice packets sent to listeners.").sample(float64(c.VoiceDelivered))
	t.family("edged_dropped_packets_total", counter, "Packets dropped, by reason.")
	t.sample(float64(c.DroppedSIP), "reason", "sip")
	t.sample(float64(c.DroppedFloor), "reason", "floor")
	t.sample(float64(c.DroppedVoiceMalformed), "reason", "voice_malformed")
	t.sample(float64(c.DroppedVoiceStranger), "reason", "voice_unknown_source")
	t.sample(float64(c.DroppedVoiceNoFloor), "reason", "voice_no_floor")
	t.family("edged_open_ports", gauge, "Media ports in use.").sample(float64(c.OpenPorts))
	t.family("edged_open_dialogs", gauge, "SIP dialogs in use.").sample(float64(c.OpenDialogs))
}

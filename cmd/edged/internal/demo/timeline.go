package demo

import (
	"strings"

	"edged/engine/report"
)

// The events that the timeline shows, as the gateway and as a radio would put them.
var (
	gatewayPhrases = map[report.Kind]string{
		report.Registered:      "registers {user}",
		report.CallStarted:     "starts a call on {group} for {user}",
		report.CallRefused:     "refuses {user}'s call: {detail}",
		report.Joined:          "joins {user} to the call",
		report.CallEnded:       "ends the call: {detail}",
		report.EmergencyRaised: "puts {group} in emergency for {user}",
		report.EmergencyEnded:  "ends the emergency on {group}",
		report.AlertRaised:     "sends out {user}'s alert",
		report.AlertCancelled:  "withdraws {user}'s alert",
		report.LinkUp:          "is linked to the {detail}",
		report.LinkDown:        "loses its link to the {detail}",
		report.FaultRaised:     "FAULT: {detail}",
	}
	radioPhrases = map[report.Kind]string{
		report.Ready:                 "is ready on {group}",
		report.TalkGranted:           "has the floor",
		report.TalkQueued:            "is queued",
		report.TalkDenied:            "is denied the floor: {detail}",
		report.TalkRevoked:           "loses the floor: {detail}",
		report.Hearing:               "hears {detail}",
		report.OwnEmergencyRaised:    "raises an emergency; the microphone opens with no PTT",
		report.OwnEmergencyReceived:  "knows that {detail} has received it",
		report.OwnEmergencyRefused:   "has its emergency refused: {detail}",
		report.OwnEmergencyCancelled: "cancels its emergency",
		report.LocalOnly:             "sounds the tone for local only",
		report.Linked:                "sounds the tone for linked",
		report.Alarm:                 "sounds the alarm for {detail}",
	}
	bareNames = strings.NewReplacer("sip:", "", "@"+domain, "")
)

// describe returns no words for an event that the timeline leaves out.
func describe(e report.Event) (who, what string) {
	who, what = "gateway", gatewayPhrases[e.Kind]
	if what == "" {
		who, what = e.User.Name(), radioPhrases[e.Kind]
	}
	what = strings.NewReplacer("{user}", e.User.Name(), "{group}", e.Group.Name(), "{detail}", bareNames.Replace(e.Detail)).Replace(what)
	return who, strings.TrimSuffix(what, ": ")
}

package emergency

import (
	"edged/engine/internal/wire/body"
	"edged/engine/report"
)

// Private holds the states of a private call (TS 24.379 6.2.8.3, annex G).
type Private struct {
	MEPP report.GroupState
	MEPC report.GroupCallState
	MPEA report.AlertState
}

// NewPrivate returns a call in no emergency.
func NewPrivate() Private {
	return Private{MEPP: report.NoEmergency, MEPC: report.PrivateCapable, MPEA: report.NoAlert}
}

// Urgent reports whether the call is an emergency, or is about to be.
func (p *Private) Urgent() bool { return p.MEPP != report.NoEmergency }

// Pending reports whether a request awaits its response.
func (p *Private) Pending() bool {
	return p.MEPC == report.EmergencyRequested || p.MEPP == report.CancelPending
}

// Call starts or upgrades to an emergency call.
func (p *Private) Call(withAlert bool) body.Info {
	p.MEPC = report.EmergencyRequested
	if p.MEPP != report.InProgress {
		p.MEPP = report.ConfirmPending
	}
	if withAlert {
		p.MPEA = report.AlertConfirmPending
	}
	return body.Info{Emergency: body.True, Alert: body.FlagOf(withAlert)}
}

// Cancel asks for the emergency to end, and our alert with it.
func (p *Private) Cancel() body.Info {
	p.MEPP = report.CancelPending
	if p.MPEA == report.AlertInitiated {
		p.MPEA = report.AlertCancelPending
	}
	return body.Info{Emergency: body.False, Alert: body.False}
}

// Answered takes the final response to Call or Cancel.
func (p *Private) Answered(accepted bool, info body.Info) {
	switch {
	case p.MEPP == report.CancelPending && accepted:
		*p = NewPrivate()
	case p.MEPP == report.CancelPending:
		p.MEPP, p.MPEA = report.InProgress, alertState(p.MPEA == report.AlertCancelPending)
	case p.MEPC != report.EmergencyRequested:
	case accepted:
		p.MEPP, p.MEPC = report.InProgress, report.EmergencyGranted
		p.MPEA = alertState(p.MPEA == report.AlertConfirmPending && info.Alert != body.False)
	case p.MEPP == report.InProgress:
		p.MEPC, p.MPEA = report.PrivateCapable, report.NoAlert
	default:
		*p = NewPrivate()
	}
}

// Told takes the call's state from a request of the server's.
func (p *Private) Told(info body.Info) {
	switch {
	case info.Emergency == body.True && p.MEPP != report.CancelPending:
		p.MEPP = report.InProgress
	case info.Emergency == body.False && p.MEPC != report.EmergencyRequested:
		*p = NewPrivate()
	}
}

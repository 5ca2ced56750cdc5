// Package faults shows the troubles of the parts around the engine, such as the
// watchdog or a fleet's broker, among the gateway's own.
package faults

import "edged/engine/report"

// Board is where faults are shown.
type Board interface {
	RaiseFault(report.Fault)
	ClearFault(report.FaultCode)
}

// Follow raises a fault for an error, and clears it for nil.
func Follow(board Board, fault report.Fault, err error) {
	if err == nil {
		board.ClearFault(fault.Code)
		return
	}
	fault.Message += ": " + err.Error()
	board.RaiseFault(fault)
}

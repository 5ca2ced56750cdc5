package engine

import (
	"slices"
	"sync"

	"edged/engine/report"
)

const serverFaultCode report.FaultCode = "cab-server"

const lineRemedy = "Check the line in the board file, and that edged may open its GPIO chip."

func serverFault(trouble string) report.Fault {
	return report.Fault{
		Code: serverFaultCode, Message: "the cab cannot reach its group: " + trouble,
		Remedy: "Check cab.server, and that the server has the cab's user, password and groups.",
	}
}

// faults holds what is wrong now. A fault is an event once, when it begins.
type faults struct {
	emit  func(report.Event)
	mutex sync.Mutex
	open  []report.Fault
}

func (f *faults) index(code report.FaultCode) int {
	return slices.IndexFunc(f.open, func(fault report.Fault) bool { return fault.Code == code })
}

func (f *faults) raise(fault report.Fault) {
	f.mutex.Lock()
	i := f.index(fault.Code)
	if i >= 0 {
		f.open[i] = fault
	} else {
		f.open = append(f.open, fault)
	}
	f.mutex.Unlock()
	if i < 0 {
		f.emit(report.Event{Kind: report.FaultRaised, Detail: string(fault.Code) + ": " + fault.Message})
	}
}

func (f *faults) clear(code report.FaultCode) {
	f.mutex.Lock()
	i := f.index(code)
	if i >= 0 {
		f.open = slices.Delete(f.open, i, i+1)
	}
	f.mutex.Unlock()
	if i >= 0 {
		f.emit(report.Event{Kind: report.FaultCleared, Detail: string(code)})
	}
}

// follow raises a fault for an error, and clears it for nil.
func (f *faults) follow(code report.FaultCode, message, remedy string, err error) {
	if err == nil {
		f.clear(code)
	} else {
		f.raise(report.Fault{Code: code, Message: message + ": " + err.Error(), Remedy: remedy})
	}
}

// storageFault is cleared by whoever closes the named file while the gateway runs,
// since no write will then clear it.
func storageFault(name string) report.FaultCode { return report.FaultCode("storage:" + name) }

// storage returns the health callback of the named state file.
func (f *faults) storage(name string) func(error) {
	return func(err error) {
		f.follow(storageFault(name), "the "+name+"'s state may not survive a restart",
			"Make the state directory writable, and free some space on it.", err)
	}
}

func (f *faults) list() []report.Fault {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return append([]report.Fault{}, f.open...)
}

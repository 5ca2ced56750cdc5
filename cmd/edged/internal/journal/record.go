package journal

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"

	"edged/engine/report"
	"edged/engine/settings"
)

// What the journal records of the daemon and of itself. A Started with no Stopped
// before it follows a power cut or a crash.
const (
	Started report.Kind = "started"
	Stopped report.Kind = "stopped"
	Lost    report.Kind = "records-lost"
)

type importance uint8

const (
	ignored importance = iota
	routine
	urgent // synced at once, and the last to be dropped
)

func importanceOf(kind report.Kind) importance {
	switch kind {
	case report.EmergencyRaised, report.EmergencyEnded, report.PerilRaised, report.PerilEnded,
		report.AlertRaised, report.AlertDelivered, report.AlertCancelled,
		report.OwnEmergencyRaised, report.OwnEmergencyReceived, report.OwnEmergencyRefused,
		report.OwnEmergencyCancelled, report.Alarm, report.PrivateEmergency,
		// An open microphone is on record before the power can go.
		report.AmbientStarted, report.AmbientEnded, report.ListenedTo, report.Listening:
		return urgent
	case report.CallStarted, report.CallRefused, report.Joined, report.Left, report.CallEnded,
		report.CallIncomplete, report.FloorGranted, report.FloorReleased,
		report.LinkUp, report.LinkDown, report.LocalOnly, report.Linked, report.Merged, report.Split,
		report.PrivateStarted, report.PrivateRefused, report.PrivateEnded, report.Connected, report.HungUp,
		report.RequestPassed, report.RequestRefused, report.Asked, report.Answered,
		report.AliasActivated, report.AliasReleased, report.AreaEntered, report.AreaLeft,
		report.ConfigApplied, report.ConfigWaiting, report.ConfigRefused, report.ConfigRolledBack, report.Firmware,
		report.FaultRaised, report.FaultCleared, Started, Stopped:
		return routine
	}
	return ignored
}

// Record is an event with its place in the journal. Sequence gives the order,
// which Time, from a clock that may jump, does not.
type Record struct {
	Sequence uint64 `json:"sequence"`
	report.Event
}

const (
	version      = 1
	maxFieldSize = 1024
)

var (
	errDamaged = errors.New("damaged record")
	errNewer   = errors.New("record of a newer version")
)

type stored struct {
	Version int `json:"v"`
	Record
}

// clip keeps a peer's long text from pushing history out of the journal.
func clip(event report.Event) report.Event {
	event.User, event.Group, event.Detail = clipped(event.User), clipped(event.Group), clipped(event.Detail)
	return event
}

func clipped[T string | settings.ID](text T) T {
	if len(text) <= maxFieldSize {
		return text
	}
	return T(strings.ToValidUTF8(string(text[:maxFieldSize]), "") + "…")
}

func appendLine(dst []byte, record Record) ([]byte, error) {
	record.Time = record.Time.UTC()
	body, err := json.Marshal(stored{version, record})
	if err != nil {
		return dst, err
	}
	return fmt.Appendf(dst, "%s %s\n", checksum(body), body), nil
}

// parseLine gives a record of a newer version its Sequence, so that the count
// goes on after a downgrade.
func parseLine(line []byte) (Record, error) {
	sum, body, _ := bytes.Cut(line, []byte(" "))
	if string(sum) != checksum(body) {
		return Record{}, errDamaged
	}
	var s stored
	err := json.Unmarshal(body, &s)
	switch {
	case s.Version > version:
		return Record{Sequence: s.Sequence}, errNewer
	case err != nil:
		return Record{}, errDamaged
	}
	return s.Record, nil
}

func checksum(body []byte) string { return fmt.Sprintf("%08x", crc32.ChecksumIEEE(body)) }

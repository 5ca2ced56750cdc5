package body

import (
	"strconv"
	"time"
)

// Triggers are when a client is to report its position. One is off at 0.
type Triggers struct {
	Interval time.Duration
	// Distance is in metres.
	Distance               int
	IntervalID, DistanceID string
	// Least is the shortest time between two reports.
	Least time.Duration
}

// Tracking is what a location body has beyond an emergency's position.
type Tracking struct {
	// Configuration and RequestID each make the body that, and not a report.
	Configuration *Triggers
	RequestID     string
	// Routine is a report outside an emergency. It answers the request ReportID,
	// or the trigger TriggerID.
	Routine             bool
	ReportID, TriggerID string
}

func (r *reader) tracking(root *element) Tracking {
	report := root.child("Report")
	t := Tracking{
		RequestID: root.child("Request").attribute("RequestId"),
		Routine:   oneOf(report.attribute("ReportType"), "NonEmergency") != "",
		ReportID:  report.attribute("ReportID"), TriggerID: report.child("TriggerId").text(),
	}
	if c := root.child("Configuration"); c != nil {
		periodic, travelled := c.child("TriggeringCriteria", "PeriodicReport"), c.child("TriggeringCriteria", "TravelledDistance")
		t.Configuration = &Triggers{
			Interval: time.Duration(r.number(periodic, 31)) * time.Second, IntervalID: periodic.attribute("TriggerId"),
			Distance: int(r.number(travelled, 31)), DistanceID: travelled.attribute("TriggerId"),
			Least: time.Duration(r.number(c.child("NonEmergencyLocationInformation", "minimumIntervalLength"), 31)) * time.Second,
		}
	}
	return t
}

func (t *Triggers) write(w *writer) {
	seconds := func(d time.Duration) string { return strconv.FormatInt(int64(max(d/time.Second, 1)), 10) }
	w.start("Configuration", "ConfigScope", "Full")
	w.start("NonEmergencyLocationInformation")
	w.empty("GeographicalCoordinate")
	w.value("minimumIntervalLength", seconds(t.Least))
	w.end()
	w.start("TriggeringCriteria")
	if t.Interval > 0 {
		w.value("PeriodicReport", seconds(t.Interval), "TriggerId", t.IntervalID)
	}
	if t.Distance > 0 {
		w.value("TravelledDistance", strconv.Itoa(t.Distance), "TriggerId", t.DistanceID)
	}
	w.empty("GeographicalAreaChange")
}

func (t *Tracking) startReport(w *writer) {
	attributes := []string{"ReportType", FlagOf(t.Routine).choose("Emergency", "NonEmergency")}
	if t.ReportID != "" {
		attributes = append(attributes, "ReportID", t.ReportID)
	}
	w.start("Report", attributes...)
	w.value("TriggerId", t.TriggerID)
}

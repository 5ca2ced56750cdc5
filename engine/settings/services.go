package settings

import "time"

// Private sets up private, first-to-answer and ambient-listening calls.
type Private struct {
	MaxDuration time.Duration
	// HangTime and MaxTalkTime are for calls with floor control.
	HangTime, MaxTalkTime time.Duration
}

// DefaultPrivate returns the defaults.
func DefaultPrivate() Private {
	return Private{MaxDuration: time.Hour, HangTime: 30 * time.Second, MaxTalkTime: time.Minute}
}

// Alias is a functional alias: a role that one user holds at a time.
type Alias struct {
	ID ID
	// Users lists who may hold it.
	Users []ID
	// TakeOver lets one of them take it from another.
	TakeOver bool
}

// Location says when clients report where they are. A trigger is off at 0.
type Location struct {
	Interval time.Duration
	// Distance is in metres.
	Distance int
	// Margin is how many metres beyond an area's border a user has left it.
	Margin int
}

// DefaultLocation asks for no reports.
func DefaultLocation() Location { return Location{Margin: 30} }

// Point is a place, in degrees north and east.
type Point struct{ Latitude, Longitude float64 }

// Polygon is an outer ring and then its holes. Each ring ends where it began.
type Polygon [][]Point

// Area is an emergency alert area or, with a Group, that group's area.
type Area struct {
	Name  string
	Group ID
	// Users lists whom it applies to. Empty means every user, or every member.
	Users []ID
	// File is where Polygons were read from.
	File     string
	Polygons []Polygon
}

// AnswerMode is how a caller asks for its private call to be answered.
type AnswerMode string

// The answer modes. Without one, the called client decides.
const (
	AnswerAutomatic AnswerMode = "automatic"
	AnswerManual    AnswerMode = "manual"
	AnswerForced    AnswerMode = "forced"
)

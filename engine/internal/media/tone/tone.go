// Package tone synthesises the sounds that tell the crew something. They differ
// in rhythm as well as pitch, and keep to the band that a small speaker carries
// over an engine.
package tone

import (
	"math"
	"slices"

	"edged/engine/internal/route"
	"edged/hal"
)

// Level is the RMS of a note.
const Level = amplitude / math.Sqrt2

const (
	samplesPerMS = hal.SampleRate / 1000
	// edge is the rise and fall of each note, which keeps it from clicking.
	edge      = 5 * samplesPerMS
	amplitude = 14000
	// spacing parts one tone from the next.
	spacing = 60 * samplesPerMS
)

// note is a pitch and a length. A pitch of 0 is a rest.
type note struct{ hertz, ms int }

type score struct {
	notes     []note
	emergency bool
}

var scores = map[route.Tone]score{
	// Two quick rising notes.
	route.GrantedTone: {notes: []note{{900, 50}, {1350, 70}}},
	// One long low note.
	route.DeniedTone: {notes: []note{{350, 500}}},
	// Two even, unhurried beeps in the middle of the range.
	route.QueuedTone: {notes: []note{{700, 120}, {0, 120}, {700, 120}}},
	// Three short high pips.
	route.CutOffTone: {notes: []note{{1600, 50}, {0, 60}, {1600, 50}, {0, 60}, {1600, 50}}},
	// A note that dips and comes back.
	route.IncompleteTone: {notes: []note{{800, 120}, {550, 200}, {800, 120}}},
	// A telephone's warble, twice.
	route.RingTone: {notes: slices.Repeat(append(slices.Repeat([]note{{1000, 40}, {1300, 40}}, 4), note{0, 150}), 2)},
	// A short note, and two above it.
	route.ConnectedTone: {notes: []note{{750, 70}, {0, 40}, {1200, 70}, {0, 40}, {1200, 70}}},
	// Three even low beeps, as a telephone gives.
	route.EndedTone: {notes: slices.Repeat([]note{{480, 110}, {0, 110}}, 3)},
	// A doorbell.
	route.AskedTone: {notes: []note{{1400, 220}, {1050, 330}}},
	// One tick.
	route.StepTone: {notes: []note{{1100, 40}}},
	// Four fast rising notes, the last one held.
	route.RaisedTone: {notes: []note{{800, 90}, {1100, 90}, {1500, 90}, {2000, 220}}, emergency: true},
	// Two short high beeps and a long one.
	route.ReceivedTone: {notes: []note{{1800, 80}, {0, 60}, {1800, 80}, {0, 60}, {1800, 350}}, emergency: true},
	// Three slow falling notes.
	route.CancelledTone: {notes: []note{{1500, 160}, {1000, 160}, {600, 260}}, emergency: true},
	// A fast high-low siren, for a little over a second.
	route.AlarmTone: {notes: slices.Repeat([]note{{1900, 120}, {1250, 120}}, 5), emergency: true},
	// A slow low-high call, twice.
	route.PerilTone: {notes: slices.Repeat([]note{{650, 200}, {1000, 200}, {0, 100}}, 2), emergency: true},
	// Two pairs of low falling notes.
	route.LocalOnlyTone: {notes: slices.Repeat([]note{{620, 130}, {420, 170}, {0, 90}}, 2)},
	// Three unhurried low notes that rise.
	route.LinkedTone: {notes: []note{{420, 110}, {0, 40}, {620, 110}, {0, 40}, {840, 180}}},
}

// outdates lists the tones that have nothing more to say once a tone is due.
var outdates = map[route.Tone][]route.Tone{
	route.GrantedTone:   {route.QueuedTone},
	route.DeniedTone:    {route.QueuedTone, route.GrantedTone, route.CutOffTone},
	route.ReceivedTone:  {route.RaisedTone, route.GrantedTone},
	route.CancelledTone: {route.RaisedTone, route.ReceivedTone},
	route.ConnectedTone: {route.RingTone},
	route.LinkedTone:    {route.LocalOnlyTone},
	route.LocalOnlyTone: {route.LinkedTone},
}

// Player sounds tones one after another. The zero value is ready.
type Player struct {
	waiting  []route.Tone
	current  route.Tone
	sounding score // its notes are those left
	position int   // in the first of them, in samples; negative before a tone
}

// Play queues a tone, unless the same one is already waiting. So the queue is
// short, and no kind of tone is ever crowded out. A tone that it outdates is
// dropped, or ends with its present note.
func (p *Player) Play(tone route.Tone) {
	stale := func(other route.Tone) bool { return slices.Contains(outdates[tone], other) }
	p.waiting = slices.DeleteFunc(p.waiting, stale)
	if len(p.sounding.notes) > 0 && stale(p.current) {
		p.sounding.notes = p.sounding.notes[:1]
	}
	if !slices.Contains(p.waiting, tone) {
		p.waiting = append(p.waiting, tone)
	}
}

// Stop forgets every tone.
func (p *Player) Stop() { *p = Player{waiting: p.waiting[:0]} }

// Next fills frame if a tone is sounding, and says whether it is an emergency one.
func (p *Player) Next(frame *hal.Frame) (sounding, emergency bool) {
	if len(p.sounding.notes) == 0 {
		if len(p.waiting) == 0 {
			p.position = min(p.position+len(frame), 0)
			return false, false
		}
		p.current, p.sounding = p.waiting[0], scores[p.waiting[0]]
		p.waiting = slices.Delete(p.waiting, 0, 1)
	}
	*frame = hal.Frame{}
	for i := 0; i < len(frame) && len(p.sounding.notes) > 0; i++ {
		frame[i] = p.sample()
	}
	return true, p.sounding.emergency
}

func (p *Player) sample() int16 {
	n, at := p.sounding.notes[0], p.position
	length := n.ms * samplesPerMS
	if p.position++; p.position == length {
		p.sounding.notes, p.position = p.sounding.notes[1:], 0
		if len(p.sounding.notes) == 0 {
			p.position = -spacing
		}
	}
	if at < 0 {
		return 0
	}
	level := float64(amplitude)
	if fromEnd := min(at, length-1-at); fromEnd < edge {
		level *= (1 - math.Cos(math.Pi*float64(fromEnd)/edge)) / 2
	}
	return int16(level * math.Sin(2*math.Pi*float64(n.hertz*at)/hal.SampleRate))
}

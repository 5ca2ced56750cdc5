// Package likeness finds what was said within what was heard, and says of each
// short segment how well it came through, so that a clipped syllable shows. It
// compares spectra, because a speech codec keeps those and not the waveform. It
// is no measure of quality.
package likeness

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	segmentSlices = 6
	// SegmentLength is how much speech each Segment covers.
	SegmentLength = segmentSlices * hop
	// Alike is the least likeness of a segment that was heard. One with half
	// its sound missing scores about 0.67.
	Alike = 0.75

	// A slice is silence if it is 25 dB below the loudest, or all but zero.
	silenceRatio = 1.0 / 316
	silenceFloor = 4

	// A jitter buffer may wait, or shorten a pause. Following it costs likeness,
	// so that chance resemblances elsewhere are not picked.
	shiftCost = 0.25
)

// Segment is a stretch of what was said that is not silence.
type Segment struct {
	// SaidAt and HeardAt count from the start of each recording.
	SaidAt, HeardAt time.Duration
	// Likeness is 0 for nothing heard and 1 for the same sound, whatever the
	// overall volume.
	Likeness float64
}

// Match lists the segments in order. It is empty if nothing was said.
type Match []Segment

// Silent reports whether samples hold nothing that Find could look for.
func Silent(samples []int16) bool { return len(segmentStarts(padded(samples, 0, segmentSlices))) == 0 }

// Find looks for said anywhere in heard. Both are 16 kHz mono. Its time grows
// with the product of their lengths.
func Find(said, heard []int16) Match {
	wanted := padded(said, 0, segmentSlices)
	starts := segmentStarts(wanted)
	if len(starts) == 0 {
		return nil
	}
	// What was said may hang over either end of what was heard.
	margin := len(wanted)
	got := padded(heard, margin, margin)
	places := align(wanted, starts, got)

	pairs := make([]pair, len(starts))
	for i := range pairs {
		a, b := segment(wanted, starts[i]), segment(got, places[i])
		pairs[i] = pair{dot(a, a), dot(b, b), dot(a, b)}
	}
	gain := usualGain(pairs)
	match := make(Match, len(pairs))
	for i, p := range pairs {
		match[i] = Segment{
			SaidAt: time.Duration(starts[i]) * hop, HeardAt: time.Duration(places[i]-margin) * hop,
			Likeness: 2 * gain * p.shared / (gain*gain*p.said + p.heard),
		}
	}
	return match
}

// Mean is the average likeness.
func (m Match) Mean() float64 {
	var sum float64
	for _, s := range m {
		sum += s.Likeness / float64(len(m))
	}
	return sum
}

// Missing lists the segments that were not heard.
func (m Match) Missing() Match {
	return slices.DeleteFunc(slices.Clone(m), func(s Segment) bool { return s.Likeness >= Alike })
}

// Check returns an error unless the first segment and the last were heard, and
// no more than the share spare of all of them is missing.
func (m Match) Check(spare float64) error {
	if len(m) == 0 {
		return errors.New("what was said is silence")
	}
	missing := m.Missing()
	var verdict string
	switch {
	case len(missing) > len(m)/2:
		verdict = "the speech was not heard"
	case m[0].Likeness < Alike:
		verdict = "the start is clipped"
	case m[len(m)-1].Likeness < Alike:
		verdict = "the end is clipped"
	case float64(len(missing)) > spare*float64(len(m)):
		verdict = "the speech has gaps"
	default:
		return nil
	}
	return fmt.Errorf("%s: %d of %d segments are missing, the first at %v with likeness %.2f",
		verdict, len(missing), len(m), missing[0].SaidAt, missing[0].Likeness)
}

func padded(samples []int16, before, after int) []slice {
	return slices.Concat(make([]slice, before), spectrogram(samples), make([]slice, after))
}

func segment(all []slice, start int) []slice { return all[start : start+segmentSlices] }

// segmentStarts covers all that is not silence. The last segment before a pause
// ends where the sound does, so that it is as telling as the first. Said ends in
// silence.
func segmentStarts(said []slice) []int {
	energies := make([]float64, len(said))
	for i := range said {
		energies[i] = dot(said[i:i+1], said[i:i+1])
	}
	silence := max(slices.Max(energies)*silenceRatio, silenceFloor)
	var starts []int
	for from := 0; from < len(energies); from++ {
		length := slices.IndexFunc(energies[from:], func(energy float64) bool { return energy <= silence })
		for offset := 0; offset < length; offset += segmentSlices {
			starts = append(starts, from+max(min(offset, length-segmentSlices), 0))
		}
		from += length
	}
	return starts
}

// align places every segment in heard, in order, so that their resemblance less
// the cost of shifts is greatest.
func align(said []slice, starts []int, heard []slice) []int {
	norms := make([]float64, len(heard)-segmentSlices+1)
	for at := range norms {
		norms[at] = math.Sqrt(dot(segment(heard, at), segment(heard, at)))
	}
	totals := make([]float64, len(norms))
	origins := make([][]int, len(starts))
	for i, start := range starts {
		if i > 0 {
			totals, origins[i] = advance(totals, start-starts[i-1])
		}
		wanted := segment(said, start)
		norm := math.Sqrt(dot(wanted, wanted))
		for at := range totals {
			if norms[at] > 0 {
				totals[at] += dot(wanted, segment(heard, at)) / (norm * norms[at])
			}
		}
	}
	places := make([]int, len(starts))
	places[len(starts)-1] = slices.Index(totals, slices.Max(totals))
	for i := len(starts) - 1; i > 0; i-- {
		places[i-1] = origins[i][places[i]]
	}
	return places
}

// advance gives, for each place of a segment, the best total and place of the
// one that was said distance slices before it.
func advance(before []float64, distance int) (totals []float64, origins []int) {
	totals, origins = make([]float64, len(before)), make([]int, len(before))
	nearest := min(distance, segmentSlices)
	best := 0
	for at := range totals {
		if at < nearest {
			totals[at] = math.Inf(-1)
			continue
		}
		if before[at-nearest] > before[best] {
			best = at - nearest
		}
		totals[at], origins[at] = before[best]-shiftCost, best
		if steady := at - distance; steady >= 0 && before[steady] >= totals[at] {
			totals[at], origins[at] = before[steady], steady
		}
	}
	return totals, origins
}

// pair holds the energies of a segment as said and as heard, and their product.
type pair struct{ said, heard, shared float64 }

// usualGain is the median ratio of heard to said.
func usualGain(pairs []pair) float64 {
	var gains []float64
	for _, p := range pairs {
		if p.shared > 0 {
			gains = append(gains, p.shared/p.said)
		}
	}
	if len(gains) == 0 {
		return 1
	}
	slices.Sort(gains)
	return gains[len(gains)/2]
}

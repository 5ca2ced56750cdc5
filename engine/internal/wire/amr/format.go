// Package amr reads and writes the RTP payload of AMR-WB (RFC 4867). It moves
// bits between packings and never decodes speech.
package amr

import "slices"

// Packing is one of the two layouts of a payload.
type Packing uint8

const (
	// BandwidthEfficient is what SDP means when it does not say octet-align=1.
	BandwidthEfficient Packing = iota
	// OctetAligned pads each part to whole octets.
	OctetAligned
)

// Format is AMR-WB as one leg has agreed to carry it.
type Format struct {
	PayloadType uint8
	Packing     Packing
	// Modes has bit n set when mode n is allowed (mode-set). Zero allows all.
	Modes uint16
}

// Union returns first, and then those of second whose payload types are not taken.
func Union(first, second []Format) []Format {
	union := slices.Clone(first)
	for _, format := range second {
		if !slices.ContainsFunc(union, func(f Format) bool { return f.PayloadType == format.PayloadType }) {
			union = append(union, format)
		}
	}
	return union
}

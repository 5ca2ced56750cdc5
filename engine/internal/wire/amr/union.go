package amr

import "slices"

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

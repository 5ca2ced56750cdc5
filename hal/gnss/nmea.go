package gnss

import (
	"bytes"
	"strconv"
	"strings"

	"edged/hal"
)

const checksumSize = len("*hh")

// parseNMEA reads an RMC, GGA or GLL sentence from any talker. Whatever comes
// before its dollar sign is ignored.
func parseNMEA(line []byte) (hal.Fix, verdict) {
	fields := checkedFields(line)
	// P starts a maker's own sentence, such as PGRMC.
	if len(fields) < 5 || len(fields[0]) != len("GPRMC") || fields[0][0] == 'P' {
		return hal.Fix{}, unrelated
	}
	field := func(i int) string {
		if i < len(fields) {
			return fields[i]
		}
		return ""
	}
	var first int // of the four fields of the position
	var fixed bool
	switch fields[0][2:] {
	case "RMC":
		first, fixed = 3, field(2) == "A" && field(12) != "N"
	case "GGA":
		first, fixed = 2, strings.Trim(field(6), "0") != ""
	case "GLL":
		first, fixed = 1, field(6) != "V" && field(7) != "N"
	default:
		return hal.Fix{}, unrelated
	}
	if !fixed || field(first) == "" {
		return hal.Fix{}, void
	}
	latitude, okLatitude := angle(field(first), field(first+1), "N", "S", 90)
	longitude, okLongitude := angle(field(first+2), field(first+3), "E", "W", 180)
	if !okLatitude || !okLongitude {
		return hal.Fix{}, unrelated
	}
	return hal.Fix{Latitude: latitude, Longitude: longitude}, valid
}

// checkedFields returns nil unless the checksum is there and right: a damaged
// sentence would send help to the wrong place.
func checkedFields(line []byte) []string {
	start := bytes.LastIndexByte(line, '$')
	if start < 0 {
		return nil
	}
	body, checksum, _ := bytes.Cut(line[start+1:], []byte("*"))
	want, err := strconv.ParseUint(string(checksum), 16, 8)
	for _, c := range body {
		want ^= uint64(c)
	}
	if err != nil || len(checksum) != 2 || want != 0 {
		return nil
	}
	return strings.Split(string(body), ",")
}

// angle reads degrees and minutes, written dddmm.mmm.
func angle(text, hemisphere, positive, negative string, limit float64) (float64, bool) {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || strings.Trim(text, "0123456789.") != "" || number > 100*limit {
		return 0, false
	}
	whole := float64(int(number) / 100)
	minutes := number - 100*whole
	degrees := whole + minutes/60
	if hemisphere == negative {
		degrees = -degrees
	}
	return degrees, minutes < 60 && (hemisphere == positive || hemisphere == negative)
}

package sdp

import (
	"fmt"
	"iter"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"edged/engine/internal/wire/amr"
)

const maxPayloadType = 127

var paddedPunctuation = regexp.MustCompile(`\s*([=,])\s*`)

// parameters walks an fmtp list. Names come in lower case.
func parameters(list string) iter.Seq2[string, string] {
	if strings.ContainsFunc(list, unicode.IsSpace) {
		list = paddedPunctuation.ReplaceAllString(list, "$1")
	}
	return func(yield func(name, value string) bool) {
		separates := func(r rune) bool { return r == ';' || r == ':' || unicode.IsSpace(r) }
		for item := range strings.FieldsFuncSeq(list, separates) {
			name, value, _ := strings.Cut(item, "=")
			if !yield(strings.ToLower(name), value) {
				return
			}
		}
	}
}

// speechFormats lists the stream's usable AMR-WB formats.
func (m stream) speechFormats() []amr.Format {
	var formats []amr.Format
	var seen [maxPayloadType + 1]bool
	for _, name := range m.formats {
		number, err := strconv.ParseUint(name, 10, 7)
		if err != nil || seen[number] {
			continue
		}
		seen[number] = true
		if codec := strings.ToUpper(m.formatAttribute("rtpmap", name)); codec != "AMR-WB/16000" && codec != "AMR-WB/16000/1" {
			continue
		}
		if f, usable := parseFormat(uint8(number), m.formatAttribute("fmtp", name)); usable {
			formats = append(formats, f)
		}
	}
	return formats
}

// parseFormat reads the parameters of RFC 4867 8.1.
func parseFormat(payloadType uint8, list string) (f amr.Format, usable bool) {
	f.PayloadType = payloadType
	for name, value := range parameters(list) {
		switch name {
		case "octet-align":
			if value != "0" {
				f.Packing = amr.OctetAligned
			}
		case "crc", "robust-sorting":
			if value != "0" {
				return f, false
			}
		case "interleaving":
			return f, false
		case "mode-set":
			for text := range strings.SplitSeq(value, ",") {
				if mode, err := strconv.ParseUint(text, 10, 8); err == nil && mode <= amr.MaxMode {
					f.Modes |= 1 << mode
				}
			}
			if f.Modes == 0 {
				return f, false
			}
		}
	}
	return f, true
}

func speechParameters(f amr.Format) string {
	var list, modes []string
	if f.Packing == amr.OctetAligned {
		list = append(list, "octet-align=1")
	}
	for mode := range amr.MaxMode + 1 {
		if f.Modes&(1<<mode) != 0 {
			modes = append(modes, strconv.Itoa(mode))
		}
	}
	if modes != nil {
		list = append(list, "mode-set="+strings.Join(modes, ","))
	}
	return strings.Join(append(list, "mode-change-capability=2", "max-red=0"), ";")
}

func parseOptions(list string) FloorOptions {
	var o FloorOptions
	for name, value := range parameters(list) {
		number, err := strconv.ParseUint(value, 10, 32)
		if err != nil {
			number = 0
		}
		switch name {
		case "mc_queueing", "mc_queuing", "mc_queing":
			o.Queueing = true
		case "mc_priority":
			o.Priority = uint8(min(number, math.MaxUint8))
		case "mc_granted":
			o.Granted = true
		case "mc_implicit_request":
			o.ImplicitRequest = true
		case "mc_ssrc":
			o.SSRC = uint32(number)
		case "mc_floor_ssrc":
			o.FloorSSRC = uint32(number)
		}
	}
	return o
}

// attributes is the fmtp line, or nothing when there is no option to put in it.
func (o FloorOptions) attributes() []string {
	var list []string
	add := func(present bool, text string) {
		if present {
			list = append(list, text)
		}
	}
	add(o.Queueing, "mc_queueing")
	add(o.Priority != 0, fmt.Sprint("mc_priority=", o.Priority))
	add(o.Granted, "mc_granted")
	add(o.ImplicitRequest, "mc_implicit_request")
	add(o.SSRC != 0, fmt.Sprint("mc_ssrc=", o.SSRC))
	add(o.FloorSSRC != 0, fmt.Sprint("mc_floor_ssrc=", o.FloorSSRC))
	if list == nil {
		return nil
	}
	return []string{"fmtp:" + floorFormat + " " + strings.Join(list, ";")}
}

func (o FloorOptions) within(offered FloorOptions) FloorOptions {
	o.Queueing = o.Queueing && offered.Queueing
	o.Priority = min(o.Priority, offered.Priority)
	o.Granted = o.Granted && offered.Granted
	o.ImplicitRequest = o.ImplicitRequest && offered.ImplicitRequest
	if offered.FloorSSRC == 0 {
		o.FloorSSRC = 0
	}
	return o
}

package document

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Decode turns UTF-8, UTF-16 or Windows-1252, with or without a byte-order
// mark and with any line ends, into UTF-8 with LF.
func Decode(data []byte) string {
	var text string
	if order := utf16Order(data); order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		text = string(utf16.Decode(units))
	} else {
		text = decodeBytes(bytes.TrimPrefix(data, []byte("\ufeff")))
	}
	// DOS tools end a file with Ctrl-Z.
	return lineEnds.Replace(strings.TrimRight(strings.TrimLeft(text, "\ufeff"), "\x1a"))
}

// utf16Order returns nil for other encodings. With no mark it goes by where the
// zero bytes are, since the syntax of these files is ASCII.
func utf16Order(data []byte) binary.ByteOrder {
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch quarter := len(data) / 4; {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return binary.LittleEndian
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return binary.BigEndian
	case zeros[1] > quarter && zeros[0] < quarter:
		return binary.LittleEndian
	case zeros[0] > quarter && zeros[1] < quarter:
		return binary.BigEndian
	}
	return nil
}

// decodeBytes decides line by line, so that one line added by another editor
// does not spoil the rest.
func decodeBytes(data []byte) string {
	var text strings.Builder
	for line := range bytes.Lines(data) {
		if utf8.Valid(line) {
			text.Write(line)
			continue
		}
		for _, b := range line {
			text.WriteRune(charmap.Windows1252.DecodeByte(b))
		}
	}
	return text.String()
}

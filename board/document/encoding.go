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
// mark and with any line ends, into UTF-8 with LF. Nothing marks Windows-1252
// off from other code pages, so guessed is the first line, other than a
// comment, that was taken to be in it; or 0.
func Decode(data []byte) (text string, guessed int) {
	if order := utf16Order(data); order != nil {
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		data = []byte(string(utf16.Decode(units)))
	}
	// DOS tools end a file with Ctrl-Z.
	text = strings.TrimRight(strings.TrimLeft(string(data), "\ufeff"), "\x1a")
	lines := strings.Split(lineEnds.Replace(text), "\n")
	for i, line := range lines {
		if !utf8.ValidString(line) {
			lines[i] = fromWindows1252(line)
			if guessed == 0 && !strings.HasPrefix(strings.TrimSpace(line), "#") {
				guessed = i + 1
			}
		}
	}
	return strings.Join(lines, "\n"), guessed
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

// fromWindows1252 converts only the stray bytes of a line that is mostly UTF-8,
// which is what a second editor leaves.
func fromWindows1252(line string) string {
	balance := 0
	for _, r := range line {
		if r == utf8.RuneError {
			balance--
		} else if r >= utf8.RuneSelf {
			balance++
		}
	}
	var text strings.Builder
	for line != "" {
		r, size := utf8.DecodeRuneInString(line)
		if size == 1 || balance < 0 {
			r, size = charmap.Windows1252.DecodeByte(line[0]), 1
		}
		text.WriteRune(r)
		line = line[size:]
	}
	return text.String()
}

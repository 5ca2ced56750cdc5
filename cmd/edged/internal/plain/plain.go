// Package plain makes text that came from the network safe to show: nothing in
// it can steer a terminal or be run by a spreadsheet.
package plain

import (
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// Text spells out line breaks, escapes and other characters that do not print.
func Text(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// In much of the world a spreadsheet splits CSV at semicolons, quoted or not.
var formulaAfterSemicolon = regexp.MustCompile(`;([\s"]*[=+\-@])`)

// Cell is Text for CSV. An apostrophe marks what could be taken for a formula or
// a number.
func Cell(text string) string {
	text = formulaAfterSemicolon.ReplaceAllString(Text(text), ";'$1")
	if first, _ := utf8.DecodeRuneInString(text); text != "" && !unicode.IsLetter(first) {
		return "'" + text
	}
	return text
}

// JSON writes value, indented. It also escapes the characters that do not print
// but that package json lets through.
func JSON[T any](w io.Writer, value T) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	out := make([]byte, 0, len(data)+1)
	for _, r := range string(data) {
		if r == '\n' || unicode.IsGraphic(r) {
			out = utf8.AppendRune(out, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			out = fmt.Appendf(out, `\u%04x`, unit)
		}
	}
	_, err = w.Write(append(out, '\n'))
	return err
}

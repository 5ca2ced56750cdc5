package fleet

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"edged/board/document"
)

// sheet is a CSV file as a spreadsheet saves it.
type sheet struct {
	header  place
	columns []string
	rows    []row
}

// row has its cells by column, without the empty ones.
type row struct {
	place
	cells map[string]string
}

var (
	separatorLine = regexp.MustCompile(`(?i)^"?sep=(.)"?[,;\t]*\n`)
	totalLabel    = regexp.MustCompile(`(?i)^(grand |sub)?totals?:?$`)
	// textFormula is how some programs keep the zeros of 007.
	textFormula = regexp.MustCompile(`^="(.*)"$`)
	// spoilt is a long number that a spreadsheet has rounded, or a formula that failed.
	spoilt = regexp.MustCompile(`^(\d[.,]\d+E\+\d+|#(NAME\?|REF!|VALUE!|N/A|DIV/0!|##+))$`)
)

func isPadding(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' }

// columnName makes "Max calls" into max_calls.
func columnName(heading string) string {
	words := strings.FieldsFunc(strings.ToLower(heading), func(r rune) bool { return isPadding(r) || r == '-' })
	return strings.ReplaceAll(strings.Join(words, "_"), "organisation", "organization")
}

// splitList parts a cell that holds several names.
func splitList(cell string) []string {
	return strings.FieldsFunc(cell, func(r rune) bool { return isPadding(r) || strings.ContainsRune(",;|", r) })
}

// splitNames is splitList for tags and vehicles, in which case means nothing.
func splitNames(cell string) []string { return splitList(strings.ToLower(cell)) }

// readSheet finds the header by its key column, which has one of the names in
// keys and is given the first. Whatever is above the header is a title.
func readSheet(file string, data []byte, keys []string, n *notes) sheet {
	text, guessed := document.Decode(data)
	if guessed > 0 {
		n.warn(place{file, guessed}.problem("this is not UTF-8, and was read as Windows-1252",
			"Save it as CSV UTF-8, and check that its names and passwords look right."))
	}
	separators := ",;\t|"
	if named := separatorLine.FindStringSubmatch(text); named != nil {
		separators, text = named[1], text[len(named[0])-1:]
	}
	var best sheet
	var rest *csv.Reader
	for _, separator := range separators {
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace = separator, -1, true, separator != '\t'
		if s := findHeader(file, reader, keys); len(s.columns) > len(best.columns) {
			best, rest = s, reader
		}
	}
	if rest == nil {
		n.fail(place{file, 1}.problem(fmt.Sprintf("no row has the heading %q", keys[0]), "Name the columns in the first row, and save it as CSV."))
		return sheet{}
	}
	for i, column := range best.columns {
		if column != "" && slices.Index(best.columns, column) < i {
			n.fail(best.header.problem(fmt.Sprintf("two columns have the heading %q", column), "Remove or rename one."))
		}
	}
	best.readRows(rest, keys, n)
	return best
}

func findHeader(file string, reader *csv.Reader, keys []string) (s sheet) {
	for {
		record, err := reader.Read()
		if err != nil {
			return s
		}
		if columns := headings(record, keys); columns != nil {
			line, _ := reader.FieldPos(0)
			return sheet{header: place{file, line}, columns: columns}
		}
	}
}

// headings is nil for a record that is no header.
func headings(record, keys []string) (columns []string) {
	for _, cell := range record {
		columns = append(columns, columnName(cell))
	}
	for _, key := range keys {
		if i := slices.Index(columns, key); i >= 0 {
			columns[i] = keys[0]
			return columns
		}
	}
	return nil
}

func (s *sheet) readRows(reader *csv.Reader, keys []string, n *notes) {
	for {
		record, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			n.fail(s.header.problem(err.Error(), "Save it again as CSV."))
			return
		}
		line, _ := reader.FieldPos(0)
		r := s.rowOf(place{s.header.file, line}, record, n)
		switch {
		case len(r.cells) == 0 || strings.HasPrefix(record[0], "#") && !spoilt.MatchString(record[0]) || slices.Equal(headings(record, keys), s.columns):
		case totalLabel.MatchString(r.cells[keys[0]]):
			n.fail(r.problem("this looks like a row of totals", "Remove it. If it is a real name, give it in a YAML file."))
		case r.cells[keys[0]] == "":
			n.fail(r.problem("this row has no "+keys[0], "Give it one, or remove the row."))
		case len(record) < len(s.columns) && slices.ContainsFunc(s.columns[len(record):], func(c string) bool { return c != "" }):
			n.warn(r.problem("this row has fewer cells than the header", "Check that the file is whole."))
			fallthrough
		default:
			s.rows = append(s.rows, r)
		}
	}
}

func (s *sheet) rowOf(at place, record []string, n *notes) row {
	r := row{at, map[string]string{}}
	for i, cell := range record {
		switch cell = textFormula.ReplaceAllString(strings.TrimFunc(cell, isPadding), "$1"); {
		case cell == "":
		case i >= len(s.columns) || s.columns[i] == "":
			n.fail(at.problem(fmt.Sprintf("cell %d is under no heading", i+1), "Give its column a heading, or put \"quotes\" round a cell that has the separator in it."))
		case spoilt.MatchString(cell):
			n.fail(at.problem("the spreadsheet has spoilt the "+s.columns[i]+": it is a rounded number or an error", "Format the column as text, and type the value again."))
		case strings.Contains(cell, "\n") && strings.Count(cell, ",")+strings.Count(cell, ";")+strings.Count(cell, "\t") >= max(len(s.columns)-1, 2):
			n.fail(at.problem("a quotation mark is not closed, so the "+s.columns[i]+" runs on into the next row", "Close it, or remove it."))
		default:
			r.cells[s.columns[i]] = strings.ReplaceAll(cell, "\n", " ")
		}
	}
	return r
}

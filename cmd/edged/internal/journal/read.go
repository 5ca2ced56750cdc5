package journal

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"edged/cmd/edged/internal/plain"
)

// Contents is a journal as it was read.
type Contents struct {
	Records []Record
	// Skipped says what could not be read, for a person.
	Skipped []string
}

// Read returns the journal in stateDir, oldest record first. A daemon may be
// writing it meanwhile.
func Read(stateDir string) (Contents, error) {
	disk := newFiles(stateDir)
	numbers, err := disk.list()
	if err != nil {
		return Contents{}, err
	}
	contents := Contents{Records: []Record{}}
	for _, number := range numbers {
		data, err := os.ReadFile(disk.path(number))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			contents.Skipped = append(contents.Skipped, err.Error())
		}
		contents.parse(disk.path(number), data)
	}
	return contents, nil
}

func (c *Contents) parse(path string, data []byte) {
	skipped := map[error]int{}
	for _, line := range splitLines(data) {
		if record, err := parseLine(line); err != nil {
			skipped[err]++
		} else {
			c.Records = append(c.Records, record)
		}
	}
	for _, cause := range []error{errDamaged, errNewer} {
		if n := skipped[cause]; n > 0 {
			c.Skipped = append(c.Skipped, fmt.Sprintf("%s: %v (%d skipped)", path, cause, n))
		}
	}
}

// Format is a way to print records.
type Format string

// The formats.
const (
	Text Format = "text"
	JSON Format = "json"
	CSV  Format = "csv"
)

const timeLayout = "2006-01-02T15:04:05.000Z07:00"

// Print writes records to w.
func Print(w io.Writer, records []Record, format Format) error {
	switch format {
	case JSON:
		return plain.JSON(w, records)
	case CSV:
		return printCSV(w, records)
	default:
		return printText(w, records)
	}
}

func printText(w io.Writer, records []Record) error {
	out := bufio.NewWriter(w)
	for _, r := range records {
		line := fmt.Sprintf("%6d  %s  %-23s  %-12s  %-12s  %s",
			r.Sequence, r.Time.Format(timeLayout), r.Kind, r.User.Name(), r.Group.Name(), r.Detail)
		fmt.Fprintln(out, plain.Text(strings.TrimRight(line, " ")))
	}
	return out.Flush()
}

func printCSV(w io.Writer, records []Record) error {
	rows := [][]string{{"sequence", "time", "kind", "user", "group", "detail"}}
	for _, r := range records {
		rows = append(rows, []string{
			strconv.FormatUint(r.Sequence, 10), r.Time.Format(timeLayout),
			plain.Cell(string(r.Kind)), plain.Cell(string(r.User)), plain.Cell(string(r.Group)), plain.Cell(r.Detail),
		})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

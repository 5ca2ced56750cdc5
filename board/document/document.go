// Package document reads a YAML or JSON file that a person wrote, however their
// editor saved it, and collects everything that is wrong with it, each with a
// line and a remedy. Board files and the configuration share it.
//
// A reader calls Parse, walks from the root with Node's methods, and asks Err
// at the end. A method that meets a bad value records the problem and returns
// false, so the walk goes on and finds the rest.
package document

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Problem is one thing that is wrong with a file.
type Problem struct {
	File string
	// Line counts from 1. It is 0 for a problem with the file as a whole.
	Line    int
	Message string
	Remedy  string
}

// String gives "file:line: message", and the remedy on a line of its own.
func (p Problem) String() string {
	text := p.File
	if p.Line > 0 {
		text += fmt.Sprintf(":%d", p.Line)
	}
	text += ": " + p.Message
	if p.Remedy != "" {
		text += "\n    " + p.Remedy
	}
	return text
}

// Problems is the error of a file that cannot be used.
type Problems []Problem

func (ps Problems) Error() string {
	lines := make([]string, len(ps))
	for i, p := range ps {
		lines[i] = p.String()
	}
	return strings.Join(lines, "\n")
}

// Document is a parsed file and what has been found wrong with it.
type Document struct {
	file               string
	root               *value
	problems, warnings []Problem
}

// Parse reads data, which problems will call file. It fails, with Problems,
// only when there is nothing to walk: bad syntax, no content, or only a null.
func Parse(file string, data []byte) (*Document, error) {
	d := &Document{file: file}
	text, guessed := Decode(data)
	if guessed > 0 {
		d.warnings = append(d.warnings, Problem{file, guessed, "this is not UTF-8, and was read as Windows-1252",
			"Save the file as UTF-8, and check that its names and passwords look right."})
	}
	if d.root = d.parse(text); d.root == nil {
		return nil, d.Err()
	}
	return d, nil
}

// Root is the whole file, and is always present.
func (d *Document) Root() Node { return Node{doc: d, value: d.root, line: d.root.line} }

// Err returns Problems sorted by line, or nil when there are none.
func (d *Document) Err() error {
	if len(d.problems) == 0 {
		return nil
	}
	return Problems(byLine(d.problems))
}

// Warnings returns what Node.Warn recorded, sorted by line.
func (d *Document) Warnings() []Problem { return byLine(d.warnings) }

func (d *Document) fail(line int, message, remedy string) {
	d.problems = append(d.problems, Problem{d.file, line, message, remedy})
}

// byLine also drops repeats, which come of a fault under an anchor that is used
// many times.
func byLine(problems []Problem) []Problem {
	seen := map[Problem]bool{}
	var sorted []Problem
	for _, p := range problems {
		if !seen[p] {
			seen[p] = true
			sorted = append(sorted, p)
		}
	}
	slices.SortStableFunc(sorted, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	return sorted
}

// Package docstest reads the README and the pages under docs/, for the tests that
// hold them to the product. It knows only as much Markdown and shell as they use.
package docstest

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// Line is a piece of a page, and where it starts.
type Line struct {
	Page   string
	Number int
	Text   string
}

// Place is in the form that editors jump to.
func (l Line) Place() string { return fmt.Sprintf("%s:%d", l.Page, l.Number) }

// Block is a fenced block. Its line is that of the fence.
type Block struct {
	Line
	Language string
}

// Page is one Markdown file.
type Page struct {
	// Path is from the top of the repository.
	Path   string
	Prose  []Line
	Blocks []Block
}

// Pages reads every page of the repository at root.
func Pages(tb testing.TB, root string) (pages []Page) {
	tb.Helper()
	paths, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	if len(paths) == 0 {
		tb.Fatalf("%s has no docs", root)
	}
	for _, path := range append(paths, filepath.Join(root, "README.md"), filepath.Join(root, "buildroot", "README.md")) {
		text, err := os.ReadFile(path)
		if err != nil {
			tb.Fatal(err)
		}
		path, _ = filepath.Rel(root, path)
		page, err := parse(path, string(text))
		if err != nil {
			tb.Fatal(err)
		}
		pages = append(pages, page)
	}
	return pages
}

func parse(path, text string) (Page, error) {
	page := Page{Path: path}
	var open *Block
	var indent string
	for i, line := range strings.Split(text, "\n") {
		language, isFence := strings.CutPrefix(strings.TrimSpace(line), "```")
		switch {
		case isFence && open == nil:
			open, indent = &Block{Line{path, i + 1, ""}, language}, line[:strings.IndexByte(line, '`')]
		case isFence:
			page.Blocks, open = append(page.Blocks, *open), nil
		case open != nil:
			open.Text += strings.TrimPrefix(line, indent) + "\n"
		default:
			page.Prose = append(page.Prose, Line{path, i + 1, line})
		}
	}
	if open != nil {
		return page, fmt.Errorf("%s: the block is never closed", open.Place())
	}
	return page, nil
}

// IsShell reports whether the block may hold commands. One with no language may.
func (b Block) IsShell() bool {
	return slices.Contains([]string{"", "sh", "bash", "shell", "console"}, b.Language)
}

var comment = regexp.MustCompile(`(^|\s)#( .*)?$`)

// Commands returns the lines that a reader would type, without their comments. In
// a console block, those are the ones after a prompt.
func (b Block) Commands() (commands []Line) {
	if !b.IsShell() {
		return nil
	}
	continued := false
	for i, line := range strings.Split(b.Text, "\n") {
		line, prompted := strings.CutPrefix(strings.TrimSpace(comment.ReplaceAllString(line, "")), "$ ")
		line, continues := strings.CutSuffix(line, `\`)
		switch {
		case continued:
			commands[len(commands)-1].Text += line
		case line == "" || b.Language == "console" && !prompted:
			continue
		default:
			commands = append(commands, Line{b.Page, b.Number + 1 + i, line})
		}
		continued = continues
	}
	return commands
}

var (
	word        = regexp.MustCompile(`(?:"[^"]*"|'[^']*'|[^\s"';|&])+|[;|&]+`)
	redirection = regexp.MustCompile(`^\d?[<>]`)
	assignment  = regexp.MustCompile(`^[A-Z_]+=`)
	unquote     = strings.NewReplacer(`"`, "", `'`, "")
)

// Calls returns the words of each program that a command line starts, without
// sudo, variables and redirections. The first word is the program's bare name.
func Calls(line string) (calls [][]string) {
	var call []string
	for words := append(word.FindAllString(line, -1), ";"); len(words) > 0; words = words[1:] {
		switch w := words[0]; {
		case strings.ContainsAny(w[:1], ";|&"):
			if call != nil {
				calls, call = append(calls, call), nil
			}
		case w == "<" || w == ">" || w == ">>" || call == nil && w == "-u":
			words = slices.Delete(words, 1, min(2, len(words)-1))
		case redirection.MatchString(w), call == nil && (w == "sudo" || assignment.MatchString(w)):
		case call == nil:
			call = []string{filepath.Base(w)}
		default:
			call = append(call, unquote.Replace(w))
		}
	}
	return calls
}

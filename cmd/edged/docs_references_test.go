package main

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"edged/cmd/edged/internal/docstest"
)

const repository = "../.."

var codeSpan = regexp.MustCompile("`([^`]+)`")

// eachCall visits the arguments of each use of a program in the docs. One in a
// block is whole; one in a sentence may be a synopsis, or just name a command.
func eachCall(t *testing.T, program string, visit func(at docstest.Line, args []string, whole bool)) {
	found := 0
	for _, page := range docstest.Pages(t, repository) {
		look := func(at docstest.Line, text string, whole bool) {
			for _, call := range docstest.Calls(text) {
				if call[0] == program {
					found++
					visit(at, call[1:], whole)
				}
			}
		}
		for _, block := range page.Blocks {
			for _, command := range block.Commands() {
				look(command, command.Text, true)
			}
		}
		for _, line := range page.Prose {
			for _, span := range codeSpan.FindAllStringSubmatch(line.Text, -1) {
				look(line, strings.NewReplacer(`\|`, " ", "[", "", "]", "").Replace(span[1]), false)
			}
		}
	}
	if found == 0 {
		t.Errorf("the docs never use %s", program)
	}
}

// Package e2e/docs runs the commands too, but for those that need a board.
func TestTheDocsUseOnlyCommandsAndFlagsThatExist(t *testing.T) {
	model := newParser(terminal{}, systemStateDir).Model
	eachCall(t, "edged", func(at docstest.Line, args []string, whole bool) {
		switch {
		case slices.Contains(args, "--help") || slices.Contains(args, "--version") || slices.Contains(args, "help"):
		case whole:
			if _, err := newParser(terminal{io.Discard, io.Discard}, systemStateDir).Parse(args); err != nil {
				t.Errorf("%s: edged %s: %v", at.Place(), strings.Join(args, " "), err)
			}
		default:
			if unknown := unknownWord(model.Node, args); unknown != "" {
				t.Errorf("%s: edged %s: there is no %s", at.Place(), strings.Join(args, " "), unknown)
			}
		}
	})
}

// unknownWord returns the first command or flag of a synopsis that does not exist.
func unknownWord(command *kong.Node, args []string) string {
	for _, arg := range args {
		name, _, _ := strings.Cut(arg, "=")
		switch {
		case len(name) > 1 && name[0] == '-':
			isNamed := func(f *kong.Flag) bool { return name == "--"+f.Name || name == "-"+string(f.Short) }
			if !slices.ContainsFunc(slices.Concat(command.AllFlags(false)...), isNamed) {
				return name
			}
		case len(command.Children) > 0 && name != strings.ToUpper(name):
			i := slices.IndexFunc(command.Children, func(child *kong.Node) bool { return child.Name == name })
			if i < 0 {
				return name
			}
			command = command.Children[i]
		}
	}
	return ""
}

func TestTheDocsUseOnlyMakeTargetsThatExist(t *testing.T) {
	makefile, err := os.ReadFile(filepath.Join(repository, "Makefile"))
	if err != nil {
		t.Fatal(err)
	}
	var rules []string
	for _, rule := range regexp.MustCompile(`(?m)^([\w%/-]+):`).FindAllSubmatch(makefile, -1) {
		rules = append(rules, strings.NewReplacer("-%", "-(arm64|armv7)", "%", `\w+`).Replace(string(rule[1])))
	}
	ours := regexp.MustCompile("^(" + strings.Join(rules, "|") + ")$")
	eachCall(t, "make", func(at docstest.Line, args []string, _ bool) {
		for _, target := range args {
			_, noDefconfig := os.Stat(filepath.Join(repository, "buildroot", "configs", target))
			isBuildroots := noDefconfig == nil || target == "menuconfig" || target == "legal-info"
			if !ours.MatchString(target) && !isBuildroots && !strings.Contains(target, "=") && !strings.HasPrefix(target, "-") {
				t.Errorf("%s: there is no make %s", at.Place(), target)
			}
		}
	})
}

var (
	link        = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading     = regexp.MustCompile(`^#+ (.*)`)
	punctuation = regexp.MustCompile(`[^\pL\pN _-]`)
)

// anchorsOf names a page's headings as GitHub does.
func anchorsOf(page docstest.Page) (anchors []string) {
	seen := map[string]int{}
	for _, line := range page.Prose {
		if title := heading.FindStringSubmatch(link.ReplaceAllString(line.Text, "")); title != nil {
			anchor := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(title[1]), ""), " ", "-")
			if seen[anchor]++; seen[anchor] > 1 {
				anchor += "-" + strconv.Itoa(seen[anchor]-1)
			}
			anchors = append(anchors, anchor)
		}
	}
	return anchors
}

func TestEveryLinkOfTheDocsLeadsSomewhere(t *testing.T) {
	pages, anchors := docstest.Pages(t, repository), map[string][]string{}
	for _, page := range pages {
		anchors[page.Path] = anchorsOf(page)
	}
	for _, page := range pages {
		for _, line := range page.Prose {
			for _, match := range link.FindAllStringSubmatch(codeSpan.ReplaceAllString(line.Text, ""), -1) {
				if strings.Contains(match[1], "://") {
					continue
				}
				target := page.Path
				file, anchor, _ := strings.Cut(match[1], "#")
				if file != "" {
					target = filepath.Join(filepath.Dir(page.Path), file)
				}
				if _, err := os.Stat(filepath.Join(repository, target)); err != nil {
					t.Errorf("%s: there is no %s", line.Place(), target)
				} else if anchor != "" && !slices.Contains(anchors[target], anchor) {
					t.Errorf("%s: %s has no heading #%s, only %v", line.Place(), target, anchor, anchors[target])
				}
			}
		}
	}
}

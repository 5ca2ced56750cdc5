package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/alecthomas/kong"
)

type manualCommand struct{}

func (manualCommand) Help() string {
	return `The page is made from the same text as --help.

    edged manual | man -l -`
}

func (manualCommand) Run(t terminal) error {
	// The page is the same whoever prints it, so it names the system's folder.
	_, err := io.WriteString(t.out, manual(newParser(t, systemStateDir).Model.Node))
	return err
}

const manualHead = `.TH EDGED 1 "" "edged %s" "User Commands"
.nh
.ad l
.SH NAME
edged \- push\-to\-talk gateway for an emergency vehicle's router
.SH SYNOPSIS
.B edged
.I command
.RI [ arguments ]
.SH DESCRIPTION
`

const manualFoot = `.SH FILES
.TP
.I ` + systemConfig + `
The configuration, when there is no ` + localConfig + ` in the current folder. It holds secrets.
.TP
.I ` + systemStateDir + `
The journal, and what outlives a restart.
.SH EXIT STATUS
0 for success, 1 for a failure, and 2 for a mistake in the command line.
.SH SEE ALSO
The reference is installed in share/doc/edged. Begin with install.md.
`

func manual(root *kong.Node) string {
	var page strings.Builder
	fmt.Fprintf(&page, manualHead, roff(version))
	writeParagraphs(&page, root.Help)
	page.WriteString(".SH COMMANDS\n")
	for _, command := range root.Leaves(true) {
		fmt.Fprintf(&page, ".SS \"edged %s\"\n", roff(command.Summary()))
		writeParagraphs(&page, command.Help+"\n\n"+command.Detail)
		for _, argument := range command.Positional {
			fmt.Fprintf(&page, ".TP\n.I %s\n%s\n", roff(argument.Summary()), roff(argument.Help))
		}
		for _, flag := range flagsOf(command) {
			if flag.Name != "help" {
				fmt.Fprintf(&page, ".TP\n.B %s\n%s\n", roff(flag.String()), roff(kong.DefaultHelpValueFormatter(flag.Value)))
			}
		}
	}
	return page.String() + manualFoot
}

// flagsOf lists the visible flags that a command takes, its parents' included.
func flagsOf(command *kong.Node) (flags []*kong.Flag) {
	for _, level := range command.AllFlags(true) {
		flags = append(flags, level...)
	}
	return flags
}

// writeParagraphs sets a help text, in which an indented paragraph is an example.
func writeParagraphs(page *strings.Builder, text string) {
	const indent = "    "
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		if example, ok := strings.CutPrefix(paragraph, indent); ok {
			fmt.Fprintf(page, ".PP\n.RS 4\n.EX\n%s\n.EE\n.RE\n", roff(strings.ReplaceAll(example, "\n"+indent, "\n")))
		} else if paragraph != "" {
			fmt.Fprintf(page, ".PP\n%s\n", roff(paragraph))
		}
	}
}

// roffEscapes keep text from being read as requests, or set in typographer's
// marks that no shell would take.
var roffEscapes = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, `"`, `\(dq`, "`", `\(ga`, "~", `\(ti`, "\n.", "\n\\&.")

func roff(text string) string { return roffEscapes.Replace("\n" + text)[1:] }

package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"edged/hal"
)

// The scripts only pass the line to `edged complete`, which asks the command
// tree. Where it offers nothing, the shell offers file names.
var completionScripts = map[string]string{
	"bash": `_edged() {
	mapfile -t COMPREPLY < <(edged complete -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _edged edged
`,
	"zsh": `#compdef edged
_edged() {
	local -a line offers
	line=("${(@)words[2,CURRENT-1]}")
	compset -P '--[^=]#=' && line+=("${IPREFIX%=}")
	offers=(${(f)"$(edged complete -- "${line[@]}" "$PREFIX" 2>/dev/null)"})
	if (( $#offers )); then compadd -a offers; else _files; fi
}
if [[ $funcstack[1] == _edged ]]; then _edged; else compdef _edged edged; fi
`,
}

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh" help:"One of ${enum}."`
}

func (completionCommand) Help() string {
	return `The packages install both scripts. To use one without installing it:

    source <(edged completion bash)`
}

func (c completionCommand) Run(t terminal) error {
	_, err := io.WriteString(t.out, completionScripts[c.Shell])
	return err
}

type completeCommand struct {
	Words []string `arg:"" sep:"none" help:"The line so far. The last word is the one to complete."`
}

func (c completeCommand) Run(t terminal, parsed *kong.Context) error {
	for _, offer := range complete(parsed.Model.Node, c.Words[:len(c.Words)-1], c.Words[len(c.Words)-1]) {
		if _, err := fmt.Fprintln(t.out, offer); err != nil {
			return err
		}
	}
	return nil
}

func complete(command *kong.Node, before []string, partial string) []string {
	// bash makes a word of the = in --flag=value.
	partial = strings.TrimPrefix(partial, "=")
	var awaited *kong.Value // the flag whose value comes next
	arguments := 0
	for _, word := range before {
		child := slices.IndexFunc(command.Children, func(c *kong.Node) bool { return c.Name == word })
		switch {
		case word == "=":
		case awaited != nil:
			awaited = nil
		case strings.HasPrefix(word, "-"):
			awaited = valueOfFlag(command, word)
		case child >= 0:
			command = command.Children[child]
		default:
			arguments++
		}
	}

	var offers []string
	switch {
	case awaited != nil:
		offers = choices(awaited)
	case strings.HasPrefix(partial, "-"):
		for _, flag := range flagsOf(command) {
			offers = append(offers, "--"+flag.Name)
		}
	case arguments < len(command.Positional):
		offers = choices(command.Positional[arguments])
	default:
		for _, child := range command.Children {
			if !child.Hidden {
				offers = append(offers, child.Name)
			}
		}
	}
	return slices.DeleteFunc(offers, func(offer string) bool { return !strings.HasPrefix(offer, partial) })
}

// valueOfFlag is nil unless the word is a flag that takes the next word as its value.
func valueOfFlag(command *kong.Node, word string) *kong.Value {
	for _, flag := range flagsOf(command) {
		if (word == "--"+flag.Name || word == "-"+string(flag.Short)) && !flag.IsBool() && !flag.IsCounter() {
			return flag.Value
		}
	}
	return nil
}

func choices(value *kong.Value) (names []string) {
	if value.Enum != "" {
		return value.EnumSlice()
	}
	if value.Name == "button" {
		for _, name := range hal.ButtonNames() {
			names = append(names, string(name))
		}
	}
	return names
}

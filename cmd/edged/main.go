// Command edged is a 3GPP MCPTT push-to-talk system for a vehicle's router. This
// package reads the command line and wires the parts together; it holds no rules.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/alecthomas/kong"

	"edged/board/document"
	"edged/cmd/edged/internal/console"
	"edged/cmd/edged/internal/plain"
)

const description = `A push-to-talk gateway (3GPP MCPTT) for an emergency vehicle's router.

To see it work, and then to run your own:

    edged demo
    edged init && edged run
    edged status`

const (
	exitFailure = 1
	exitUsage   = 2
)

type commands struct {
	Demo        demoCommand        `cmd:"" group:"start" help:"Play a call and an emergency on this machine."`
	Init        initCommand        `cmd:"" group:"start" help:"Write a configuration that is ready to run."`
	Import      importCommand      `cmd:"" group:"start" help:"Make a configuration from 3GPP documents."`
	Certificate certificateCommand `cmd:"" group:"start" help:"Make or renew a gateway's certificate, and the fleet's authority."`
	Password    passwordCommand    `cmd:"" group:"start" help:"Turn a password into digests for the configuration."`
	Check       checkCommand       `cmd:"" group:"start" help:"List everything that is wrong with a configuration."`
	Doctor      doctorCommand      `cmd:"" group:"start" help:"Check this machine's wiring, sound, ports and peers."`
	Run         runCommand         `cmd:"" group:"start" help:"Run the gateway."`
	Unkey       unkeyCommand       `cmd:"" group:"start" help:"Turn off the radios' key lines, after the gateway was killed."`
	Status      statusCommand      `cmd:"" group:"watch" help:"Show who is there, who is talking and what is wrong."`
	Journal     journalCommand     `cmd:"" group:"watch" help:"Print past calls, emergencies and faults."`
	Support     supportCommand     `cmd:"" name:"support-bundle" group:"watch" help:"Gather logs and state, without secrets, into one file."`
	Version     versionCommand     `cmd:"" group:"watch" help:"Print the version."`
	Press       pressCommand       `cmd:"" group:"cab" help:"Hold a button down."`
	Release     releaseCommand     `cmd:"" group:"cab" help:"Let a button go."`
	Select      selectCommand      `cmd:"" group:"cab" help:"Choose the group to talk on."`
	Volume      volumeCommand      `cmd:"" group:"cab" help:"Set the speaker's volume."`
	Scan        scanCommand        `cmd:"" group:"cab" help:"Choose the other groups to hear."`
	Call        callCommand        `cmd:"" group:"private" help:"Call a user, or the first of several to answer."`
	Answer      answerCommand      `cmd:"" group:"private" help:"Answer the private call that is ringing."`
	HangUp      hangUpCommand      `cmd:"" group:"private" help:"End or decline a private call."`
	Upgrade     upgradeCommand     `cmd:"" group:"private" help:"Make the private call an emergency."`
	Listen      listenCommand      `cmd:"" group:"private" help:"Start ambient listening."`
	Ask         askCommand         `cmd:"" group:"private" help:"Ask a client for a call-back, a change of group or a call."`
	Alias       aliasCommand       `cmd:"" group:"private" help:"Take on a functional alias, or give it up."`
	Locate      locateCommand      `cmd:"" group:"private" help:"Ask a client where it is."`
	Merge       mergeCommand       `cmd:"" group:"join" help:"Merge groups and their calls into a temporary group."`
	Split       splitCommand       `cmd:"" group:"join" help:"Split a temporary group again."`

	Fleet fleetCommand `cmd:"" group:"fleet" help:"Sign settings for many vehicles, and send them over the air."`

	Manual     manualCommand     `cmd:"" group:"shell" help:"Print the manual page, in roff."`
	Completion completionCommand `cmd:"" group:"shell" help:"Print a shell's completion script."`
	Complete   completeCommand   `cmd:"" hidden:""`

	ShowVersion kong.VersionFlag `name:"version" hidden:""`
}

// terminal has a command's result in out, and all else in err.
type terminal struct{ out, err io.Writer }

func (t terminal) warn(warning string) { fmt.Fprintln(t.err, "warning:", printable(warning)) }

func main() { os.Exit(execute(os.Args[1:], terminal{os.Stdout, os.Stderr})) }

func newParser(t terminal, stateDir string) *kong.Kong {
	return kong.Must(new(commands),
		kong.Name("edged"), kong.Description(description), kong.Writers(t.out, t.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, WrapUpperBound: 100}),
		kong.ExplicitGroups([]kong.Group{
			{Key: "start", Title: "Set up and run:"}, {Key: "watch", Title: "Look:"}, {Key: "cab", Title: "Work the cab of a running gateway:"},
			{Key: "private", Title: "Reach one user:"},
			{Key: "join", Title: "Join groups together:"},
			{Key: "fleet", Title: "Manage a fleet:"},
			{Key: "shell", Title: "For the shell:"},
		}),
		kong.Vars{"version": versionLine(), "buttons": console.ButtonList(), "state_dir": stateDir},
	)
}

func execute(args []string, t terminal) (exitCode int) {
	if len(args) == 0 {
		args = []string{"help"}
	}
	if args[0] == "help" {
		args = append(args[1:], "--help")
	}
	parsed, err := newParser(t, defaultStateDir()).Parse(args)
	if err != nil {
		fmt.Fprintf(t.err, "edged: %s\nSee `%s --help`.\n", printable(err.Error()), commandOf(err))
		return exitUsage
	}
	if err = parsed.Run(t); err == nil {
		return 0
	}
	prefix := "edged: "
	if problems, ok := errors.AsType[document.Problems](err); ok && problems.Error() == err.Error() {
		prefix = "" // editors jump to file:line at the start of a line
	}
	fmt.Fprintln(t.err, prefix+printable(err.Error()))
	return exitFailure
}

func commandOf(err error) string {
	if failure, ok := errors.AsType[*kong.ParseError](err); ok && failure.Context != nil && failure.Context.Selected() != nil {
		return "edged " + failure.Context.Selected().Path()
	}
	return "edged"
}

// printable is plain.Text for a message of several lines.
func printable(message string) string {
	lines := strings.Split(message, "\n")
	for i, line := range lines {
		lines[i] = plain.Text(line)
	}
	return strings.Join(lines, "\n")
}

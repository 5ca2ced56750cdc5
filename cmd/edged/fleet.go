package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet"
	"edged/cmd/edged/internal/plain"
)

type fleetCommand struct {
	Keygen   keygenCommand      `cmd:"" help:"Start a fleet's folder, or add a signing key to it."`
	Enrol    enrolCommand       `cmd:"" help:"Give new vehicles their keys and first files."`
	Diff     diffCommand        `cmd:"" help:"Validate every vehicle, and show what would change."`
	Build    buildCommand       `cmd:"" help:"Validate every vehicle, and sign a release."`
	Push     pushCommand        `cmd:"" help:"Roll out the latest release, in stages."`
	Status   fleetStatusCommand `cmd:"" help:"Show each vehicle's serial, health and refusals."`
	Rollback rollbackCommand    `cmd:"" help:"Sign an earlier release's settings again, and push them."`
}

type folderFlags struct {
	Dir     string `short:"C" placeholder:"DIR" default:"." env:"EDGED_FLEET" help:"The fleet's folder. By default this one."`
	Private string `placeholder:"DIR" env:"EDGED_FLEET_PRIVATE" help:"The folder of secret keys. By default private, in the fleet's."`
}

func (f folderFlags) folder(t terminal) fleet.Folder {
	return fleet.Folder{Dir: f.Dir, Private: f.Private, Password: os.Getenv("EDGED_KEY_PASSWORD"), Warn: t.warn}
}

type reachFlags struct {
	Broker      []string `placeholder:"URL" env:"EDGED_BROKER" help:"A broker, in place of those that the release names."`
	Username    string   `env:"EDGED_FLEET_USERNAME" help:"Your name at the broker or web server. The password is EDGED_FLEET_PASSWORD."`
	CA          string   `name:"ca" placeholder:"FILE" help:"The server's certificate authority, in place of the release's."`
	Certificate string   `placeholder:"FILE" and:"client" help:"Your client certificate."`
	Key         string   `placeholder:"FILE" and:"client" help:"Its private key."`
}

func (r reachFlags) reach() fleet.Reach {
	return fleet.Reach{Brokers: r.Broker, Access: config.Access{
		Username: r.Username, Password: os.Getenv("EDGED_FLEET_PASSWORD"), CA: r.CA, Certificate: r.Certificate, Key: r.Key,
	}}
}

type keygenCommand struct{ folderFlags }

func (keygenCommand) Help() string {
	return `The key is in minisign's format, and has a password if EDGED_KEY_PASSWORD is set. No file is replaced: a second key is the first step of a rotation.

    edged fleet keygen --dir county-fire`
}

func (c keygenCommand) Run(t terminal) error {
	written, err := c.folder(t).Keygen()
	for _, path := range written {
		fmt.Fprintln(t.out, "Wrote", path)
	}
	if err == nil {
		fmt.Fprintln(t.out, "\nKeep a copy of the private folder: git ignores it. Next, edit the settings, and run:\n\n  edged fleet enrol\n  edged fleet build")
	}
	return err
}

type enrolCommand struct {
	folderFlags
	Vehicles []string `arg:"" optional:"" help:"By default, every vehicle that has no key."`
	Force    bool     `help:"Give a new key to a named vehicle that has one, as for a new router."`
}

func (enrolCommand) Help() string {
	return `Each file is a whole configuration, with the vehicle's secret key and a console token of its own. Install it on that vehicle as /etc/edged/gateway.yaml. The files that it names, if any, are in VEHICLE.files, and go beside it.

    edged fleet enrol
    edged fleet enrol engine-7 --force`
}

func (c enrolCommand) Run(t terminal) error {
	written, err := c.folder(t).Enrol(c.Vehicles, c.Force)
	for _, path := range written {
		fmt.Fprintln(t.out, "Wrote", path)
	}
	switch {
	case err != nil:
	case len(written) == 0:
		fmt.Fprintln(t.out, "Every vehicle is enrolled already.")
	default:
		fmt.Fprintf(t.out, "\nInstall each VEHICLE.yaml as %s, and beside it what any VEHICLE.files holds.\nThen run: edged fleet build\n", systemConfig)
	}
	return err
}

type diffCommand struct {
	folderFlags
	Serial uint64 `arg:"" optional:"" help:"The release to compare with. By default the latest."`
}

func (diffCommand) Help() string {
	return `Vehicles with the same changes are shown together. A secret is never shown.

    edged fleet diff`
}

func (c diffCommand) Run(t terminal) error { return c.folder(t).Diff(t.out, c.Serial) }

type buildCommand struct {
	folderFlags
	Serial uint64 `placeholder:"N" help:"The release's serial. By default one more than the latest."`
}

func (buildCommand) Help() string {
	return `Nothing is signed unless every vehicle's settings are valid. Each error names the file and line to mend.

    edged fleet build`
}

func (c buildCommand) Run(t terminal) error {
	release, err := c.folder(t).Build(c.Serial)
	if err == nil {
		fmt.Fprintf(t.out, "Signed release %d for %s, in %s\n", release.Serial, count(len(release.Vehicles), "vehicle"), release.Dir)
	}
	return err
}

type pushFlags struct {
	folderFlags
	reachFlags
	To          string        `placeholder:"DIR" help:"Copy to a web server's folder or a USB stick, and not to a broker."`
	Wait        time.Duration `default:"10m" help:"How long a stage may take. 0s sends to all, and waits for nothing."`
	MaxFailures uint16        `placeholder:"N" help:"How many vehicles may fail before it halts. By default none."`
}

func (f pushFlags) push(t terminal, stages []string) error {
	ctx, stop := untilSignalled()
	defer stop()
	bar := progressBar{out: t.err}
	end, err := f.folder(t).Push(ctx, fleet.Push{
		Reach: f.reach(), To: f.To, Stages: stages, Wait: f.Wait, MaxFailures: int(f.MaxFailures), Progress: bar.show,
	})
	if bar.finish(); end.Sent > 0 {
		end.Summarise(t.out)
	}
	return err
}

type pushCommand struct {
	pushFlags
	Stages []string `default:"1,10%" help:"Counts, percentages or tags. The rest of the fleet follows the last."`
}

func (pushCommand) Help() string {
	return `Vehicles that are in reach go first, and one that fails halts the rest. Those that are off take the release when they next start. It is safe to run again.

    edged fleet push
    edged fleet push --stages training,25%
    edged fleet push --to /media/stick --wait 0s`
}

func (c pushCommand) Run(t terminal) error { return c.push(t, c.Stages) }

type rollbackCommand struct {
	pushFlags
	Serial uint64   `arg:"" optional:"" help:"The release to go back to. By default the one before the latest."`
	Stages []string `help:"As for push. By default all at once."`
	NoPush bool     `help:"Only sign."`
}

func (rollbackCommand) Help() string {
	return `Vehicles refuse an old serial, so the old settings get a new one. The folder's files are left as they are: mend them before the next build.

    edged fleet rollback
    edged fleet rollback 41`
}

func (c rollbackCommand) Run(t terminal) error {
	old, made, err := c.folder(t).Rollback(c.Serial)
	if err != nil {
		return err
	}
	if fmt.Fprintf(t.out, "Signed release %d, with the settings of release %d\n", made.Serial, old.Serial); c.NoPush {
		return nil
	}
	if err := c.push(t, c.Stages); err != nil {
		// A second rollback would go back to what this one left.
		return errors.Join(err, fmt.Errorf("release %d is signed: to try again, run edged fleet push, and not rollback", made.Serial))
	}
	return nil
}

type fleetStatusCommand struct {
	folderFlags
	reachFlags
	JSON bool `help:"Print the reports as JSON."`
}

func (fleetStatusCommand) Help() string {
	return `A vehicle that is off is shown as it last reported.

    edged fleet status`
}

func (c fleetStatusCommand) Run(t terminal) error {
	ctx, stop := untilSignalled()
	defer stop()
	release, heard, err := c.folder(t).Status(ctx, c.reach())
	if err != nil {
		return err
	}
	if c.JSON {
		return plain.JSON(t.out, heard)
	}
	return fleet.PrintStatus(t.out, release, heard)
}

// progressBar redraws one line on a terminal. In a log it leaves each stage's last.
type progressBar struct {
	out   io.Writer
	stage int
	line  string
}

func (b *progressBar) show(p fleet.Progress) {
	if p.Stage != b.stage {
		b.finish()
	}
	if line := p.Bar(); line != b.line && b.isTerminal() {
		fmt.Fprint(b.out, "\r", line, strings.Repeat(" ", max(len(b.line)-len(line), 0)))
	}
	b.stage, b.line = p.Stage, p.Bar()
}

func (b *progressBar) finish() {
	switch {
	case b.line == "":
	case b.isTerminal():
		fmt.Fprintln(b.out)
	default:
		fmt.Fprintln(b.out, b.line)
	}
	b.line = ""
}

func (b *progressBar) isTerminal() bool {
	file, ok := b.out.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

package update

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"edged/cmd/edged/internal/config"
)

const (
	// defaultInstall needs no privilege: it asks RAUC's service, over D-Bus.
	defaultInstall = "rauc install"
	// rebootPipeVariable is set by the service unit and the init script. They keep a
	// named pipe there, and reboot at a line on it, which is all that edged may ask of root.
	rebootPipeVariable = "EDGED_REBOOT_PIPE"

	installLimit, rebootLimit = time.Hour, 10 * time.Second
	maxCommandTail            = 300
)

var errCannotReboot = errors.New("edged has no way to reboot: run it as the packaged service, or set fleet.reboot_command in the local file")

// router does the two things that are beyond edged's own rights. Neither is cut
// short when edged stops, so RAUC finishes a slot that it has begun.
type router struct{ installCommand, rebootCommand, rebootPipe string }

func routerOf(own config.Enrolment) (router, error) {
	r := router{cmp.Or(strings.TrimSpace(own.InstallCommand), defaultInstall), strings.TrimSpace(own.RebootCommand), os.Getenv(rebootPipeVariable)}
	if r.rebootCommand == "" && r.rebootPipe == "" {
		return r, errCannotReboot
	}
	// This is found out before an image is fetched over a metered link.
	if _, err := exec.LookPath(strings.Fields(r.installCommand)[0]); err != nil {
		return r, fmt.Errorf("%w: install RAUC, or set fleet.install_command in the local file", err)
	}
	return r, nil
}

func (r router) install(image string) error { return command(installLimit, r.installCommand, image) }

func (r router) reboot() error {
	if r.rebootCommand != "" {
		return command(rebootLimit, r.rebootCommand)
	}
	pipe, err := os.OpenFile(r.rebootPipe, os.O_WRONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return fmt.Errorf("nothing takes a request to reboot: %w", err)
	}
	_ = pipe.SetWriteDeadline(time.Now().Add(rebootLimit)) // only a pipe can fill up
	_, err = pipe.WriteString("reboot\n")
	return errors.Join(err, pipe.Close())
}

// command runs words without a shell.
func command(limit time.Duration, words string, more ...string) error {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	args := strings.Fields(words)
	run := exec.CommandContext(ctx, args[0], append(args[1:], more...)...)
	run.WaitDelay = time.Second
	output, err := run.CombinedOutput()
	if err != nil {
		return fmt.Errorf("%s: %w: %s", words, err, strings.ToValidUTF8(string(output[max(len(output)-maxCommandTail, 0):]), ""))
	}
	return nil
}

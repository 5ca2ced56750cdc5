package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"strings"

	"edged/engine/settings"
)

type passwordCommand struct {
	User   string `arg:"" help:"The username, exactly as the client sends it."`
	Domain string `required:"" help:"The gateway's domain."`
}

func (passwordCommand) Help() string {
	return `Reads the password from standard input, and prints a line for the user's entry.

    edged password ann --domain fire.example.org < password.txt`
}

func (c passwordCommand) Run(t terminal) error {
	lines := bufio.NewScanner(os.Stdin)
	if !lines.Scan() || lines.Text() == "" {
		return errors.New("standard input has no password on its first line")
	}
	digests := settings.DigestsOf(c.User, strings.ToLower(c.Domain), lines.Text())
	_, err := fmt.Fprintf(t.out, "password: {md5: '%s', sha-256: '%s'}\n", digests.MD5, digests.SHA256)
	return err
}

package main

import (
	"edged/cmd/edged/internal/console"
	"edged/cmd/edged/internal/plain"
	"edged/cmd/edged/internal/status"
)

type statusCommand struct {
	remote
	JSON   bool `xor:"form" help:"Print the whole snapshot as JSON."`
	Health bool `xor:"form" help:"Print nothing, and fail unless the gateway can carry a call. It needs no token."`
}

func (statusCommand) Help() string {
	return `The console's address and token come from the configuration.

    edged status
    EDGED_TOKEN=... edged status --console 192.0.2.1:8080 --json`
}

func (c statusCommand) Run(t terminal) error {
	if c.Health {
		return c.health()
	}
	return c.do(func(client *console.Client) error {
		snapshot, err := client.Status()
		if err != nil {
			return err
		}
		if c.JSON {
			return plain.JSON(t.out, snapshot)
		}
		return status.Print(t.out, snapshot)
	})
}

// health needs no token, so --console alone will do.
func (c statusCommand) health() error {
	if c.Console == "" || c.Config != "" {
		return c.do((*console.Client).Health)
	}
	client, err := console.NewClient(c.Console, c.Token)
	if err != nil {
		return err
	}
	return client.Health()
}

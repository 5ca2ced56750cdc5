package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/console"
	"edged/cmd/edged/internal/fleet/update"
	"edged/cmd/edged/internal/plain"
	"edged/cmd/edged/internal/status"
	"edged/hal"
)

// remote holds the flags of the commands that call a running gateway.
type remote struct {
	configFlag
	Console string `placeholder:"ADDRESS" help:"The console's host and port, or URL, in place of the configuration's."`
	Token   string `env:"EDGED_TOKEN" help:"The console's token, in place of the configuration's."`
}

func (r remote) client() (*console.Client, error) {
	return r.clientBeside(os.Getenv("EDGED_STATE_DIR"))
}

// clientBeside takes the gateway's state directory, or "" for the usual one.
func (r remote) clientBeside(stateDir string) (*console.Client, error) {
	if r.Console != "" && r.Token != "" {
		return console.NewClient(r.Console, r.Token)
	}
	// The token of a file that nobody named is not sent to some other console.
	if r.Console != "" && r.Config == "" {
		return nil, errors.New("--console needs that console's token: set EDGED_TOKEN, or give --token or --config")
	}
	path, err := r.path()
	if err != nil {
		return nil, err
	}
	loaded, err := config.Load(path)
	if err != nil {
		return nil, fmt.Errorf("cannot find the console in this configuration; --console and --token do without it\n%w", err)
	}
	address := cmp.Or(r.Console, loaded.Console.Listen)
	if strings.HasSuffix(address, ":0") {
		return nil, fmt.Errorf("%s lets the console take any port: give --console the address that `edged run` logged", path)
	}
	return consoleBeside(loaded, stateDir, address, cmp.Or(r.Token, loaded.Console.Token))
}

// consoleOf speaks as the configuration says that the console does.
func consoleOf(c *config.Config, address, token string) (*console.Client, error) {
	return consoleBeside(c, os.Getenv("EDGED_STATE_DIR"), address, token)
}

// consoleBeside also trusts a certificate that one of the fleet's bundles has brought.
func consoleBeside(c *config.Config, stateDir, address, token string) (*console.Client, error) {
	if !c.Console.HTTPS {
		return console.NewClient(address, token)
	}
	if stateDir == "" && c.Dir == filepath.Dir(systemConfig) {
		stateDir = systemStateDir
	}
	bundles, _ := update.ReadStored(c, stateFlag{stateDir}.dir()) // the handshake fails if one was needed
	var others []string
	for _, b := range bundles {
		others = append(others, b.Config.Gateway.TLS.Certificate)
	}
	return console.NewPinnedClient(address, token, c.Gateway.TLS.Certificate, others...)
}

func (r remote) do(action func(*console.Client) error) error {
	client, err := r.client()
	if err != nil {
		return err
	}
	return action(client)
}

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
	return c.do(func(client *console.Client) error {
		if c.Health {
			return client.Health()
		}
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

type buttonCommand struct {
	remote
	Button string `arg:"" help:"One of ${buttons}."`
}

func (c buttonCommand) move(edge func(*console.Client, hal.ButtonName) error) error {
	button, err := console.ParseButton(c.Button)
	if err != nil {
		return err
	}
	return c.do(func(client *console.Client) error { return edge(client, button) })
}

const buttonHelp = `A button stays down from press until release, as under a finger. The emergency and cancel buttons act only once they have been held.

    edged press ptt; sleep 3; edged release ptt
    edged press emergency; sleep 2; edged release emergency
    edged press cancel; sleep 4; edged release cancel`

type (
	pressCommand   struct{ buttonCommand }
	releaseCommand struct{ buttonCommand }
)

func (buttonCommand) Help() string { return buttonHelp }

func (c pressCommand) Run() error { return c.move((*console.Client).Press) }

func (c releaseCommand) Run() error { return c.move((*console.Client).Release) }

type selectCommand struct {
	remote
	Group string `arg:"" help:"One of the cab's groups."`
}

func (selectCommand) Help() string {
	return `The cab's groups are listed by edged status.

    edged select staging`
}

func (c selectCommand) Run() error {
	return c.do(func(client *console.Client) error { return client.Select(c.Group) })
}

type volumeCommand struct {
	remote
	Level int `arg:"" help:"From 0, which is mute, to 10."`
}

func (volumeCommand) Help() string {
	return `An incoming emergency overrides a low volume.

    edged volume 6`
}

func (c volumeCommand) Run() error {
	return c.do(func(client *console.Client) error { return client.SetVolume(c.Level) })
}

type scanCommand struct {
	remote
	Groups []string `arg:"" optional:"" help:"The whole scan list. None turns scanning off."`
}

func (scanCommand) Help() string {
	return `When two groups talk at once, the one with the higher priority has the speaker.

    edged scan staging command
    edged scan`
}

func (c scanCommand) Run() error {
	return c.do(func(client *console.Client) error { return client.SetScan(c.Groups) })
}

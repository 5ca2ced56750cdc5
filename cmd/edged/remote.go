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
)

// remote holds the flags of the commands that call a running gateway.
type remote struct {
	configFlag
	Console string `placeholder:"ADDRESS" help:"The console's host and port, or URL, in place of the configuration's."`
	Token   string `env:"EDGED_TOKEN" help:"The console's token, in place of the configuration's."`
}

// client takes the gateway's state directory, or "" for the usual one.
func (r remote) client(stateDir string) (*console.Client, error) {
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
	return consoleOf(loaded, stateDir, address, cmp.Or(r.Token, loaded.Console.Token))
}

// consoleOf speaks as the configuration says that the console does. It also trusts
// a certificate that one of the fleet's bundles has brought.
func consoleOf(c *config.Config, stateDir, address, token string) (*console.Client, error) {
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
	client, err := r.client(os.Getenv("EDGED_STATE_DIR"))
	if err != nil {
		return err
	}
	return action(client)
}

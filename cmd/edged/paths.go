package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"edged/cmd/edged/internal/atomicfile"
)

const (
	localConfig    = "gateway.yaml"
	systemConfig   = "/etc/edged/gateway.yaml"
	systemStateDir = "/var/lib/edged"
)

type configFlag struct {
	Config string `short:"c" placeholder:"FILE" env:"EDGED_CONFIG" help:"The configuration. By default ./gateway.yaml, or else /etc/edged/gateway.yaml."`
}

func (f configFlag) path() (string, error) {
	if f.Config != "" {
		return f.Config, nil
	}
	for _, path := range []string{localConfig, systemConfig} {
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			return path, nil
		}
	}
	return "", fmt.Errorf("there is no ./%s and no %s: write one with `edged init`, or name one with --config", localConfig, systemConfig)
}

type stateFlag struct {
	StateDir string `placeholder:"DIR" env:"EDGED_STATE_DIR" help:"The folder of the journal and of what outlives a restart. By default ${state_dir}."`
}

func (f stateFlag) dir() string {
	if f.StateDir != "" {
		return f.StateDir
	}
	return defaultStateDir()
}

func defaultStateDir() string {
	if base := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(base) {
		return filepath.Join(base, "edged")
	}
	if home, err := os.UserHomeDir(); err == nil && os.Geteuid() != 0 {
		return filepath.Join(home, ".local", "state", "edged")
	}
	return systemStateDir
}

// writePrivate writes a file that holds secrets. A file that it replaces is
// either still there or wholly new, whatever happens.
func writePrivate(path string, data []byte, replace bool) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is a folder or a device: name a file, such as %s", path, localConfig)
	}
	if _, err := os.Lstat(path); err == nil && !replace {
		return fmt.Errorf("%s exists, and is left as it is: name another file, or replace it with --force", path)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if err := atomicfile.Write(path, data, 0o600); err != nil {
		// The cause alone: the temporary file's name would only confuse.
		if cause, ok := errors.AsType[*fs.PathError](err); ok {
			err = cause.Err
		}
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

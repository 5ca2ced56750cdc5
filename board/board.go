// Package board turns a data file that describes a router's wiring into the
// drivers of package hal, so a new board needs no code. The files in this folder
// are built in.
package board

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"edged/board/document"
	"edged/hal"
	"edged/hal/audio"
	"edged/hal/gpio"
	"edged/hal/watchdog"
)

const (
	defaultName = "sim"
	extension   = ".yaml"
)

//go:embed *.yaml
var builtIn embed.FS

// Profile is a board file that has been checked.
type Profile struct {
	// Name is a built-in board's name, or the file's path.
	Name        string
	Description string
	// Tested is the file's own word that it has been run on its board.
	Tested bool

	simulated bool
	buttons   map[hal.ButtonName]contact
	selector  []contact
	lamps     map[hal.LampName]gpio.Output
	sound     audio.Card
	radios    map[string]radioPort
	// ignition is nil, and watchdog has no path, on a board without one.
	ignition *ignition
	watchdog watchdog.Device
}

// Simulated reports whether the board stands in for hardware with WAV files.
func (p *Profile) Simulated() bool { return p.simulated }

// Names lists the built-in boards.
func Names() []string {
	files, _ := builtIn.ReadDir(".")
	names := make([]string, len(files))
	for i, file := range files {
		names[i] = strings.TrimSuffix(file.Name(), extension)
	}
	return names
}

// Load reads a built-in board, or else a file, whose path may be relative to
// baseDir. An empty name means sim. What is wrong inside a file comes all at
// once, as document.Problems.
func Load(nameOrPath, baseDir string) (*Profile, error) {
	if nameOrPath == "" {
		nameOrPath = defaultName
	}
	name := strings.ReplaceAll(strings.ToLower(nameOrPath), "_", "-")
	if data, err := builtIn.ReadFile(name + extension); err == nil {
		return parse(name, data)
	}
	path := nameOrPath
	if !filepath.IsAbs(path) {
		path = filepath.Join(baseDir, path)
	}
	data, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(nameOrPath, "./"):
		return nil, fmt.Errorf("there is no board %q. %s", nameOrPath, document.Suggest(nameOrPath, Names()))
	case err != nil:
		return nil, fmt.Errorf("cannot read the board file: %w; give a file's path, or one of %s", err, strings.Join(Names(), ", "))
	}
	return parse(path, data)
}

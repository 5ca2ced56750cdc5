// Package config is the configuration file: it reads one into settings that the
// engine can trust, prints the settings in force, and writes new files. Reading
// and writing share the one table of keys in keys.go.
package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"edged/board/document"
	"edged/engine/settings"
)

const (
	version = 1
	// maxFileSize is room for tens of thousands of users, and keeps a wrong
	// path from filling a router's memory.
	maxFileSize = 8 << 20
)

// Config is a valid configuration with its defaults filled in.
type Config struct {
	Gateway settings.Gateway
	// Board and Dir are what board.Load takes.
	Board string
	// Dir is the absolute path of the file's folder.
	Dir     string
	Console Console
	Sim     Sim
	Fleet   Fleet
	// Position is what gnss.Parse takes, or empty for no source.
	Position string
	// MemoryLimit is in bytes, and 0 when it is left to the daemon.
	MemoryLimit int64
	Warnings    []document.Problem

	// wantedMicrophone is Sim.Microphone even when that file is missing.
	wantedMicrophone string
	radios           []radio
	// names has what the settings call each path that a Locator gave.
	names map[string]string
}

// Console sets up the HTTP interface.
type Console struct {
	// Listen is an IP address and a port, which may be 0 for any.
	Listen string
	// Token is empty when the API is closed.
	Token string
	// HTTPS serves with the certificate under tls.
	HTTPS bool
	// PublicMetrics opens /metrics to callers without the token.
	PublicMetrics bool
}

// Sim is the sim board's audio. Each path is absolute, or empty for none.
type Sim struct {
	Microphone, Speaker string
}

// Default returns what a file with only the required keys gives.
func Default(name, domain string) *Config {
	return &Config{Gateway: settings.Default(name, domain), Board: "sim", Fleet: defaultFleet, Console: Console{Listen: "127.0.0.1:8080"}}
}

// Load reads the file at path. Its error is document.Problems.
func Load(path string) (*Config, error) {
	data, err := ReadFile(path)
	if err != nil {
		remedy := "Check the path and the file's permissions."
		if errors.Is(err, fs.ErrNotExist) {
			remedy = "Check the path, or write a new file with: edged init"
		}
		return nil, document.Problems{{File: path, Message: err.Error(), Remedy: remedy}}
	}
	return Parse(path, data)
}

// ReadFile reads a file of a size that a configuration can have. Its error
// leaves naming the file to the caller.
func ReadFile(path string) ([]byte, error) {
	var data []byte
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, maxFileSize+1))
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, failed.Err
	}
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("larger than %d MiB", maxFileSize>>20)
	}
	return data, err
}

// Parse is Load for a file whose content is already in hand.
func Parse(path string, data []byte) (*Config, error) { return ParseWith(path, data, nil) }

// ParseWith is Parse for settings whose files may be elsewhere, as a bundle's are.
func ParseWith(path string, data []byte, locate Locator) (*Config, error) {
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, document.Problems{{File: path, Message: err.Error(), Remedy: "Give the file's full path."}}
	}
	doc, err := document.Parse(path, data)
	if err != nil {
		return nil, err
	}
	c := Default("", "")
	if c.Dir = dir; locate != nil {
		c.names = map[string]string{}
	}
	if root := doc.Root(); isOurs(root) {
		r := newReader(c, root, locate)
		file.read(r, root, c)
		r.check(root)
	}
	if err := doc.Err(); err != nil {
		return nil, err
	}
	c.Warnings = doc.Warnings()
	return c, nil
}

// isOurs is false for a file whose keys it would only mislead to judge.
func isOurs(root document.Node) bool {
	if !root.IsMapping() {
		root.Fail("this is not a configuration: it has no keys", "Write a new file with: edged init. For 3GPP XML documents, use: edged import")
		return false
	}
	n := root.Get("version")
	if !n.Require(fmt.Sprintf("Start the file with version: %d", version)) {
		return true
	}
	if found, _ := n.Int(1, 9999); found > version {
		n.Fail(fmt.Sprintf("this file is version %d, and this edged reads only up to version %d", found, version),
			"Install a newer edged, or use a file that was written for this one.")
		return false
	}
	return true
}

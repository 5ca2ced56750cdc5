// Package support gathers what somebody far away needs to understand a gateway.
// It takes only what is named here and never a whole folder, so that a key that
// is kept beside the state stays behind.
package support

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/console"
	"edged/cmd/edged/internal/fleet/update"
	"edged/cmd/edged/internal/journal"
	"edged/cmd/edged/internal/plain"
)

const folder = "edged-support/"

// Source is where a bundle comes from. An error says why the field before it is nil.
type Source struct {
	Version, StateDir string
	Config            *config.Config
	ConfigError       error
	Console           *console.Client
	ConsoleError      error
	// Secrets are masked, as well as the configuration's.
	Secrets []string

	bundles     []update.Stored
	bundleError error
}

type part struct {
	name string
	read func() ([]byte, error)
}

func (s *Source) parts() []part {
	return []part{
		{"system.txt", s.system},
		{"system.log", systemLog},
		{"config.json", s.configuration},
		{"bundle.json", s.bundle(true)},
		{"next-bundle.json", s.bundle(false)},
		{"status.json", s.live(status)},
		{"metrics.txt", s.live((*console.Client).Metrics)},
		{"links.json", s.live((*console.Client).LinkHistory)},
		{"edged.log", s.live((*console.Client).Log)},
		{"journal.txt", s.journal},
		{"state/gateway.json", s.state("gateway.json")},
		{"state/cab.json", s.state("cab.json")},
	}
}

// Gather returns a gzipped tar file, and a note on each part that it lacks.
func Gather(s Source) (archive []byte, missing []string, err error) {
	if s.Config != nil {
		s.Secrets = append(s.Config.Secrets(), s.Secrets...)
		s.bundles, s.bundleError = update.ReadStored(s.Config, s.StateDir)
	}
	for _, b := range s.bundles {
		s.Secrets = append(s.Secrets, b.Config.Secrets()...)
	}
	var out bytes.Buffer
	zipper, mask := gzip.NewWriter(&out), masker(s.Secrets)
	files := tar.NewWriter(zipper)
	add := func(name, content string) {
		if content = mask.Replace(content); err == nil {
			err = files.WriteHeader(&tar.Header{Name: folder + name, Mode: 0o600, Size: int64(len(content)), ModTime: time.Now().Truncate(time.Second)})
		}
		if err == nil {
			_, err = files.Write([]byte(content))
		}
	}
	for _, p := range s.parts() {
		if content, trouble := p.read(); trouble != nil {
			missing = append(missing, fmt.Sprintf("%s is left out: %v", p.name, trouble))
		} else if len(content) > 0 {
			add(p.name, string(content))
		}
	}
	if len(missing) > 0 {
		add("missing.txt", strings.Join(missing, "\n")+"\n")
	}
	if err == nil {
		err = files.Close()
	}
	if err == nil {
		err = zipper.Close()
	}
	return out.Bytes(), missing, err
}

func (s *Source) configuration() ([]byte, error) {
	if s.Config == nil {
		return nil, s.ConfigError
	}
	return s.Config.JSON(), nil
}

// bundle gives the settings of the fleet's last good bundle, or of one that is being tried.
func (s *Source) bundle(kept bool) func() ([]byte, error) {
	return func() ([]byte, error) {
		var out bytes.Buffer
		for _, b := range s.bundles {
			if b.Kept == kept {
				err := plain.JSON(&out, struct {
					Serial   uint64          `json:"serial"`
					Settings json.RawMessage `json:"settings"`
				}{b.Serial, b.Config.JSON()})
				return out.Bytes(), err
			}
		}
		return nil, s.bundleError
	}
}

func (s *Source) live(ask func(*console.Client) ([]byte, error)) func() ([]byte, error) {
	return func() ([]byte, error) {
		if s.Console == nil {
			return nil, s.ConsoleError
		}
		return ask(s.Console)
	}
}

func status(client *console.Client) ([]byte, error) {
	var out bytes.Buffer
	snapshot, err := client.Status()
	if err == nil {
		err = plain.JSON(&out, snapshot)
	}
	return out.Bytes(), err
}

func (s *Source) journal() ([]byte, error) {
	contents, err := journal.Read(s.StateDir)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	for _, skipped := range contents.Skipped {
		fmt.Fprintln(&out, "warning:", skipped)
	}
	err = journal.Print(&out, contents.Records, journal.Text)
	return out.Bytes(), err
}

// state does not miss a file that the gateway has had no cause to write.
func (s *Source) state(name string) func() ([]byte, error) {
	return func() ([]byte, error) {
		content, err := os.ReadFile(filepath.Join(s.StateDir, name))
		if os.IsNotExist(err) {
			return nil, nil
		}
		return content, err
	}
}

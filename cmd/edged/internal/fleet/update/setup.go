package update

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/bundle"
)

// setup is a local file, the bundle over it if any, and the settings that they give.
type setup struct {
	local  *config.Config
	bundle *held
	config *config.Config
	// files are the paths of those that the bundle brought.
	files []string
}

func (s setup) String() string {
	if s.bundle == nil {
		return "the local file"
	}
	return fmt.Sprint("bundle ", s.bundle.Serial)
}

func (a *Agent) compose(local *config.Config, h *held) (setup, error) {
	a.untidy = a.untidy || h != nil
	return a.disk.compose(local, h, a.disk.unpack)
}

// compose has the bundle's files stored before it reads the settings that name them.
func (d disk) compose(local *config.Config, h *held, store func([]bundle.File) error) (setup, error) {
	s := setup{local: local, bundle: h, config: local}
	if h == nil {
		return s, nil
	}
	b, err := bundle.Parse([]byte(h.File))
	if err != nil {
		return s, err
	}
	settings, err := b.Settings(local.Fleet.Identity)
	if err != nil {
		return s, err
	}
	files, err := b.Files(local.Fleet.Identity)
	if err == nil {
		err = store(files)
	}
	if err != nil {
		return s, err
	}
	places := map[string]string{}
	for _, file := range files {
		places[file.Name] = d.placeOf(file)
		s.files = append(s.files, places[file.Name])
	}
	s.config, err = config.ParseWith(filepath.Join(local.Dir, "bundle"), settings, func(name string) (string, error) { return places[name], nil })
	if err == nil {
		keepLocal(s.config, local)
	}
	return s, err
}

// keepLocal lets a bundle win in all but what would lock a technician out, or
// let the fleet's key run commands.
func keepLocal(c, local *config.Config) {
	if c.Console = local.Console; c.Console.HTTPS && c.Gateway.TLS.Certificate == "" {
		c.Gateway.TLS = local.Gateway.TLS
	}
	f, own := &c.Fleet, &local.Fleet
	f.Enrolment, f.Folder = own.Enrolment, cmp.Or(f.Folder, own.Folder)
	if f.Broker == "" && f.URL == "" {
		f.Broker, f.URL, f.Poll, f.ReportURL = own.Broker, own.URL, own.Poll, cmp.Or(f.ReportURL, own.ReportURL)
	}
	f.Username, f.Password, f.CA = cmp.Or(f.Username, own.Username), cmp.Or(f.Password, own.Password), cmp.Or(f.CA, own.CA)
	f.Certificate, f.Key = cmp.Or(f.Certificate, own.Certificate), cmp.Or(f.Key, own.Key)
}

// Stored is the settings that a bundle in a state directory gives.
type Stored struct {
	Serial uint64
	// Kept is false for one that waits, or is on trial.
	Kept   bool
	Config *config.Config
}

// ReadStored gives the last good bundle, and then one that is being tried. It
// writes nothing, so it is safe beside a running gateway. With an error it still
// gives what it could read. No error quotes the settings.
func ReadStored(local *config.Config, stateDir string) (stored []Stored, failure error) {
	if !local.Fleet.Enrolled() {
		return nil, nil
	}
	d := diskIn(stateDir)
	data, err := os.ReadFile(d.path())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var s state
	if json.Unmarshal(data, &s) != nil || s.Version != stateVersion {
		return nil, fmt.Errorf("%s is damaged, or is from a newer edged", d.path())
	}
	for _, h := range []*held{s.Good, s.Next} {
		if h == nil || !s.isOf(local) {
			continue
		}
		if made, err := d.compose(local, h, func([]bundle.File) error { return nil }); err != nil {
			failure = errors.Join(failure, fmt.Errorf("%v does not load: the gateway's status says why", made))
		} else {
			stored = append(stored, Stored{h.Serial, h == s.Good, made.config})
		}
	}
	return stored, failure
}

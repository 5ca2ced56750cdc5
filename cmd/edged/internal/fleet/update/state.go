package update

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"edged/cmd/edged/internal/atomicfile"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/bundle"
	"edged/engine/report"
)

const (
	stateVersion = 1
	// diskPatience keeps a disk that hangs from holding up a start or a stop.
	diskPatience = 3 * time.Second
)

var (
	errSlowDisk  = errors.New("the disk does not answer")
	storageFault = report.Fault{
		Code: "storage:fleet", Message: "the fleet's configuration may not survive a restart",
		Remedy: "Make the state directory writable, and free some space on it.",
	}
)

// state is all that outlives a restart. It is one file, so that it changes at one instant.
type state struct {
	Version int `json:"version"`
	// Fleet and Vehicle say whose it is. A gateway that is enrolled anew starts afresh.
	Fleet   string `json:"fleet"`
	Vehicle string `json:"vehicle"`
	// Highest is the highest serial ever accepted, kept or not.
	Highest uint64 `json:"highest"`
	// Good is the last bundle that proved itself, and Next one that has yet to.
	Good *held `json:"good,omitempty"`
	Next *held `json:"next,omitempty"`
	// Retired keys were dropped by a bundle, and the local file cannot bring them back.
	Retired []string `json:"retired,omitempty"`
	// Undone is why the bundle with the highest serial was not kept.
	Undone    *refusal   `json:"undone,omitempty"`
	Installed *installed `json:"installed,omitempty"`
}

// held is a bundle that has been verified. Its settings stay encrypted.
type held struct {
	bundle.Header
	Source report.ConfigSource `json:"source"`
	File   string              `json:"file"`
	// Worked lists what must go on working for it to be kept.
	Worked []ability `json:"worked,omitempty"`
	// Starts counts the runs of edged that ended while it was being tried.
	Starts int `json:"starts,omitempty"`
}

// refusal is about a bundle, or with no Digest about the local file.
type refusal struct {
	Serial uint64 `json:"serial"`
	Digest string `json:"digest"`
	Reason string `json:"reason"`
}

// isOf reports whether the state is that of the vehicle which a local file names.
func (s *state) isOf(local *config.Config) bool {
	return local.Fleet.Enrolled() && s.Fleet == local.Fleet.Name && s.Vehicle == local.VehicleName()
}

// trusted gives the keys that may sign the next bundle.
func (s *state) trusted(local []string) []string {
	keys := slices.DeleteFunc(slices.Clone(local), func(key string) bool { return slices.Contains(s.Retired, key) })
	if s.Good != nil {
		keys = append(keys, s.Good.Keys...)
	}
	return keys
}

// keepNext makes the next bundle the good one, and its keys the trusted ones.
func (s *state) keepNext(local []string) {
	retired := slices.Concat(s.Retired, s.trusted(local))
	slices.Sort(retired)
	s.Retired = slices.DeleteFunc(slices.Compact(retired), func(key string) bool { return slices.Contains(s.Next.Keys, key) })
	s.Good, s.Next = s.Next, nil
	s.Good.Worked, s.Good.Starts = nil, 0
}

// disk holds the state, and never makes its caller wait for long.
type disk struct {
	dir string
	// busy is full while a read or a write is under way.
	busy chan struct{}
}

func diskIn(stateDir string) disk {
	// The paths of a bundle's files go into settings, which take a relative one as their own folder's.
	if absolute, err := filepath.Abs(stateDir); err == nil {
		stateDir = absolute
	}
	return disk{filepath.Join(stateDir, "fleet"), make(chan struct{}, 1)}
}

func (d disk) path() string { return filepath.Join(d.dir, "state.json") }

func (d disk) patiently(work func() error) error {
	select {
	case d.busy <- struct{}{}:
	default:
		return errSlowDisk
	}
	done := make(chan error, 1)
	go func() {
		err := work()
		<-d.busy
		done <- err
	}()
	select {
	case err := <-done:
		return err
	case <-time.After(diskPatience):
		return errSlowDisk
	}
}

func (d disk) write(s *state) error {
	data, err := json.MarshalIndent(s, "", "  ")
	if err != nil {
		return err
	}
	return d.patiently(func() error { return atomicfile.Write(d.path(), append(data, '\n'), 0o600) })
}

// read gives nil and an error when it should be tried again, and a fresh state
// and an error when the file was damaged and has been set aside.
func (d disk) read() (*state, error) {
	results := make(chan *state, 1)
	err := d.patiently(func() error {
		s, err := d.readNow()
		results <- s
		return err
	})
	if errors.Is(err, errSlowDisk) {
		return nil, err
	}
	return <-results, err
}

func (d disk) readNow() (*state, error) {
	leftovers, _ := fs.Glob(os.DirFS(d.dir), atomicfile.Leftovers)
	for _, name := range leftovers {
		_ = os.Remove(filepath.Join(d.dir, name)) // it only wastes room
	}
	data, err := os.ReadFile(d.path())
	if errors.Is(err, fs.ErrNotExist) {
		return &state{Version: stateVersion}, nil
	} else if err != nil {
		return nil, err
	}
	var s state
	if json.Unmarshal(data, &s) == nil && s.Version == stateVersion {
		return &s, nil
	}
	aside := d.path() + ".unreadable"
	// Whatever serial can be read still bars the older bundles.
	fresh := &state{Version: stateVersion, Fleet: s.Fleet, Vehicle: s.Vehicle, Highest: max(s.Highest, 1) - 1}
	return fresh, errors.Join(fmt.Errorf("it is damaged, or from a newer edged, and is kept as %s", aside), os.Rename(d.path(), aside))
}

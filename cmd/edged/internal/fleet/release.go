package fleet

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"filippo.io/age"

	"edged/cmd/edged/internal/atomicfile"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/bundle"
)

const (
	releaseFile    = "release.json"
	releaseVersion = 1
)

// Release is a bundle for each vehicle, all with one serial. It says where to
// reach the vehicles, so that a push needs no secret and no valid settings.
type Release struct {
	Version  int      `json:"version"`
	Serial   uint64   `json:"serial"`
	Fleet    string   `json:"fleet"`
	Vehicles []Member `json:"vehicles"`
	Brokers  []Server `json:"brokers,omitempty"`
	Reports  []Server `json:"reports,omitempty"`
	// Dir holds the bundles.
	Dir string `json:"-"`
}

// Member is a vehicle in a release.
type Member struct {
	Name string   `json:"name"`
	Tags []string `json:"tags,omitempty"`
}

// Server is a broker, or the place of reports on a web server.
type Server struct {
	Address string `json:"address"`
	// CA is PEM text, or empty for the system's.
	CA string `json:"ca,omitempty"`
}

func addServer(servers []Server, address, ca string) []Server {
	if address == "" || slices.ContainsFunc(servers, func(s Server) bool { return s.Address == address }) {
		return servers
	}
	if !strings.Contains(ca, config.PEMStart) {
		ca = "" // a path on the vehicle
	}
	return append(servers, Server{address, ca})
}

func (r *Release) names() (names []string) {
	for _, v := range r.Vehicles {
		names = append(names, v.Name)
	}
	return names
}

func (r *Release) bundlePath(vehicle string) string {
	return filepath.Join(r.Dir, vehicle+bundle.Extension)
}

// serials are in rising order.
func (f Folder) serials() (serials []uint64, err error) {
	entries, err := os.ReadDir(f.path(releasesDir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if serial, err := strconv.ParseUint(entry.Name(), 10, 64); err == nil {
			serials = append(serials, serial)
		}
	}
	slices.Sort(serials)
	return serials, err
}

// release returns the one with that serial, or for 0 the latest.
func (f Folder) release(serial uint64) (*Release, error) {
	serials, err := f.serials()
	switch {
	case err != nil:
		return nil, err
	case len(serials) == 0:
		return nil, fmt.Errorf("there is no release in %s: make one with: edged fleet build", f.path(releasesDir))
	case serial == 0:
		serial = serials[len(serials)-1]
	case !slices.Contains(serials, serial):
		return nil, fmt.Errorf("there is no release %d: the latest is %d", serial, serials[len(serials)-1])
	}
	r := &Release{Dir: f.path(releasesDir, fmt.Sprint(serial))}
	path := filepath.Join(r.Dir, releaseFile)
	text, err := readText(path)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	badName := func(name string) bool { return !config.FleetName.MatchString(name) }
	if json.Unmarshal([]byte(text), r) != nil || r.Version != releaseVersion || r.Serial != serial || slices.ContainsFunc(append(r.names(), r.Fleet), badName) {
		return nil, fmt.Errorf("%s is damaged, or is from a newer edged", path)
	}
	return r, nil
}

// before returns the release before r, or nil.
func (f Folder) before(r *Release) (*Release, error) {
	serials, err := f.serials()
	if i := slices.Index(serials, r.Serial); i > 0 {
		return f.release(serials[i-1])
	}
	return nil, err
}

// Build signs the folder's settings, if every vehicle's are valid. A serial of 0 means the next.
func (f Folder) Build(serial uint64) (*Release, error) {
	results, err := f.results()
	if err != nil {
		return nil, err
	}
	return f.sign(results, serial)
}

// Rollback signs an earlier release's settings under a new serial, with today's
// keys. For 0 it takes the release before the latest. It returns both releases.
func (f Folder) Rollback(to uint64) (old, made *Release, err error) {
	latest, err := f.release(0)
	if err != nil {
		return nil, nil, err
	}
	if to != 0 {
		old, err = f.release(to)
	} else if old, err = f.before(latest); err == nil && old == nil {
		err = fmt.Errorf("release %d is the first, so there is none to go back to", latest.Serial)
	}
	if err != nil {
		return nil, nil, err
	}
	results, err := f.open(old)
	if err != nil {
		return nil, nil, err
	}
	// A vehicle that has left the fleet must not be sent its secrets again.
	results = slices.DeleteFunc(results, func(r result) bool { return !slices.Contains(latest.names(), r.name) })
	if len(results) == 0 {
		return nil, nil, fmt.Errorf("release %d has none of today's vehicles", old.Serial)
	}
	newer := slices.DeleteFunc(latest.names(), func(name string) bool { return slices.Contains(old.names(), name) })
	if len(newer) > 0 {
		f.Warn(fmt.Sprintf("release %d has nothing for %s, which will stay as they are", old.Serial, some(newer)))
	}
	made, err = f.sign(results, 0)
	return old, made, err
}

// verified reads a vehicle's bundle. Anybody can encrypt to the archive's key, so
// only a signature by one of keys shows that it is ours.
func (r *Release) verified(vehicle string, keys []string) ([]byte, *bundle.Bundle, error) {
	path := r.bundlePath(vehicle)
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, nil, err
	}
	b, err := bundle.Parse(data)
	if err == nil && b.Verify(keys) != nil {
		err = errors.New("it has been altered, or is signed by no key that the fleet still has")
	}
	if err == nil && (b.Fleet != r.Fleet || b.Vehicle != vehicle || b.Serial != r.Serial) {
		err = fmt.Errorf("it is serial %d for %s/%s", b.Serial, b.Fleet, b.Vehicle)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, b, nil
}

// open decrypts and validates a release.
func (f Folder) open(r *Release) ([]result, error) {
	archive, err := f.archive()
	if err != nil {
		return nil, err
	}
	keys, err := f.publicKeys()
	retired, errRetired := publicKeysIn(f.path(keysDir, retiredDir))
	if err := errors.Join(err, errRetired); err != nil {
		return nil, err
	}
	keys = append(keys, retired...)
	scratch, err := os.MkdirTemp("", "edged-release-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	results, failures := make([]result, len(r.Vehicles)), make([]error, len(r.Vehicles))
	each(len(results), func(i int) {
		v := &results[i]
		v.name, v.tags = r.Vehicles[i].Name, r.Vehicles[i].Tags
		_, b, err := r.verified(v.name, keys)
		if failures[i] = err; err != nil {
			return
		}
		if v.settings, err = b.Settings(archive.String()); err == nil {
			v.files, err = b.Files(archive.String())
		}
		if err == nil {
			v.config, err = parseCarried(f.path(v.name), v.settings, v.files, filepath.Join(scratch, v.name))
		}
		if err != nil {
			failures[i] = fmt.Errorf("%s: %w", r.bundlePath(v.name), err)
		}
	})
	return results, cmp.Or(failures...)
}

func (f Folder) nextSerial(wanted uint64) (uint64, error) {
	serials, err := f.serials()
	least := slices.Max(append(serials, 0)) + 1
	if wanted == 0 {
		wanted = least
	}
	if err == nil && (wanted < least || wanted > bundle.MaxSerial) {
		err = fmt.Errorf("the serial must be from %d to %d", least, uint64(bundle.MaxSerial))
	}
	return wanted, err
}

func (f Folder) sign(results []result, serial uint64) (*Release, error) {
	keys, err := f.publicKeys()
	if err != nil {
		return nil, err
	}
	serial, errSerial := f.nextSerial(serial)
	recipients, errRecipients := f.recipients(results)
	archive, errArchive := f.archive()
	signers, errSigners := f.signers(keys)
	if err := errors.Join(errSerial, errRecipients, cmp.Or(errSigners, errArchive)); err != nil {
		return nil, err
	}
	r := &Release{Version: releaseVersion, Serial: serial, Fleet: results[0].config.Fleet.Name}
	for _, v := range results {
		links := &v.config.Fleet.Links
		r.Vehicles = append(r.Vehicles, Member{v.name, v.tags})
		r.Brokers, r.Reports = addServer(r.Brokers, links.Broker, links.CA), addServer(r.Reports, links.ReportURL, links.CA)
	}
	built := time.Now().UTC().Truncate(time.Second)
	return r, f.store(r, func(i int) ([]byte, error) {
		header := bundle.Header{Fleet: r.Fleet, Vehicle: results[i].name, Serial: serial, Built: built, Keys: keys}
		data, err := bundle.Seal(header, results[i].settings, []age.Recipient{recipients[i], archive.Recipient()}, signers, results[i].files...)
		if err != nil {
			return nil, fmt.Errorf("the bundle for %s: %w", results[i].name, err)
		}
		return data, nil
	})
}

// store makes a release appear whole, or not at all.
func (f Folder) store(r *Release, seal func(i int) ([]byte, error)) (err error) {
	if err := os.MkdirAll(f.path(releasesDir), 0o755); err != nil {
		return err
	}
	draft, err := os.MkdirTemp(f.path(releasesDir), atomicfile.Leftovers)
	if err != nil {
		return err
	}
	defer os.RemoveAll(draft)
	r.Dir = draft
	failures := make([]error, len(r.Vehicles))
	each(len(failures), func(i int) {
		data, err := seal(i)
		if err == nil {
			err = atomicfile.Write(r.bundlePath(r.Vehicles[i].Name), data, publicMode)
		}
		failures[i] = err
	})
	index, err := json.MarshalIndent(r, "", "  ")
	if err := errors.Join(err, cmp.Or(failures...), atomicfile.Write(filepath.Join(draft, releaseFile), append(index, '\n'), publicMode), os.Chmod(draft, 0o755)); err != nil {
		return err
	}
	r.Dir = f.path(releasesDir, fmt.Sprint(r.Serial))
	return os.Rename(draft, r.Dir)
}

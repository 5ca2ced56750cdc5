// Package fleet is the fleet manager's side of updates over the air. It turns a
// folder of settings into a signed bundle for each vehicle, and rolls them out.
package fleet

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"edged/board/document"
	"edged/cmd/edged/internal/config"
)

// What a fleet's folder holds.
const (
	sharedFile    = "fleet.yaml"
	enrolFile     = "enrol.yaml"
	vehiclesFile  = "vehicles.csv"
	usersFile     = "users.csv"
	tagsDir       = "tags"
	vehiclesDir   = "vehicles"
	keysDir       = "keys"
	recipientsDir = "recipients"
	releasesDir   = "releases"
	privateDir    = "private"
	// retiredDir is in the keys' folder. Its keys vouch only for past releases.
	retiredDir = "retired"
	// These are in the private folder.
	secretsFile = "secrets.yaml"
	archiveFile = "archive.txt"
	// secretFilesDir holds those of the files that the settings name which git must not see.
	secretFilesDir = "files"
)

// Folder is a fleet.
type Folder struct {
	Dir string
	// Private holds what must stay out of git. By default it is inside Dir.
	Private string
	// Password unlocks the signing keys that have one.
	Password string
	Warn     func(string)
}

func (f Folder) path(parts ...string) string { return filepath.Join(f.Dir, filepath.Join(parts...)) }

func (f Folder) private(name string) string {
	return filepath.Join(cmp.Or(f.Private, f.path(privateDir)), name)
}

// notes collects what is wrong, from any goroutine.
type notes struct {
	mutex              sync.Mutex
	problems, warnings []document.Problem
}

func (n *notes) fail(problems ...document.Problem) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.problems = append(n.problems, problems...)
}

func (n *notes) warn(p document.Problem) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.warnings = append(n.warnings, p)
}

// conclude passes the warnings on, and returns the problems.
func (f Folder) conclude(n *notes) error {
	tidy := func(problems []document.Problem) []document.Problem {
		slices.SortFunc(problems, func(a, b document.Problem) int {
			return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Message, b.Message))
		})
		return slices.Compact(problems)
	}
	for _, warning := range tidy(n.warnings) {
		f.Warn(warning.String())
	}
	if n.warnings = nil; len(n.problems) > 0 {
		return document.Problems(tidy(n.problems))
	}
	return nil
}

// sources are a folder's files, read but not yet combined. Names are keyed in lower case.
type sources struct {
	shared, enrol *tree
	tags          map[string]*tree
	users         sheet
	secrets       map[string]string
	vehicles      []*vehicle
}

type vehicle struct {
	place
	name      string
	tags      []string
	variables map[string]string
	own       *tree
}

func (f Folder) read() (*sources, error) {
	if _, err := os.Stat(f.path(sharedFile)); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no %s: name a fleet's folder with --dir, or start one with: edged fleet keygen", f.path(sharedFile))
	}
	n := new(notes)
	s := &sources{
		shared: readLayer(f.path(sharedFile), n), enrol: readTree(f.path(enrolFile), n),
		tags: readLayers(f.path(tagsDir), n), secrets: map[string]string{},
	}
	for _, secret := range readTree(f.private(secretsFile), n).parts {
		if s.secrets[columnName(secret.key)] = secret.text; secret.shape != scalar {
			n.fail(secret.problem("this secret is not a single value", "Write name: value."))
		}
	}
	if data, found := readFile(f.path(usersFile), n); found {
		s.users = readSheet(f.path(usersFile), data, []string{"id", "user", "user_id", "username"}, n)
		if len(s.users.columns) > 0 && len(s.users.rows) == 0 {
			n.warn(s.users.header.problem("there are headings and no users", "Check that no filter was on when it was saved."))
		}
	}
	s.vehicles = f.readVehicles(n)
	if len(n.problems) == 0 {
		s.checkNames(n)
	}
	return s, f.conclude(n)
}

func readFile(path string, n *notes) (data []byte, found bool) {
	data, err := config.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		n.fail(place{file: path}.problem(err.Error(), "Check the file and its permissions."))
	}
	return data, err == nil
}

// readTree gives an empty mapping for a file that is missing, bad or only comments.
func readTree(path string, n *notes) *tree {
	empty := place{path, 1}.mapping("")
	data, _ := readFile(path, n)
	text, _ := document.Decode(data)
	if !slices.ContainsFunc(strings.Split(text, "\n"), func(line string) bool {
		line = strings.TrimSpace(line)
		return line != "" && line[0] != '#'
	}) {
		return empty
	}
	doc, err := document.Parse(path, data)
	if err == nil {
		err = doc.Err()
	}
	if problems, ok := errors.AsType[document.Problems](err); ok {
		n.fail(problems...)
		return empty
	}
	for _, warning := range doc.Warnings() {
		n.warn(warning)
	}
	room := maxNodes
	t := treeOf(doc.Root(), path, &room)
	if t.shape != mapping || room < 0 {
		n.fail(empty.problem("this is not settings: it has no keys, or far too many", "Write key: value, one to a line."))
		return empty
	}
	return t
}

// readLayer is readTree for a file that goes into bundles.
func readLayer(path string, n *notes) *tree {
	t := readTree(path, n)
	for _, key := range []string{"console", "fleet.vehicle", "fleet.keys", "fleet.identity", "fleet.install_command", "fleet.reboot_command"} {
		if part := t.get(strings.Split(key, ".")...); part != nil {
			n.fail(part.problem(key+": a bundle cannot change this", "Set it in each vehicle's own file, or in "+enrolFile+" for the vehicles that you enrol."))
		}
	}
	return t
}

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// filesIn lists a folder that need not exist, without its hidden files.
func filesIn(dir string, extensions ...string) (paths []string, err error) {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	for _, entry := range entries {
		if name := entry.Name(); name[0] != '.' && slices.Contains(extensions, strings.ToLower(filepath.Ext(name))) {
			paths = append(paths, filepath.Join(dir, name))
		}
	}
	return paths, err
}

func readLayers(dir string, n *notes) map[string]*tree {
	layers := map[string]*tree{}
	paths, err := filesIn(dir, ".yaml", ".yml", ".json")
	if err != nil {
		n.fail(place{file: dir}.problem(err.Error(), "Check the folder and its permissions."))
	}
	for _, path := range paths {
		name := strings.ToLower(stem(path))
		if other := layers[name]; other != nil {
			n.fail(place{file: path}.problem("this has the same name as "+other.file, "Keep one."))
		}
		layers[name] = readLayer(path, n)
	}
	return layers
}

func (f Folder) readVehicles(n *notes) []*vehicle {
	byName := map[string]*vehicle{}
	if data, found := readFile(f.path(vehiclesFile), n); found {
		for _, r := range readSheet(f.path(vehiclesFile), data, []string{"vehicle", "id", "name"}, n).rows {
			name := r.cells["vehicle"]
			if other := byName[strings.ToLower(name)]; other != nil {
				n.fail(r.problem(fmt.Sprintf("%q is already on line %d", name, other.line), "Give each vehicle one row."))
			}
			tags := splitNames(r.cells["tags"] + " " + r.cells["tag"])
			byName[strings.ToLower(name)] = &vehicle{r.place, name, tags, r.cells, r.mapping("")}
		}
	}
	for key, own := range readLayers(f.path(vehiclesDir), n) {
		if name := stem(own.file); byName[key] == nil {
			byName[key] = &vehicle{place: own.place, name: name, variables: map[string]string{"vehicle": name}}
		}
		for _, tag := range own.get("tags").items() {
			byName[key].tags = append(byName[key].tags, splitNames(tag.text)...)
		}
		byName[key].own = own.without("tags")
	}
	if len(byName) == 0 && len(n.problems) == 0 {
		n.fail(place{file: f.path(vehiclesFile)}.problem("the fleet has no vehicles", "List them here, or give each a file in "+vehiclesDir+"/."))
	}
	return slices.SortedFunc(maps.Values(byName), func(a, b *vehicle) int { return cmp.Compare(a.name, b.name) })
}

// checkNames finds the slips that would quietly leave a vehicle without a setting or a user.
func (s *sources) checkNames(n *notes) {
	known := map[string][]string{}
	for _, v := range s.vehicles {
		if !config.FleetName.MatchString(v.name) {
			n.fail(v.problem(fmt.Sprintf("%q is not a usable name for a vehicle", v.name), config.FleetNameRemedy))
		}
		known["tags"], known["vehicles"] = append(known["tags"], v.tags...), append(known["vehicles"], strings.ToLower(v.name))
	}
	known["tags"] = slices.Compact(slices.Sorted(slices.Values(known["tags"])))
	for tag, layer := range s.tags {
		if !slices.Contains(known["tags"], tag) {
			n.warn(layer.problem("no vehicle has this tag", "Add it to the tags of the vehicles that it is for."))
		}
	}
	for _, r := range s.users.rows {
		for column, names := range known {
			for _, name := range splitNames(r.cells[column]) {
				if !slices.Contains(names, name) {
					n.fail(r.problem(fmt.Sprintf("%s: the fleet has no %q", column, name), document.Suggest(name, names)))
				}
			}
		}
	}
}

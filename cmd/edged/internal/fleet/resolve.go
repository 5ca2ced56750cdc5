package fleet

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"edged/board/document"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/bundle"
)

// result is one vehicle's whole configuration, known to be valid.
type result struct {
	name     string
	tags     []string
	settings []byte
	files    []bundle.File
	config   *config.Config
}

// each runs work for every index, on every core.
func each(count int, work func(i int)) {
	var running sync.WaitGroup
	workers := runtime.GOMAXPROCS(0)
	for first := range workers {
		running.Go(func() {
			for i := first; i < count; i += workers {
				work(i)
			}
		})
	}
	running.Wait()
}

// results reads the folder, and validates every vehicle.
func (f Folder) results() ([]result, error) {
	s, err := f.read()
	if err != nil {
		return nil, err
	}
	return f.resolve(s, s.vehicles, nil)
}

// resolve lays what last returns, if it is not nil, over each vehicle's settings.
func (f Folder) resolve(s *sources, vehicles []*vehicle, last func(*vehicle, *tree) *tree) ([]result, error) {
	results, found := make([]result, len(vehicles)), make([]notes, len(vehicles))
	each(len(vehicles), func(i int) {
		v, n := vehicles[i], &found[i]
		t := s.layered(v)
		if last != nil {
			t = last(v, t)
		}
		t = f.withAuthority(s.withMembers(s.substitute(t, v, n), v))
		if results[i].name, results[i].tags = v.name, v.tags; len(n.problems) == 0 {
			f.validate(t, &results[i], n)
		}
	})
	n := &notes{
		problems: gather(results, func(i int) []document.Problem { return found[i].problems }),
		warnings: gather(results, func(i int) []document.Problem { return found[i].warnings }),
	}
	s.checkGroups(n)
	for _, r := range results {
		if first := results[0]; len(n.problems) == 0 && (r.config.Fleet.Name == "" || r.config.Fleet.Name != first.config.Fleet.Name) {
			n.fail(s.shared.problem("fleet.name is missing, or is not the same for "+r.name, "Set it here alone, such as fleet: {name: county-fire}."))
		}
	}
	return results, f.conclude(n)
}

// gather tells each problem once, and names its vehicles unless all have it.
func gather(results []result, of func(i int) []document.Problem) (problems []document.Problem) {
	vehicles := map[document.Problem][]string{}
	for i, r := range results {
		for _, p := range of(i) {
			vehicles[p] = append(vehicles[p], r.name)
		}
	}
	for p, names := range vehicles {
		if names = slices.Compact(names); len(names) < len(results) {
			p.Message += " (for " + some(names) + ")"
		}
		problems = append(problems, p)
	}
	return problems
}

// some names the first few.
func some(names []string) string {
	const few = 5
	if len(names) > few {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:few], ", "), len(names)-few)
	}
	return strings.Join(names, ", ")
}

func (s *sources) layered(v *vehicle) *tree {
	t := merge(s.shared.mapping("", s.shared.scalar("version", "1"), s.shared.mapping("gateway", v.scalar("name", v.name))), s.shared)
	users := s.users.header.list("users")
	for _, r := range s.usersOn(v) {
		users.parts = append(users.parts, s.userOf(r))
	}
	if len(users.parts) > 0 {
		t = merge(t, users.mapping("", users))
	}
	for _, tag := range v.tags {
		if layer := s.tags[tag]; layer != nil {
			t = merge(t, layer)
		}
	}
	return merge(t, v.own)
}

func (s *sources) usersOn(v *vehicle) (rows []row) {
	for _, r := range s.users.rows {
		tags, vehicles := splitNames(r.cells["tags"]), splitNames(r.cells["vehicles"])
		if len(tags)+len(vehicles) == 0 || slices.Contains(vehicles, strings.ToLower(v.name)) ||
			slices.ContainsFunc(tags, func(tag string) bool { return slices.Contains(v.tags, tag) }) {
			rows = append(rows, r)
		}
	}
	return rows
}

// userOf leaves a column that it does not know for the configuration to judge.
func (s *sources) userOf(r row) *tree {
	user := r.mapping("", r.scalar("id", r.cells["id"]))
	for _, column := range s.users.columns {
		switch cell := r.cells[column]; {
		case cell == "" || strings.HasPrefix(column, "x_") || slices.Contains([]string{"id", "groups", "tags", "vehicles", "notes"}, column):
		case slices.Contains([]string{"affiliate", "allow", "deny"}, column) || strings.HasSuffix(column, "_groups"):
			user.parts = append(user.parts, r.list(column, splitList(cell)...))
		default:
			user.parts = append(user.parts, r.scalar(column, cell))
		}
	}
	return user
}

func hasRecord(records *tree, identity string) bool {
	return slices.ContainsFunc(records.items(), func(record *tree) bool { return record.identity() == identity })
}

// withMembers puts the sheet's users in those of their groups that this vehicle has.
func (s *sources) withMembers(t *tree, v *vehicle) *tree {
	groups := t.list("groups")
	for _, r := range s.usersOn(v) {
		for _, id := range splitList(r.cells["groups"]) {
			if !hasRecord(t.get("groups"), id) || !hasRecord(t.get("users"), r.cells["id"]) {
				continue
			}
			i := slices.IndexFunc(groups.parts, func(group *tree) bool { return group.identity() == id })
			if i < 0 {
				i, groups.parts = len(groups.parts), append(groups.parts, r.mapping("", r.scalar("id", id), r.list("members+")))
			}
			members := groups.parts[i].parts[1]
			members.parts = append(members.parts, r.scalar("", r.cells["id"]))
		}
	}
	if len(groups.parts) == 0 {
		return t
	}
	return merge(t, t.mapping("", groups))
}

// checkGroups finds a group in the sheet that no file has.
func (s *sources) checkGroups(n *notes) {
	layers, known := append(slices.Collect(maps.Values(s.tags)), s.shared), map[string]bool{}
	for _, v := range s.vehicles {
		layers = append(layers, v.own)
	}
	for _, layer := range layers {
		for _, group := range layer.get("groups").items() {
			known[group.identity()] = true
		}
	}
	for _, r := range s.users.rows {
		for _, id := range splitList(r.cells["groups"]) {
			if !known[id] {
				n.fail(r.problem(fmt.Sprintf("groups: the fleet has no %q", id), document.Suggest(id, slices.Sorted(maps.Keys(known)))))
			}
		}
	}
}

var variable = regexp.MustCompile(`\$?\$\{([^{}]*)\}`)

func (s *sources) substitute(t *tree, v *vehicle, n *notes) *tree {
	c := *t
	c.parts = make([]*tree, len(t.parts))
	for i, part := range t.parts {
		c.parts[i] = s.substitute(part, v, n)
	}
	if !strings.Contains(t.text, "${") {
		return &c
	}
	c.text = variable.ReplaceAllStringFunc(t.text, func(match string) string {
		if strings.HasPrefix(match, "$$") {
			return match[1:]
		}
		name := columnName(match[2 : len(match)-1])
		for _, values := range []map[string]string{v.variables, s.secrets} {
			if value, found := values[name]; found {
				return value
			}
		}
		n.fail(t.problem(match+" has no value", "Give it one in a column of "+vehiclesFile+", or in the private "+secretsFile+". For the text itself, write $${."))
		return match
	})
	return &c
}

// withAuthority puts a CA file that is in the folder into the settings, so that it travels with them.
func (f Folder) withAuthority(t *tree) *tree {
	ca := t.get("fleet", "ca")
	if !filepath.IsLocal(ca.value()) {
		return t
	}
	data, err := config.ReadFile(f.path(ca.value()))
	if err != nil {
		return t
	}
	pem, _ := document.Decode(data)
	return merge(t, t.mapping("", t.mapping("fleet", ca.scalar("ca", pem))))
}

var lineMention = regexp.MustCompile(`on line (\d+)`)

// validate fills in r, if t is valid.
func (f Folder) validate(t *tree, r *result, n *notes) {
	var p page
	p.write(t, "")
	at := func(line int) place { return p.places[min(max(line, 1), len(p.places))-1] }
	trace := func(found document.Problem) document.Problem {
		if at(found.Line).file == f.path(usersFile) && strings.Contains(found.Message, "unknown key") {
			found.Remedy += " For a column of your own, start its heading with x-."
		}
		return at(found.Line).problem(lineMention.ReplaceAllStringFunc(found.Message, func(mention string) string {
			line, _ := strconv.Atoi(lineMention.FindStringSubmatch(mention)[1])
			return fmt.Sprintf("at %s:%d", at(line).file, at(line).line)
		}), found.Remedy)
	}
	carried := f.cargoFor(t, n)
	loaded, err := config.ParseWith(f.path(sharedFile), p.text, carried.locate)
	if problems, ok := errors.AsType[document.Problems](err); ok {
		for _, problem := range problems {
			n.fail(trace(problem))
		}
		return
	}
	carried.checkTLS(t, loaded)
	for _, warning := range loaded.Warnings {
		// Each vehicle's own file has these.
		if key, _, _ := strings.Cut(warning.Message, ":"); key != "console.token" && key != "fleet.keys" {
			n.warn(trace(warning))
		}
	}
	r.settings, r.files, r.config = p.text, carried.files(), loaded
}

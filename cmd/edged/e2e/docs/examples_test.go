package docs

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"edged/board"
	"edged/cmd/edged/e2e/internal/rig"
	"edged/cmd/edged/internal/docstest"
)

// kinds tells what an example is from what it holds. The first that fits counts.
var kinds = []struct {
	language string
	holds    *regexp.Regexp
	load     func(*reader, string)
}{
	{"yaml", regexp.MustCompile(`(?m)^(scrape_configs|rule_files):`), loadPrometheus},
	{"yaml", boardFile, loadBoard},
	{"yaml", regexp.MustCompile(`\$\{|\w\+:|remove: true|(?m)^(tags|fleet):`), loadOverride},
	{"yaml", regexp.MustCompile(``), loadConfiguration},
	{"csv", regexp.MustCompile(`(?i)^.*\bvehicle\b`), loadSheet("vehicles.csv")},
	{"csv", regexp.MustCompile(``), loadSheet("users.csv")},
	{"geojson", regexp.MustCompile(``), loadArea},
	{"json", regexp.MustCompile(`"coordinates"`), loadArea},
	{"xml", regexp.MustCompile(``), load3GPPDocument},
	{"", regexp.MustCompile(`^[0-9a-f]{8} \{`), loadJournal},
}

// notLoaded are the languages that edged does not read. TestALinkedCallThroughKamailio runs Kamailio's.
var notLoaded = []string{"kamailio", "mermaid", "text"}

var (
	boardFile = regexp.MustCompile(`(?m)^(buttons|selector|lamps|sound|ignition|watchdog):|^radios:\n +\w`)
	// fileName, in a comment on an example's first line, is how other examples refer to it.
	fileName   = regexp.MustCompile(`^# ([\w-]+\.yaml)\n`)
	looksSaved = regexp.MustCompile(`^(#.*\n)*([\w-]+:\s|[{<\[]|\w+,\w+)`)
)

func TestTheExamplesOfTheDocsLoad(t *testing.T) {
	eachPage(t, func(t *testing.T, page docstest.Page) {
		for _, block := range page.Blocks {
			load := loaderOf(block)
			if load == nil {
				if block.IsShell() && looksSaved.MatchString(block.Text) || !block.IsShell() && !slices.Contains(notLoaded, block.Language) {
					t.Errorf("%s: nothing loads this block: give it its language, or add its kind to kinds", block.Place())
				}
				continue
			}
			t.Run(filepath.Base(block.Place()), func(t *testing.T) {
				r := &reader{Shell: rig.NewShell(t), t: t}
				for _, other := range page.Blocks {
					if name := fileName.FindStringSubmatch(other.Text); name != nil {
						r.Write(name[1], other.Text)
					}
				}
				load(r, block.Text)
			})
		}
	})
}

func loaderOf(block docstest.Block) func(*reader, string) {
	for _, kind := range kinds {
		if kind.language == block.Language && kind.holds.MatchString(block.Text) {
			return kind.load
		}
	}
	return nil
}

// completed gives an excerpt the sections that it leaves out, with the names that the pages use.
func completed(example string) string {
	for _, section := range []string{
		"version: 1",
		"gateway: {name: engine-7, domain: fire.example.org}",
		"console: {token: the-token-of-the-reader}",
		"users: [{id: ann}, {id: bob}, {id: chief}, {id: dispatch}, {id: engine-7}]",
		"groups: [{id: fireground}, {id: staging, type: chat}]",
	} {
		if key, _, _ := strings.Cut(section, " "); !strings.Contains("\n"+example, "\n"+key) {
			example += section + "\n"
		}
	}
	return example
}

var (
	namedArea        = regexp.MustCompile(`[\w./-]+\.geojson`)
	namedCertificate = regexp.MustCompile(`certificate: "?((?:[\w-]+/)*)([\w-]+)\.crt`)
	namedSecret      = regexp.MustCompile(`\{file: ([\w.-][\w./-]*)\}`)
	variable         = regexp.MustCompile(`\$\{([\w-]+)\}`)
)

// provideFiles makes the files that an example names. Certificates go under keys.
func provideFiles(r *reader, example, keys string) {
	for _, name := range namedArea.FindAllString(example, -1) {
		if !r.Has(name) {
			r.Write(name, r.sample("area.geojson"))
		}
	}
	for _, name := range namedCertificate.FindAllStringSubmatch(strings.ReplaceAll(example, "${vehicle}", "engine-7"), -1) {
		r.Run("edged certificate --domain fire.example.org --dir " + filepath.Join(keys, name[1]) + " " + name[2])
	}
	for _, name := range namedSecret.FindAllStringSubmatch(example, -1) {
		r.Write(name[1], "a-secret-that-is-long-enough\n")
	}
}

func loadConfiguration(r *reader, example string) {
	provideFiles(r, example, ".")
	r.Write("gateway.yaml", completed(example))
	r.Run("edged check gateway.yaml")
}

func loadBoard(r *reader, example string) {
	if !strings.Contains("\n"+example, "\nversion:") {
		example += "version: 1\n"
	}
	r.Write("board.yaml", example)
	if _, err := board.Load("board.yaml", r.Dir); err != nil {
		r.t.Error(err)
	}
}

func loadArea(r *reader, example string) {
	r.Write("example.geojson", example)
	loadConfiguration(r, "areas: [{name: example, file: example.geojson, alert: true}]\n")
}

func loadOverride(r *reader, example string) { loadIntoFleet(r, "vehicles/engine-7.yaml", example) }

func loadSheet(name string) func(*reader, string) {
	return func(r *reader, example string) { loadIntoFleet(r, name, example) }
}

func loadIntoFleet(r *reader, name, example string) {
	r.Run("edged fleet keygen")
	r.Write("vehicles.csv", "vehicle\nengine-7\n")
	r.Write("users.csv", "id\ntrainee\n")
	var secrets []string
	for _, use := range variable.FindAllStringSubmatch(example, -1) {
		if secret := use[1] + ": a-secret-that-is-long-enough\n"; use[1] != "vehicle" && !slices.Contains(secrets, secret) {
			secrets = append(secrets, secret)
		}
	}
	r.Write("private/secrets.yaml", strings.Join(secrets, ""))
	provideFiles(r, example, "private/files")
	r.Write(name, strings.ReplaceAll(example, "sha256: SUM", "sha256: "+strings.Repeat("a", 64)))
	r.Run("edged fleet enrol; edged fleet build")
}

func load3GPPDocument(r *reader, example string) {
	r.Write("example.xml", example)
	r.Run("edged import example.xml")
}

func loadJournal(r *reader, example string) {
	r.Write("journal/00000001.log", example)
	// A damaged line is only a warning.
	if printed := r.Run("edged journal --state-dir ."); strings.Contains(printed, "warning") || strings.Count(printed, "\n") != strings.Count(example, "\n") {
		r.t.Errorf("edged journal printed:\n%s", printed)
	}
}

func loadPrometheus(r *reader, example string) {
	rules, err := os.ReadFile(filepath.Join(repository, "docs", "alerts.yml"))
	if err != nil {
		r.t.Fatal(err)
	}
	r.Write("alerts.yml", string(rules))
	r.Write("edged-token", "the-token-of-the-reader")
	r.Write("prometheus.yml", strings.ReplaceAll(example, "/etc/prometheus/", ""))
	r.Run("promtool check config prometheus.yml")
}

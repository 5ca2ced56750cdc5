package fleet

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"edged/board/document"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/plain"
)

// Diff validates the folder, and prints how its settings differ from those of a
// release, or for 0 the latest. Vehicles with the same changes are told together.
func (f Folder) Diff(out io.Writer, serial uint64) error {
	now, err := f.results()
	if err != nil {
		return err
	}
	was, since := map[string]result{}, "there is no release yet"
	if serials, _ := f.serials(); len(serials) > 0 || serial != 0 {
		release, err := f.release(serial)
		if err != nil {
			return err
		}
		results, err := f.open(release)
		if err != nil {
			return err
		}
		for _, r := range results {
			was[r.name] = r
		}
		since = fmt.Sprint("against release ", release.Serial)
	}
	changes := make([]string, len(now))
	each(len(now), func(i int) { changes[i] = describe(was[now[i].name], now[i]) })
	vehicles, changed := map[string][]string{}, 0
	for i, r := range now {
		if delete(was, r.name); changes[i] != "" {
			vehicles[changes[i]] = append(vehicles[changes[i]], r.name)
			changed++
		}
	}
	if len(was) > 0 {
		vehicles["  - no longer in the fleet, and keeps its last bundle\n"] = slices.Sorted(maps.Keys(was))
	}
	for _, text := range slices.SortedFunc(maps.Keys(vehicles), func(a, b string) int { return cmp.Compare(vehicles[a][0], vehicles[b][0]) }) {
		fmt.Fprintf(out, "%s\n%s\n", some(vehicles[text]), text)
	}
	_, err = fmt.Fprintf(out, "All are valid. %d of %d would change (%s).\n", changed, len(now), since)
	return err
}

// describe compares the settings in force, so a default that is spelt out is no change.
func describe(was, now result) string {
	if was.config == nil {
		return "  + new in the fleet\n"
	}
	files := changedFiles(was.files, now.files)
	if len(files) == 0 && bytes.Equal(was.settings, now.settings) {
		return ""
	}
	var text strings.Builder
	say := func(line string) { text.WriteString("  " + plain.Text(line) + "\n") }
	told := map[string]bool{}
	compare("", parsed(was.config.JSON()), parsed(now.config.JSON()), func(path string, a, b *tree) {
		switch told[path] = true; {
		case a == nil:
			say("+ " + path + b.shown(": "))
		case b == nil:
			say("- " + path)
		default:
			say("~ " + path + ": " + changeOf(a, b))
		}
	})
	// What differs only without the masks is a secret.
	compare("", parsed(was.config.YAML()), parsed(now.config.YAML()), func(path string, a, b *tree) {
		if !told[path] && a != nil && b != nil && a.shape == scalar {
			say("~ " + path + ": a new secret")
		}
	})
	for _, line := range files {
		say(line)
	}
	return text.String()
}

// parsed is for what package config wrote.
func parsed(data []byte) *tree {
	doc, err := document.Parse("", data)
	if err != nil {
		panic(fmt.Sprintf("fleet: cannot read what package config wrote: %v", err))
	}
	return treeOf(doc.Root(), "", new(8*maxNodes))
}

// keyed gives the parts of a mapping or of a list of records, or nil.
func (t *tree) keyed() map[string]*tree {
	if t.shape == scalar {
		return nil
	}
	parts := map[string]*tree{}
	for _, part := range t.parts {
		if parts[cmp.Or(part.key, part.identity())] = part; parts[""] != nil {
			return nil
		}
	}
	return parts
}

func compare(path string, a, b *tree, differ func(path string, a, b *tree)) {
	if a == nil || b == nil {
		differ(path, a, b)
		return
	}
	was, now := a.keyed(), b.keyed()
	if was == nil || now == nil {
		if a.flat() != b.flat() {
			differ(path, a, b)
		}
		return
	}
	keys := slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(now))))
	for _, key := range slices.Compact(keys) {
		compare(strings.TrimPrefix(path+"."+key, "."), was[key], now[key], differ)
	}
}

func (t *tree) flat() string {
	if t.shape == scalar {
		return t.text
	}
	var parts []string
	for _, part := range t.parts {
		parts = append(parts, strings.TrimPrefix(part.key+": ", ": ")+part.flat())
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

// shown leaves out a whole record, and a certificate.
func (t *tree) shown(lead string) string {
	if t.shape == mapping || strings.Contains(t.text, config.PEMStart) {
		return ""
	}
	return lead + t.flat()
}

func changeOf(a, b *tree) string {
	var steps []string
	only := func(sign string, in, notIn *tree) {
		others := map[string]bool{}
		for _, item := range notIn.parts {
			others[item.flat()] = true
		}
		for _, item := range in.parts {
			if !others[item.flat()] {
				steps = append(steps, sign+item.flat())
			}
		}
	}
	only("+", b, a)
	if only("-", a, b); len(steps) > 0 {
		return strings.Join(steps, " ")
	}
	return cmp.Or(a.shown(""), "a certificate") + " -> " + cmp.Or(b.shown(""), "a new certificate")
}

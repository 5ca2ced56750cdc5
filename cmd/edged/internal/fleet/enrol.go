package fleet

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"filippo.io/age"

	"edged/board/document"
	"edged/cmd/edged/internal/atomicfile"
)

func (f Folder) recipientPath(vehicle string) string { return f.path(recipientsDir, vehicle+".txt") }

func (f Folder) isEnrolled(vehicle string) bool {
	_, err := os.Lstat(f.recipientPath(vehicle))
	return !errors.Is(err, fs.ErrNotExist)
}

func (f Folder) recipients(results []result) (keys []age.Recipient, err error) {
	var missing []string
	for _, r := range results {
		text, err := readText(f.recipientPath(r.name))
		if errors.Is(err, fs.ErrNotExist) {
			missing = append(missing, r.name)
			continue
		}
		key, errKey := age.ParseX25519Recipient(lastLine(text))
		if err != nil || errKey != nil {
			return nil, fmt.Errorf("%s cannot be read as an age public key, which starts with age1", f.recipientPath(r.name))
		}
		keys = append(keys, key)
	}
	if len(missing) > 0 {
		return nil, fmt.Errorf("%s has no key for %s: make one with: edged fleet enrol", f.path(recipientsDir), some(missing))
	}
	return keys, nil
}

// Enrol gives vehicles their keys and their first local files, and returns those
// files. With no names it takes every vehicle that has no key.
func (f Folder) Enrol(names []string, again bool) (written []string, err error) {
	s, err := f.read()
	if err != nil {
		return nil, err
	}
	chosen, err := f.toEnrol(s, names, again)
	keys, errKeys := f.publicKeys()
	if err := errors.Join(err, errKeys); err != nil {
		return nil, err
	}
	identities := map[string]*age.X25519Identity{}
	for _, v := range chosen {
		if identities[v.name], err = age.GenerateX25519Identity(); err != nil {
			return nil, err
		}
	}
	results, err := f.resolve(s, chosen, func(v *vehicle, t *tree) *tree {
		t = merge(merge(t, v.mapping("", v.mapping("console", v.scalar("token", rand.Text())))), s.enrol)
		own := v.mapping("fleet", v.scalar("vehicle", v.name), v.list("keys", keys...), v.scalar("identity", identities[v.name].String()))
		own.parts = append(own.parts, &tree{shape: null, key: "firmware"})
		return merge(t, v.mapping("", own))
	})
	if err != nil {
		return nil, err
	}
	for _, r := range results {
		path := f.private(filepath.Join("enrolled", r.name+".yaml"))
		if err := atomicfile.Write(path, r.settings, privateMode); err != nil {
			return written, err
		}
		beside, err := writeFiles(f.private(filepath.Join("enrolled", r.name+".files")), r.files)
		if err != nil {
			return written, err
		}
		if err := atomicfile.Write(f.recipientPath(r.name), fmt.Appendln(nil, identities[r.name].Recipient()), publicMode); err != nil {
			return written, err
		}
		written = append(append(written, path), beside...)
	}
	return written, nil
}

func (f Folder) toEnrol(s *sources, names []string, again bool) (chosen []*vehicle, err error) {
	var all []string
	for _, v := range s.vehicles {
		all = append(all, v.name)
		switch named, enrolled := slices.Contains(names, v.name), f.isEnrolled(v.name); {
		case named && enrolled && !again:
			return nil, fmt.Errorf("%s is enrolled already: --force gives it a new key, and its present router then gets no more updates", v.name)
		case named || len(names) == 0 && !enrolled:
			chosen = append(chosen, v)
		}
	}
	for _, name := range names {
		if !slices.Contains(all, name) {
			return nil, fmt.Errorf("the fleet has no vehicle %q. %s", name, document.Suggest(name, all))
		}
	}
	return chosen, nil
}

package fleet

import (
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"aead.dev/minisign"
	"filippo.io/age"

	"edged/board/document"
	"edged/cmd/edged/internal/atomicfile"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/bundle"
)

const publicMode, privateMode = 0o644, 0o600

//go:embed template.yaml
var template string

// Keygen adds a signing key, and whatever else a new fleet lacks. It replaces
// nothing, and returns the files that it wrote.
func (f Folder) Keygen() (written []string, err error) {
	public, secret, err := minisign.GenerateKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	publicText, _ := public.MarshalText() // never fails
	secretText, err := secret.MarshalText()
	if f.Password != "" {
		secretText, err = minisign.EncryptKey(f.Password, secret)
	}
	archive, errArchive := age.GenerateX25519Identity()
	if err := errors.Join(err, errArchive, os.MkdirAll(f.Dir, 0o755), os.MkdirAll(f.private(""), 0o700)); err != nil {
		return nil, err
	}
	id := bundle.KeyID(public.ID())
	files := []struct {
		path, text string
		mode       fs.FileMode
	}{
		{f.private(".gitignore"), "*", publicMode},
		{f.private(id + ".key"), string(secretText), privateMode},
		{f.private(archiveFile), archive.String(), privateMode},
		{f.path(keysDir, id+".pub"), string(publicText), publicMode},
		{f.path(sharedFile), template, publicMode},
		{f.path(vehiclesFile), "vehicle,tags\nengine-1,", publicMode},
	}
	if _, err := os.Stat(f.path(sharedFile)); err == nil {
		files = files[:len(files)-2]
	}
	for _, file := range files {
		if _, err := os.Lstat(file.path); err == nil {
			continue
		}
		if err := atomicfile.Write(file.path, []byte(strings.TrimSpace(file.text)+"\n"), file.mode); err != nil {
			return written, err
		}
		written = append(written, file.path)
	}
	return written, nil
}

// readText is for a key file, however git or an editor has left it.
func readText(path string) (string, error) {
	data, err := config.ReadFile(path)
	text, _ := document.Decode(data)
	return strings.TrimSpace(text), err
}

// lastLine leaves out the comments of age-keygen and minisign.
func lastLine(text string) string {
	return strings.TrimSpace(text[strings.LastIndexByte(text, '\n')+1:])
}

func (f Folder) publicKeys() ([]string, error) {
	keys, err := publicKeysIn(f.path(keysDir))
	if err == nil && len(keys) == 0 {
		err = fmt.Errorf("%s has no public key: make one with: edged fleet keygen", f.path(keysDir))
	}
	return keys, err
}

func publicKeysIn(dir string) (keys []string, err error) {
	paths, err := filesIn(dir, ".pub")
	for _, path := range paths {
		var key minisign.PublicKey
		text, err := readText(path)
		if err == nil {
			err = key.UnmarshalText([]byte(lastLine(text)))
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		keys = append(keys, key.String())
	}
	slices.Sort(keys)
	return slices.Compact(keys), err
}

// signers gives every secret key, so that a vehicle which slept through a rotation still finds one that it trusts.
func (f Folder) signers(public []string) (keys []minisign.PrivateKey, err error) {
	paths, err := filesIn(f.private(""), ".key")
	usable := false
	for _, path := range paths {
		key, err := f.signer(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		keys, usable = append(keys, key), usable || slices.Contains(public, fmt.Sprint(key.Public()))
	}
	if err == nil && !usable {
		err = fmt.Errorf("%s has the secret half of no key in %s: name the private folder with --private", f.private(""), f.path(keysDir))
	}
	return keys, err
}

func (f Folder) signer(path string) (key minisign.PrivateKey, err error) {
	text, err := readText(path)
	switch {
	case err != nil:
		return key, err
	case !minisign.IsEncrypted([]byte(text)):
		err = key.UnmarshalText([]byte(text))
		return key, err
	case f.Password == "":
		return key, errors.New("it has a password: set EDGED_KEY_PASSWORD")
	}
	if key, err = minisign.DecryptKey(f.Password, []byte(text)); err != nil {
		return key, errors.New("EDGED_KEY_PASSWORD does not unlock it")
	}
	return key, nil
}

// archive is the key with which the fleet's manager reads past releases.
func (f Folder) archive() (*age.X25519Identity, error) {
	text, err := readText(f.private(archiveFile))
	if err != nil {
		return nil, fmt.Errorf("%s: %w; name the private folder with --private, or make one with: edged fleet keygen", f.private(archiveFile), err)
	}
	key, err := age.ParseX25519Identity(lastLine(text))
	if err != nil {
		return nil, fmt.Errorf("%s is not an age secret key", f.private(archiveFile))
	}
	return key, nil
}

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

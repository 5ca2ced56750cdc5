package fleet

import (
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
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

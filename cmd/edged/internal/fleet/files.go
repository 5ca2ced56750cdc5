package fleet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"edged/cmd/edged/internal/atomicfile"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/bundle"
	"edged/engine/trust"
)

// cargo gathers the files that one vehicle's settings name.
type cargo struct {
	folder Folder
	// secrets are the names of the files that hold a password.
	secrets []string
	content map[string][]byte
	paths   []string
	notes   *notes
}

func (f Folder) cargoFor(t *tree, n *notes) *cargo {
	return &cargo{folder: f, secrets: secretFilesIn(t), content: map[string][]byte{}, notes: n}
}

// secretFilesIn finds each value of the form {file: PATH}.
func secretFilesIn(t *tree) (names []string) {
	if name := t.get("file").value(); name != "" && t.key != "" && len(t.parts) == 1 {
		return []string{filepath.ToSlash(filepath.Clean(name))}
	}
	for _, part := range t.parts {
		names = append(names, secretFilesIn(part)...)
	}
	return names
}

// locate is a config.Locator. A file that is in neither place is left for the vehicle to have.
func (c *cargo) locate(name string) (string, error) {
	if path, err := c.take(name, c.folder.private(secretFilesDir)); path != "" || err != nil {
		return path, err
	}
	// A password's file among those for git only stands in for the vehicle's own.
	if slices.Contains(c.secrets, name) {
		return "", nil
	}
	path, err := c.take(name, c.folder.Dir)
	if path != "" && bytes.Contains(c.content[name], []byte("PRIVATE KEY-----")) {
		c.notes.warn(place{file: c.folder.path(name)}.problem("this private key is where git will see it", "Move it to "+c.folder.private(filepath.Join(secretFilesDir, name))+"."))
	}
	return path, err
}

// take follows no name or link to the fleet's own keys, or to the rest of the
// manager's disk: whoever may edit the settings is not always one who may sign.
func (c *cargo) take(name, from string) (string, error) {
	path, err := realPath(filepath.Join(from, name))
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	switch secretFiles := c.folder.private(secretFilesDir); {
	case isWithin(secretFiles, path):
	case isWithin(c.folder.private(""), path):
		return "", fmt.Errorf("of the private folder, only what is in %s is sent to vehicles", secretFiles)
	case !isWithin(c.folder.Dir, path):
		return "", errors.New("it is a link that leads out of the fleet's folder")
	}
	if c.content[name], err = config.ReadFile(path); err != nil {
		return "", err
	}
	c.paths = append(c.paths, path)
	return path, nil
}

func realPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

func isWithin(dir, real string) bool {
	dir, err := realPath(dir)
	return err == nil && strings.HasPrefix(real, dir+string(filepath.Separator))
}

func (c *cargo) files() (files []bundle.File) {
	for _, name := range slices.Sorted(maps.Keys(c.content)) {
		files = append(files, bundle.File{Name: name, Content: c.content[name]})
	}
	return files
}

// checkTLS fails what a gateway only warns of: it would keep such a bundle, and lose TLS at its next start.
func (c *cargo) checkTLS(t *tree, loaded *config.Config) {
	files := loaded.Gateway.TLS
	if !slices.Contains(c.paths, files.Authority) {
		files.Authority = ""
	}
	if !slices.Contains(c.paths, files.Certificate) || !slices.Contains(c.paths, files.Key) {
		return
	}
	if _, err := trust.Load(files); err != nil {
		c.notes.fail(t.get("tls").problem("tls: "+err.Error(), "Make the files with: edged certificate NAME --domain DOMAIN"))
	}
}

// parseCarried reads a bundle's settings with its own files, which lie in dir meanwhile.
func parseCarried(path string, settings []byte, files []bundle.File, dir string) (*config.Config, error) {
	return config.ParseWith(path, settings, func(name string) (string, error) {
		i := slices.IndexFunc(files, func(file bundle.File) bool { return file.Name == name })
		if i < 0 {
			return "", nil
		}
		place := filepath.Join(dir, files[i].StoredName())
		return place, cmp.Or(os.MkdirAll(dir, 0o700), os.WriteFile(place, files[i].Content, privateMode))
	})
}

// writeFiles lays files out in dir as the settings name them.
func writeFiles(dir string, files []bundle.File) (written []string, err error) {
	for _, file := range files {
		path := filepath.Join(dir, file.Name)
		if err := atomicfile.Write(path, file.Content, privateMode); err != nil {
			return written, err
		}
		written = append(written, path)
	}
	return written, nil
}

// changedFiles gives a line of a diff for each, and never its content.
func changedFiles(was, now []bundle.File) (lines []string) {
	left := map[string][]byte{}
	for _, file := range was {
		left[file.Name] = file.Content
	}
	for _, file := range now {
		if content, had := left[file.Name]; !had {
			lines = append(lines, "+ the file "+file.Name)
		} else if !bytes.Equal(content, file.Content) {
			lines = append(lines, "~ the file "+file.Name)
		}
		delete(left, file.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(left)) {
		lines = append(lines, "- the file "+name)
	}
	return lines
}

package config

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"

	"edged/board/document"
)

// Locator says where a file is that the settings name by a path inside their own
// folder, such as areas/yard.geojson. For "", it is at that path.
type Locator func(name string) (path string, err error)

// filePath is a file that edged reads as part of its settings, and that a bundle may carry.
var filePath = scalar(func(r *reader, n document.Node) (string, bool) {
	if path := r.located(n); path != "" {
		return path, true
	}
	return parsePath(r, n)
}, printPath)

// localPath is a place on the router itself.
var localPath = scalar(parsePath, printPath)

// located returns "" for a file that is where n says.
func (r *reader) located(n document.Node) string {
	if r.locate == nil || !n.IsScalar() {
		return ""
	}
	v, _ := n.Text()
	name := filepath.Clean(strings.TrimSpace(v))
	if name == "." || !filepath.IsLocal(name) || strings.HasPrefix(name, "~/") {
		return ""
	}
	path, err := r.locate(filepath.ToSlash(name))
	if err != nil {
		n.Fail(n.Quoted()+": "+err.Error(), "Name another file, or give its full path on the router.")
		return ""
	}
	if path != "" {
		r.config.names[path] = name
	}
	return path
}

func parsePath(r *reader, n document.Node) (string, bool) {
	v, ok := n.Text()
	if v = strings.TrimSpace(v); v == "" {
		return "", ok
	}
	if rest, found := strings.CutPrefix(v, "~/"); found {
		home, _ := os.UserHomeDir()
		v = filepath.Join(cmp.Or(home, "~"), rest)
	}
	if !filepath.IsAbs(v) {
		v = filepath.Join(r.config.Dir, v)
	}
	return filepath.Clean(v), true
}

func printPath(w *writer, v string) value {
	if name, found := w.config.names[v]; found {
		return printText(w, name)
	}
	if inside, err := filepath.Rel(w.config.Dir, v); err == nil && v != "" && filepath.IsLocal(inside) {
		return printText(w, inside)
	}
	return printText(w, v)
}

package importer

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"edged/board/document"
	"edged/cmd/edged/internal/config"
)

const wanted = "Give group documents (<group>), user profiles (<mcptt-user-profile>) or a service configuration (<service-configuration-info>)."

func (im *importer) readAll(paths []string) error {
	seen := map[string]bool{}
	visit := func(path string, named bool) {
		if absolute, _ := filepath.Abs(path); !seen[absolute] {
			seen[absolute] = true
			im.readFile(path, named)
		}
	}
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			im.walk(path, func(found string) { visit(found, false) })
		} else {
			visit(path, true)
		}
	}
	switch {
	case len(im.problems) > 0:
		return im.problems
	case len(paths) == 0:
		return errors.New("nothing to import: name the documents, or a folder of them")
	case len(im.services)+len(im.profiles)+len(im.groups) == 0:
		return document.Problems{{File: strings.Join(paths, ", "), Message: "nothing to import", Remedy: wanted}}
	}
	return nil
}

// walk passes over hidden files and folders, such as .git.
func (im *importer) walk(folder string, visit func(path string)) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		im.failRead(folder, err)
	}
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		switch info, err := os.Stat(path); {
		case strings.HasPrefix(entry.Name(), "."):
		case entry.IsDir():
			im.walk(path, visit)
		case err == nil && !info.Mode().IsRegular():
			im.skip(path, "it is not a plain file")
		default:
			visit(path)
		}
	}
}

// readFile is strict about a file that was named. A folder may hold anything,
// and a document server's files need not end in .xml.
func (im *importer) readFile(path string, named bool) {
	meantAsXML := named || strings.EqualFold(filepath.Ext(path), ".xml")
	data, err := config.ReadFile(path)
	switch {
	case err != nil && (meantAsXML || errors.Is(err, fs.ErrPermission)):
		im.failRead(path, err)
	case err != nil:
		im.skip(path, err.Error())
	case meantAsXML || startsLikeXML(data):
		im.add(path, data, named)
	default:
		im.skip(path, "it is not XML")
	}
}

func startsLikeXML(data []byte) bool {
	text, _ := document.Decode(data)
	return strings.HasPrefix(strings.TrimSpace(text), "<")
}

func (im *importer) add(path string, data []byte, named bool) {
	root, problem := im.parseXML(path, data)
	switch {
	case problem != nil:
		im.problems = append(im.problems, *problem)
	case root.is("service-configuration-info"):
		im.services = append(im.services, root)
	case root.is("mcptt-user-profile"):
		im.profiles = append(im.profiles, root)
	case root.is("list-service"):
		im.groups = append(im.groups, root)
	case root.is("group") && root.child("list-service") != nil:
		im.groups = append(im.groups, root.all("list-service")...)
		for _, other := range root.children {
			if !other.read {
				im.drop(other, "edged has no such setting")
			}
		}
	case named:
		im.problems = append(im.problems, document.Problem{File: path, Line: root.line, Remedy: wanted,
			Message: fmt.Sprintf("this <%s> is not a document that edged imports", root.name)})
	default:
		im.skip(path, fmt.Sprintf("this <%s> is not a document that edged imports", root.name))
	}
}

func (im *importer) failRead(path string, err error) {
	im.problems = append(im.problems, document.Problem{File: path, Message: err.Error(), Remedy: "Check the path and its permissions."})
}

func (im *importer) skip(path, why string) {
	im.notes = append(im.notes, Note{File: path, Message: "skipped: " + why})
}

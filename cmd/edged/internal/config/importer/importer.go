// Package importer turns the documents that an agency's MCPTT servers hold into
// a configuration file: group documents (TS 24.481), user profiles and the
// service configuration (TS 24.484). Whatever it does not read becomes a note,
// so nothing is dropped in silence.
package importer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"edged/board/document"
	"edged/cmd/edged/internal/config"
	"edged/engine/settings"
)

const header = `# Made by "edged import", with new random passwords: let only its owner read it.
# For a gateway with buttons and audio, add a cab; see docs/configuration.md.
`

// Options name the gateway. What is left empty comes from the documents.
type Options struct {
	Name, Domain string
}

// Result is a file that config.Load accepts, and what it lacks.
type Result struct {
	YAML []byte
	// Notes are sorted by file and line.
	Notes []Note
}

// Note is something in a document that was not carried over as it stood.
type Note struct {
	File string
	// Line is 0 for a note on the whole file.
	Line    int
	Message string
}

func (n Note) String() string {
	return document.Problem{File: n.File, Line: n.Line, Message: n.Message}.String()
}

type importer struct {
	config *config.Config
	notes  []Note
	noted  map[Note]bool
	// problems are the files that could not be read.
	problems document.Problems
	// The root of each service configuration and profile, and each list-service.
	services, profiles, groups []*element
	// declared says where each user and group came from.
	declared map[settings.ID]*element
}

// Import reads files, and folders of them. When some cannot be read, its error
// is document.Problems.
func Import(paths []string, options Options) (Result, error) {
	im := newImporter()
	if err := im.readAll(paths); err != nil {
		return Result{}, err
	}
	return im.convert(options)
}

func newImporter() *importer {
	return &importer{config: config.Default("", ""), noted: map[Note]bool{}, declared: map[settings.ID]*element{}}
}

func (im *importer) convert(options Options) (Result, error) {
	if err := im.nameGateway(options); err != nil {
		return Result{}, err
	}
	im.config.Console.Token = config.NewSecret()
	// Users and groups refer to each other, so all are declared before any is filled in.
	groups := im.declareGroups()
	profiles := im.declareUsers()
	for i, e := range groups {
		im.importGroup(e, &im.config.Gateway.Groups[i])
	}
	for i, e := range profiles {
		im.importProfile(e, &im.config.Gateway.Users[i])
	}
	im.importService()
	for _, e := range slices.Concat(im.services, im.profiles, im.groups) {
		im.noteUnread(e)
	}

	content := append([]byte(header), im.config.YAML()...)
	if _, err := config.Parse("the imported file", content); err != nil {
		return Result{}, err
	}
	slices.SortStableFunc(im.notes, func(a, b Note) int { return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line)) })
	return Result{content, im.notes}, nil
}

func (im *importer) nameGateway(options Options) error {
	domain := cmp.Or(strings.TrimSpace(options.Domain), im.documentsDomain())
	if domain == "" {
		return errors.New("the documents name no domain: give the gateway's domain")
	}
	if err := im.config.Set("gateway.domain", domain); err != nil {
		return err
	}
	label, _, _ := strings.Cut(im.config.Gateway.Domain, ".")
	return im.config.Set("gateway.name", cmp.Or(strings.TrimSpace(options.Name), label))
}

// documentsDomain is the service configuration's, or else the commonest among
// the groups and profiles.
func (im *importer) documentsDomain() (domain string) {
	for _, e := range im.services {
		uri := e.child("service-configuration-params").attribute("domain")
		if host := uri[strings.LastIndexByte(uri, '@')+1:]; host != "" {
			return strings.TrimPrefix(host, "sip:")
		}
	}
	counts := map[string]int{}
	for _, e := range slices.Concat(im.groups, im.profiles) {
		if d := settings.ParseID(cmp.Or(e.attribute("uri"), profileURI(e)), "").Domain(); d != "" {
			if counts[d]++; counts[d] > counts[domain] {
				domain = d
			}
		}
	}
	return domain
}

func (im *importer) id(uri string) settings.ID {
	return settings.ParseID(uri, im.config.Gateway.Domain)
}

// declare claims uri for the user or group that e describes. If it cannot, it
// notes why and returns "".
func (im *importer) declare(e *element, uri string) settings.ID {
	var u settings.User
	if err := im.config.SetUser(&u, "id", uri); err != nil {
		im.drop(e, err.Error())
		return ""
	}
	if first := im.declared[u.ID]; first != nil {
		im.drop(e, fmt.Sprintf("%s is already defined at %s:%d", u.ID, first.file, first.line))
		return ""
	}
	im.declared[u.ID] = e
	return u.ID
}

func (im *importer) note(e *element, format string, args ...any) {
	if n := (Note{e.file, e.line, fmt.Sprintf(format, args...)}); !im.noted[n] {
		im.noted[n] = true
		im.notes = append(im.notes, n)
	}
}

// drop notes that e, with all inside it, is left out.
func (im *importer) drop(e *element, why string) {
	e.accept()
	im.note(e, "<%s> is not carried over: %s", e.name, why)
}

func (im *importer) noteUnread(e *element) {
	for _, child := range e.children {
		switch {
		case child.read || child.is("anyExt"):
			im.noteUnread(child)
		case child.repeated:
			im.drop(child, "another gives the same setting")
		default:
			im.drop(child, "edged has no such setting")
		}
	}
}

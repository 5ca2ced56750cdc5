package console

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/cmd/edged/internal/journal"
	"edged/engine/report"
)

var update = flag.Bool("update", false, "rewrite the schemas in openapi.yaml")

// bodies are the types that routes take and give. Those inside them are found.
var bodies = []any{
	report.Snapshot{}, report.Event{}, journal.Record{}, refusal{}, healthBody{}, lostBody{}, heldBody{}, historyBody{},
	groupBody{}, volumeBody{}, scanBody{}, mergeBody{},
	DialBody{}, AskBody{}, AliasBody{}, emergencyBody{}, locateBody{}, AskAsBody{}, AliasOfBody{},
}

// schemas has the YAML of each struct, by name.
type schemas map[string]string

func (s schemas) of(t reflect.Type) string {
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time]():
		return "{type: string, format: date-time}"
	case kind == reflect.Pointer:
		return s.of(t.Elem())
	case kind == reflect.Struct:
		name := strings.ToUpper(t.Name()[:1]) + t.Name()[1:]
		s[name] = s.object(t)
		return `{$ref: "#/components/schemas/` + name + `"}`
	case kind == reflect.Slice:
		return "{type: array, nullable: true, items: " + s.of(t.Elem()) + "}"
	case kind == reflect.Map:
		return "{type: object, nullable: true, additionalProperties: " + s.of(t.Elem()) + "}"
	case kind == reflect.String:
		return "{type: string}"
	case kind == reflect.Bool:
		return "{type: boolean}"
	case kind == reflect.Float64:
		return "{type: number}"
	case kind >= reflect.Int && kind <= reflect.Uint64:
		return "{type: integer}"
	}
	panic("no schema for " + t.String())
}

func (s schemas) object(t reflect.Type) string {
	text, properties := "      type: object\n", ""
	var required []string
	for _, field := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name == "" || name == "-" {
			continue
		}
		if options == "" {
			required = append(required, name)
		}
		properties += fmt.Sprintf("        %s: %s\n", name, s.of(field.Type))
	}
	if required != nil {
		text += "      required: [" + strings.Join(required, ", ") + "]\n"
	}
	return text + "      properties:\n" + properties
}

func TestTheSchemasAreThoseOfTheGoTypes(t *testing.T) {
	all := schemas{}
	for _, body := range bodies {
		all.of(reflect.TypeOf(body))
	}
	document, _ := files.ReadFile("openapi.yaml")
	want := regexp.MustCompile(`(?s)^.*\n  schemas:\n`).FindString(string(document))
	for _, name := range slices.Sorted(maps.Keys(all)) {
		want += "    " + name + ":\n" + all[name]
	}
	if *update {
		if err := os.WriteFile("openapi.yaml", []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if string(document) != want {
		t.Error("a type has changed; run: go test ./cmd/edged/internal/console -run Schemas -update")
	}
}

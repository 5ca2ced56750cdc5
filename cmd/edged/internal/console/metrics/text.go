// Package metrics writes a gateway's figures in Prometheus's text format. They
// are all read from a snapshot, so it needs no registry, and does without the
// resident memory that the client library costs.
package metrics

import (
	"slices"
	"strconv"
	"strings"
)

type kind string

const (
	gauge   kind = "gauge"
	counter kind = "counter"
)

// text is an exposition. Samples belong to the family that was last begun.
type text struct {
	out []byte
	// header waits for the family's first sample.
	name, header string
}

var escape = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func (t *text) family(name string, k kind, help string) *text {
	t.name, t.header = name, "# HELP "+name+" "+help+"\n# TYPE "+name+" "+string(k)+"\n"
	return t
}

// sample takes its labels as names and values in turn.
func (t *text) sample(value float64, labels ...string) {
	line, separator := t.header+t.name, "{"
	for pair := range slices.Chunk(labels, 2) {
		line += separator + pair[0] + `="` + escape.Replace(strings.ToValidUTF8(pair[1], "\uFFFD")) + `"`
		separator = ","
	}
	if len(labels) > 0 {
		line += "}"
	}
	t.out = append(t.out, line+" "+strconv.FormatFloat(value, 'f', -1, 64)+"\n"...)
	t.header = ""
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

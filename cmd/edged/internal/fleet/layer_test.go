package fleet

import (
	"testing"

	"edged/board/document"
)

// FuzzLayers merges two files, fills in their variables, and reads the result back.
func FuzzLayers(f *testing.F) {
	f.Add("groups: [{id: a, members: [b, c]}]\ncab: {user: '${crew}'}", "groups: [{id: a, members+: [d], members-: [b]}, {id: e}]\ncab: null")
	f.Add("a: [[1, {}], [], '$${b}']", "a+: [\"x: y\"]\nx-own: 1")
	f.Fuzz(func(t *testing.T, lower, upper string) {
		var whole *tree
		for _, text := range []string{lower, upper} {
			doc, err := document.Parse("f", []byte(text))
			if err != nil || doc.Err() != nil {
				return
			}
			room := maxNodes
			layer := treeOf(doc.Root(), "f", &room)
			if layer.shape != mapping || room < 0 {
				return
			}
			whole = merge(whole, layer)
		}
		var p page
		p.write(new(sources).substitute(whole, &vehicle{variables: map[string]string{"crew": upper}}, new(notes)), "")
		if doc, err := document.Parse("f", p.text); err == nil && doc.Err() == nil {
			var again page
			if again.write(treeOf(doc.Root(), "f", new(8*maxNodes)), ""); len(again.places) > len(p.places) {
				t.Errorf("a value became more settings:\n%s\nis read as\n%s", p.text, again.text)
			}
		}
		_, _ = divide([]Member{{Name: "a", Tags: []string{"b"}}}, []string{lower, upper})
	})
}

package config

import (
	"reflect"

	"edged/board/document"
)

// form is how a V is spelt in the file.
type form[V any] struct {
	// read is given only nodes that are present. It leaves into as it was when
	// the node is bad, so that one fault does not cause others.
	read func(r *reader, n document.Node, into *V)
	// write returns nil for a value that is not set.
	write func(w *writer, from *V) value
	// paths are the dotted names of the keys inside.
	paths []string
}

// key is a row of the table: a name in the file, and its place in a T.
type key[T any] struct {
	name string
	form[T]
}

// field is a key that is kept in one field of a T.
func field[T, V any](name string, f form[V], at func(*T) *V) key[T] {
	return key[T]{name, form[T]{
		read:  func(r *reader, n document.Node, into *T) { f.read(r, n, at(into)) },
		write: func(w *writer, from *T) value { return f.write(w, at(from)) },
		paths: f.paths,
	}}
}

// scalar makes the form of a single value.
func scalar[V any](parse func(*reader, document.Node) (V, bool), print func(*writer, V) value) form[V] {
	return form[V]{
		read: func(r *reader, n document.Node, into *V) {
			if v, ok := parse(r, n); ok {
				*into = v
			}
		},
		write: func(w *writer, from *V) value { return print(w, *from) },
	}
}

// section makes the form of a mapping. Keys are read in the table's order,
// whatever the file's, so a key may rely on those above it.
func section[T any](keys ...key[T]) form[T] {
	var names, paths []string
	for _, k := range keys {
		names, paths = append(names, k.name), append(paths, k.name)
		for _, inner := range k.paths {
			paths = append(paths, k.name+"."+inner)
		}
	}
	read := func(r *reader, n document.Node, into *T) {
		n.Keys(names...)
		for _, k := range keys {
			if child := n.Get(k.name); child.Present() {
				k.read(r, child, into)
			}
		}
	}
	write := func(w *writer, from *T) value {
		members := object{}
		for _, k := range keys {
			if v := k.write(w, from); v != nil {
				members = append(members, member{k.name, v})
			}
		}
		return members
	}
	return form[T]{read, write, paths}
}

// records makes the form of a list of mappings. The slice has an element for
// every item, good or bad, so that checks can pair the two by index. base gives
// the defaults that go with a record's kind; identity names the keys that are
// written even when they equal those.
func records[T any](f form[T], base func(*T) T, identity ...string) form[[]T] {
	read := func(r *reader, n document.Node, into *[]T) {
		for _, item := range n.List() {
			record := base(new(T))
			f.read(r, item, &record)
			*into = append(*into, record)
		}
	}
	write := func(w *writer, from *[]T) value {
		items := list{}
		for i := range *from {
			item := f.write(w, &(*from)[i])
			if defaults := base(&(*from)[i]); w.brief {
				item = changed(item, f.write(w, &defaults), identity...)
			}
			items = append(items, item)
		}
		return items
	}
	return form[[]T]{read, write, f.paths}
}

// setOf makes the form of a list of values, none of them twice.
func setOf[V comparable](f form[V]) form[[]V] {
	read := func(r *reader, n document.Node, into *[]V) {
		*into = nil
		seen := map[V]bool{}
		for _, item := range n.List() {
			var v, none V
			switch f.read(r, item, &v); {
			case v == none:
			case seen[v]:
				item.Fail(item.Quoted()+" is listed twice", "Remove one.")
			default:
				seen[v] = true
				*into = append(*into, v)
			}
		}
	}
	write := func(w *writer, from *[]V) value {
		items := list{}
		for i := range *from {
			items = append(items, f.write(w, &(*from)[i]))
		}
		return items
	}
	return form[[]V]{read: read, write: write}
}

// notEmpty refuses a list with nothing in it.
func notEmpty[V any](f form[[]V]) form[[]V] {
	read := f.read
	f.read = func(r *reader, n document.Node, into *[]V) {
		if read(r, n, into); len(n.List()) == 0 && !n.IsMapping() {
			n.Fail("the list is empty", "List at least one, or remove the key for its default.")
		}
	}
	return f
}

// absentIfEmpty is for a list that means something else, or is refused, as [].
func absentIfEmpty[V any](f form[[]V]) form[[]V] {
	write := f.write
	f.write = func(w *writer, from *[]V) value {
		if len(*from) == 0 {
			return nil
		}
		return write(w, from)
	}
	return f
}

// changed leaves out of an object what equals its defaults, except keep.
func changed(v, defaults value, keep ...string) value {
	members, isObject := v.(object)
	if !isObject {
		return v
	}
	usual, _ := defaults.(object)
	for _, name := range keep {
		usual = usual.without(name)
	}
	kept := object{}
	for _, m := range members {
		if !reflect.DeepEqual(m.value, usual.get(m.name)) {
			kept = append(kept, member{m.name, changed(m.value, usual.get(m.name))})
		}
	}
	return kept
}

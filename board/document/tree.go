package document

import (
	"fmt"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"
)

type kind int

const (
	blank  kind = iota // nothing after the colon
	null               // null or ~, which stands for a key left out
	broken             // already reported
	scalar
	list
	mapping
)

// value is a node with its aliases and merge keys resolved. An alias shares its
// anchor's value, so a small file cannot grow into a large tree.
type value struct {
	kind  kind
	line  int
	text  string
	items []*value
	pairs []pair
}

type pair struct {
	key   string
	line  int
	value *value
}

type builder struct {
	doc     *Document
	anchors map[string]*value
}

func lineOf(node ast.Node) int {
	if m, ok := node.(*ast.MappingNode); ok && !m.IsFlowStyle && len(m.Values) > 0 {
		node = m.Values[0].Key
	}
	return node.GetToken().Position.Line
}

func (b *builder) build(node ast.Node) *value {
	if node == nil {
		return &value{kind: blank}
	}
	line := lineOf(node)
	switch n := node.(type) {
	case *ast.MappingNode:
		return b.mapping(line, n.Values...)
	case *ast.MappingValueNode:
		return b.mapping(line, n)
	case *ast.MappingKeyNode:
		return b.build(n.Value)
	case *ast.SequenceNode:
		v := &value{kind: list, line: line}
		for _, item := range n.Values {
			v.items = append(v.items, b.build(item))
		}
		return v
	case *ast.AnchorNode:
		v := b.build(n.Value)
		b.anchors[n.Name.GetToken().Value] = v
		return v
	case *ast.AliasNode:
		if v := b.anchors[n.Value.GetToken().Value]; v != nil {
			return v
		}
		return b.refuse(line, "a value starts with *, but no anchor above has that name", "Define it first with &. "+quoteRemedy)
	case *ast.TagNode:
		if _, standard := token.ReservedTagKeywordMap[token.ReservedTagKeyword(n.Start.Value)]; !standard {
			return b.refuse(line, "a value starts with !, which makes it a YAML tag", quoteRemedy)
		}
		return b.build(n.Value)
	case *ast.NullNode:
		if n.Token.Type == token.ImplicitNullType {
			return &value{kind: blank, line: line}
		}
		return &value{kind: null, line: line}
	case *ast.LiteralNode:
		return &value{kind: scalar, line: line, text: strings.TrimRight(n.Value.Value, "\n")}
	}
	return &value{kind: scalar, line: line, text: typed(node.GetToken())}
}

// typed puts back the tabs that the lexer drops from an unquoted value.
func typed(t *token.Token) string {
	if source := strings.TrimSpace(t.Origin); t.Type == token.StringType && strings.ReplaceAll(source, "\t", "") == t.Value {
		return source
	}
	return t.Value
}

func (b *builder) refuse(line int, message, remedy string) *value {
	b.doc.fail(line, message, remedy)
	return &value{kind: broken, line: line}
}

// mapping lets a key of its own win over a merged one, and an earlier merged
// one over a later.
func (b *builder) mapping(line int, entries ...*ast.MappingValueNode) *value {
	v := &value{kind: mapping, line: line}
	lines := map[string]int{}
	var merged []pair
	for _, entry := range entries {
		if entry.Key.IsMergeKey() {
			merged = append(merged, b.merge(lineOf(entry.Key), b.build(entry.Value))...)
			continue
		}
		key := b.build(entry.Key)
		p := pair{key.text, lineOf(entry.Key), b.build(entry.Value)}
		if first, repeated := lines[p.key]; repeated {
			b.doc.fail(p.line, fmt.Sprintf("%s is given twice, first on line %d", quote(p.key), first),
				"Keep one. If this starts a new item of a list, put - before it.")
			continue
		}
		lines[p.key] = p.line
		v.pairs = append(v.pairs, p)
	}
	for _, p := range merged {
		if _, taken := lines[p.key]; !taken {
			lines[p.key] = p.line
			v.pairs = append(v.pairs, p)
		}
	}
	return v
}

func (b *builder) merge(line int, from *value) (pairs []pair) {
	sources := []*value{from}
	if from.kind == list {
		sources = from.items
	}
	for _, source := range sources {
		if source.kind != mapping && source.kind != broken {
			b.doc.fail(line, "<< can merge only keys and their values", "Write <<: *name, where &name marks a set of keys.")
		}
		pairs = append(pairs, source.pairs...)
	}
	return pairs
}

package document

import (
	"errors"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

const (
	quoteRemedy = "Put a value that has punctuation in 'single quotes'."
	// maxDepth bounds the parser's stack and memory.
	maxDepth = 64
)

// parse returns nil, having recorded why, when there is nothing to walk.
func (d *Document) parse(text string) *value {
	if !d.checkCharacters(text) {
		return nil
	}
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		text = untabJSON(text)
	}
	tokens := rejoinColons(lexer.Tokenize(text + "\n"))
	if !d.checkDepth(tokens) {
		return nil
	}
	file, err := parser.Parse(tokens, 0, parser.AllowDuplicateMapKey())
	if err != nil {
		d.failSyntax(err, text)
		return nil
	}
	var root *value
	for _, part := range file.Docs {
		if part.Body == nil || part.Body.Type() == ast.DirectiveType {
			continue
		}
		if root != nil {
			d.fail(lineOf(part.Body), "a second document starts here", "Remove the --- line above it.")
			break
		}
		root = (&builder{doc: d, anchors: map[string]*value{}}).build(part.Body)
	}
	if root == nil || root.kind == null {
		d.fail(1, "the file is empty", "Write its settings as key: value, one to a line.")
		return nil
	}
	return root
}

func (d *Document) checkCharacters(text string) bool {
	at := strings.IndexFunc(text, func(r rune) bool { return r < ' ' && r != '\t' && r != '\n' })
	if at >= 0 {
		d.fail(1+strings.Count(text[:at], "\n"), "this is not plain text: it has a control character", "Save the file as UTF-8 text.")
	}
	return at < 0
}

func (d *Document) checkDepth(tokens token.Tokens) bool {
	depth := 0
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			depth++
		case token.SequenceEndType, token.MappingEndType:
			depth--
		}
		if depth > maxDepth {
			d.fail(t.Position.Line, "brackets are nested too deeply", "Close each [ and {.")
			return false
		}
	}
	return true
}

// rejoinColons mends {members: [sip:ann@example.org]}. Inside braces the lexer
// splits at a colon even when no space follows it.
func rejoinColons(tokens token.Tokens) (mended token.Tokens) {
	for i := 0; i < len(tokens); i++ {
		t := tokens[i]
		if i > 0 && i+2 < len(tokens) && tokens[i+1].Type == token.MappingValueType && isPlain(t) {
			rest := tokens[i+2]
			if isPlain(rest) && strings.HasPrefix(rest.Origin, rest.Value) && inBrackets(t) {
				t = token.String(t.Value+":"+rest.Value, t.Origin+":"+rest.Origin, t.Position)
				i += 2
			}
		}
		mended.Add(t)
	}
	return mended
}

func isPlain(t *token.Token) bool {
	return t.Indicator == token.NotIndicator && t.Type != token.InvalidType
}

// inBrackets reports whether the innermost thing that is open at t is a [.
func inBrackets(t *token.Token) bool {
	for closed := 0; t != nil; t = t.Prev {
		switch t.Type {
		case token.SequenceEndType, token.MappingEndType:
			closed++
		case token.SequenceStartType, token.MappingStartType:
			if closed--; closed < 0 {
				return t.Type == token.SequenceStartType
			}
		}
	}
	return false
}

var stringOrTab = regexp.MustCompile(`"(?:[^"\\\n]|\\.)*"|\t`)

// untabJSON replaces the tabs between values, which JSON allows and YAML does not.
func untabJSON(text string) string {
	return stringOrTab.ReplaceAllStringFunc(text, func(match string) string {
		if match == "\t" {
			return " "
		}
		return match
	})
}

var slashComment = regexp.MustCompile(`(?m)^\s*/[/*]`)

// failSyntax uses the parser's bare message: its full one quotes the lines
// around the fault, secrets and all.
func (d *Document) failSyntax(err error, text string) {
	line, message := 1, "bad syntax"
	if syntax, ok := errors.AsType[yaml.Error](err); ok {
		if t := syntax.GetToken(); t != nil {
			line = t.Position.Line
		}
		message += ": " + strings.ReplaceAll(syntax.GetMessage(), "'\t'", "tab")
	}
	lines := strings.Split(text, "\n")
	line = max(1, min(line, len(lines)))
	source, above := lines[line-1], lines[max(line-2, 0)]
	remedy := "Check the indentation, colons, commas and brackets here and on the line above. " + quoteRemedy
	switch indent := source[:len(source)-len(strings.TrimLeft(source, " \t\u00a0"))]; {
	case strings.ContainsAny(indent, "\t\u00a0"):
		remedy = "Indent with plain spaces, not with tabs or no-break spaces."
	case strings.HasPrefix(source, "```"):
		remedy = "Remove the ``` lines that came with the text when it was pasted."
	case strings.Contains(source+above, ":\u00a0"):
		remedy = "Replace the no-break space after the colon, here or on the line above, with a plain one."
	case slashComment.MatchString(text):
		remedy = "Comments that start with // or /* are not allowed. " + remedy
	case strings.Contains(message, "escape character"):
		message, remedy = "bad syntax: a backslash in double quotes", `Write it as \\, or use 'single quotes' in YAML.`
	case strings.Contains(message, "reserved character"):
		message, remedy = "bad syntax: a value starts with a reserved character", quoteRemedy
	case strings.Contains(message, "header option"):
		message, remedy = "bad syntax: a value starts with | or >", quoteRemedy
	}
	d.fail(line, message, remedy)
}

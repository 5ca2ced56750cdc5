package document

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func mustParse(t *testing.T, text string) *Document {
	t.Helper()
	d, err := Parse("f", []byte(text))
	if err != nil {
		t.Fatalf("%v\nin %s", err, text)
	}
	return d
}

func textOf(n Node) string {
	text, _ := n.Text()
	return text
}

func TestEveryEncodingAndLineEndReadsAlike(t *testing.T) {
	for name, enc := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE with mark": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE with mark": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE":           unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":           unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			data, err := enc.NewEncoder().String("a: 1" + end + end + "name: Équipe – 5 €" + end)
			if err != nil {
				t.Fatal(err)
			}
			if n := mustParse(t, data).Root().Get("name"); textOf(n) != "Équipe – 5 €" || n.Line() != 3 {
				t.Errorf("%s %q: got %q on line %d", name, end, textOf(n), n.Line())
			}
		}
	}
}

func TestAGuessedCodePageDrawsAWarningAndSparesUTF8(t *testing.T) {
	d := mustParse(t, "# caf\xe9\na: Zoë M\xfcller\nb: \xc9\x96\xe9t\xe9\n")
	if a, b := textOf(d.Root().Get("a")), textOf(d.Root().Get("b")); a != "Zoë Müller" || b != "É–été" {
		t.Errorf("got %q and %q", a, b)
	}
	if w := d.Warnings(); len(w) != 1 || w[0].Line != 2 {
		t.Errorf("got %v", w)
	}
}

func TestScalarsStayAsTyped(t *testing.T) {
	for _, want := range []string{"007", "112", "1.50", "1e3", "0x1F", "1_000", "+5", "No", "TRUE", ".inf", "12:30", "2024-01-02", "a#b", "a\tb",
		"sip:ann@example.org", "127.0.0.1:8080", "udp://127.0.0.1:5060", "é:é"} {
		root := mustParse(t, strings.ReplaceAll("a: V\nb: [V, V]\nc: {k: V, l: [V]}\nd:\tV\t# note\n", "V", want)).Root()
		for i, n := range slices.Concat(root.Get("b").List(), root.Get("c").Get("l").List(), []Node{root.Get("a"), root.Get("c").Get("k"), root.Get("d")}) {
			if got := textOf(n); got != want {
				t.Errorf("place %d: got %q, want %q", i, got, want)
			}
		}
	}
}

func TestJSONReadsAsEncodingJSONWroteIt(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	alphabet := []rune("ab \t\n\"'\\/#:,-{}[]&*!<é😀\u2028\x01")
	for i := range 300 {
		word := make([]rune, random.IntN(8))
		for j := range word {
			word[j] = alphabet[random.IntN(len(alphabet))]
		}
		content := map[string]map[string][]string{"a": {"b": {string(word), "end"}}}
		data, _ := json.Marshal(content)
		if i%2 == 0 {
			data, _ = json.MarshalIndent(content, "\t", "\t")
		}
		items := mustParse(t, strings.ReplaceAll(string(data), "/", `\/`)).Root().Get("a").Get("b").List()
		if len(items) != 2 || textOf(items[0]) != string(word) {
			t.Fatalf("%s was misread", data)
		}
	}
}

func TestAnchorsAndMergeKeys(t *testing.T) {
	d := mustParse(t, "x-a: &a {p: 1, q: 1}\nx-b: &b {q: 2, r: &two 2}\nm:\n  p: 3\n  <<: [*a, *b]\n  s: *two\n")
	d.Root().Keys("m")
	var got []string
	for _, e := range d.Root().Get("m").Entries() {
		got = append(got, textOf(e.Key)+textOf(e.Value))
	}
	if want := []string{"p3", "s2", "q1", "r2"}; !slices.Equal(got, want) || d.Err() != nil {
		t.Errorf("got %v, %v; want %v", got, d.Err(), want)
	}
}

func TestValuesInAnySpelling(t *testing.T) {
	d := mustParse(t, "{a: YES, b: Off, c: Cut_In, d: 010, e: 1 Hour 30 min, f: 0.5 s, g: null, h: one}")
	root := d.Root()
	a, _ := root.Get("a").Bool()
	b, isBool := root.Get("b").Bool()
	c, _ := Choice(root.Get("c"), "single", "cut-in")
	number, _ := root.Get("d").Int(0, 255)
	e, _ := root.Get("e").Duration()
	f, _ := root.Get("f").Duration()
	if !a || b || !isBool || c != "cut-in" || number != 10 || e != 90*time.Minute || f != time.Second/2 ||
		root.Get("g").Present() || len(root.Get("h").List()) != 1 || d.Err() != nil {
		t.Error(a, b, c, number, e, f, d.Err())
	}
}

func TestAllProblemsComeAtOnceInLineOrder(t *testing.T) {
	d := mustParse(t, "tpye: chat\nwait: 30\nmode: chta\nwait: 2s\nbox:\n  size: 300\n")
	root := d.Root()
	root.Get("box").Get("size").Int(0, 255)
	root.Get("box").Get("id").Require("Add it.")
	Choice(root.Get("mode"), "chat", "prearranged")
	root.Get("wait").Duration()
	root.Keys("type", "wait", "mode", "box")
	want := `f:1: unknown key "tpye"
    Did you mean "type"?
f:2: wait: "30" has no unit
    Write 30s for seconds, 30ms for milliseconds or 30m for minutes.
f:3: mode: unknown value "chta"
    Did you mean "chat"?
f:4: "wait" is given twice, first on line 2
    Keep one. If this starts a new item of a list, put - before it.
f:5: box.id is missing
    Add it.
f:6: box.size: "300" is not a whole number from 0 to 255
    Write one in that range, in digits only.`
	if got := d.Err().Error(); got != want {
		t.Errorf("got\n%s", got)
	}
}

func readUser(text string) error {
	d, err := Parse("f", []byte(text))
	if err != nil {
		return err
	}
	d.Root().Keys("id", "password")
	d.Root().Get("id").Int(0, 9)
	d.Root().Get("password").Text()
	return d.Err()
}

func TestAMistypedSecretIsRefusedAndNotEchoed(t *testing.T) {
	for _, text := range []string{
		"password: *hush", "password: !hush", "password: &hush", "password: #hush", "password: @hush", "password: |hush",
		"password: >hush", "password: [hush]", "password: {hush}", `password: "hush`, `password: "\hush"`, "password: hush: hush",
		"password: hush\npassword: hush", "pasword: hush", "password:hush", "{password: a,hush}", "password=hush",
		"id: 1\n password hush", "id: udp://ann:hush@host", "password: hush\n\tid: 1", "password: !!hush", "password: %hush",
	} {
		if err := readUser(text); err == nil || strings.Contains(err.Error(), "hush") {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func TestUnreadableFilesSayWhy(t *testing.T) {
	for text, want := range map[string]string{
		"":                        "f:1: the file is empty",
		"null\n":                  "f:1: the file is empty",
		"# nothing\n":             "f:1: the file is empty",
		"id: 1\n---\nid: 2":       "f:3: a second document",
		"id: 1\n\x00\x01":         "f:2: this is not plain text",
		"id:\n\ta: 1":             "not with tabs",
		"id: &a [*a]":             "no anchor above",
		"```yaml\nid: 1\n```":     "Remove the ``` lines",
		"a: 1\nid:\u00a01\nb: 2":  "no-break space",
		"// note\n{\"id\": 1}":    "start with //",
		"<<: 5":                   "f:1: << can merge only",
		strings.Repeat("[", 5000): "nested too deeply",
	} {
		if err := readUser(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"id: 1\npassword: |\n  x\n", "{\n\t\"id\": [1, {}]}", "a: &a {b: !!str 1}\n<<: *a\n? c\n: - d", "\xff\xfea\x00", "%YAML 1.2\n---\nid: 1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		problems, _ := errors.AsType[Problems](readUser(text))
		for _, p := range problems {
			if p.Message == "" || p.Remedy == "" {
				t.Errorf("incomplete problem %+v", p)
			}
		}
	})
}

package plain

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestText(t *testing.T) {
	for text, want := range map[string]string{
		`Zoë's "rig" 7`:    `Zoë's "rig" 7`,
		"a\r\nb\t\x1b[2J":  `a\r\nb\t\x1b[2J`,
		"\u009b\u202e\x7f": `\u009b\u202e\x7f`,
		"\x9b":             "\ufffd",
	} {
		if got := Text(text); got != want {
			t.Errorf("Text(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestCell(t *testing.T) {
	for text, want := range map[string]string{
		"": "", "sip:ann@example.org": "sip:ann@example.org", "Émile; here": "Émile; here",
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@a": "'@a", " =1": "' =1", "\t=1": `'\t=1`,
		"007": "'007", "a;=1": "a;'=1",
	} {
		if got := Cell(text); got != want {
			t.Errorf("Cell(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestJSONKeepsTheValueAndPrintsNoControl(t *testing.T) {
	const text = "é\x1b\x7f\u009b\u202e\U000e0001"
	var out strings.Builder
	if err := JSON(&out, text); err != nil {
		t.Fatal(err)
	}
	var back string
	if err := json.Unmarshal([]byte(out.String()), &back); err != nil || back != text {
		t.Errorf("read back %q, %v", back, err)
	}
	if line := strings.TrimSpace(out.String()); Text(line) != line {
		t.Errorf("wrote %q", line)
	}
}

package settings

import "testing"

var spellings = map[string]ID{
	"ann":                                "sip:ann@example.org",
	" ann\t":                             "sip:ann@example.org",
	"ann@Example.ORG":                    "sip:ann@example.org",
	"Ann@north.example":                  "sip:Ann@north.example",
	"SIP:ann@example.org":                "sip:ann@example.org",
	"sips:ann@example.org":               "sip:ann@example.org",
	"<sip:ann@example.org>":              "sip:ann@example.org",
	"sip:ann@example.org:5060;lr":        "sip:ann@example.org",
	"sip:ann@example.org?Subject=a:b":    "sip:ann@example.org",
	"sip:+4930123@example.org;user=dial": "sip:+4930123@example.org",
	"sip:ann@192.0.2.1:5060":             "sip:ann@192.0.2.1",
	"sip:ann@[2001:DB8::1]":              "sip:ann@[2001:db8::1]",
	"sip:ann@[2001:db8::1]:5060":         "sip:ann@[2001:db8::1]",

	"":                    "",
	"<>":                  "",
	"sip:":                "",
	"@example.org":        "",
	"ann@":                "",
	"ann@:5060":           "",
	"ann lee":             "",
	"ann@bob@example.org": "",
	"ann\r\nVia: x":       "",
	`"ann"@example.org`:   "",
	"zoë":                 "",
}

func TestParseID(t *testing.T) {
	for text, want := range spellings {
		if got := ParseID(text, "Example.org"); got != want {
			t.Errorf("%q: %q, want %q", text, got, want)
		}
	}
	if got := ParseID("ann", ""); got != "" {
		t.Errorf("a bare name with no domain is %q", got)
	}
}

func FuzzParseID(f *testing.F) {
	for text := range spellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if id := ParseID(text, "example.org"); id != "" && NewID(id.Name(), id.Domain()) != id {
			t.Errorf("%q gives %q, which falls into %q and %q", text, id, id.Name(), id.Domain())
		}
	})
}

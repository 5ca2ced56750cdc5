package config

import (
	"strings"
	"testing"
)

func TestRadioInAProtectedGroupLoadsWithAWarningUnlessItIsEncrypted(t *testing.T) {
	const groups = least + `console: {token: t}
users: [{id: vhf, affiliate: [red]}]
groups: [{id: red, members: [vhf], require_protection: yes}, {id: blue, members: [vhf]}]
`
	for group, want := range map[string]string{"red": "puts its speech on the air", "blue": "kept out of red"} {
		radio := groups + "radios:\n  - user: vhf\n    group: " + group
		if got := mustParse(t, []byte(radio)).Warnings; len(got) != 1 || !strings.Contains(got[0].Message, want) {
			t.Errorf("want %q, got %v", want, got)
		}
		c := mustParse(t, []byte(radio+"\n    encrypted: yes"))
		expect(t, c.Warnings, nil)
		expect(t, c.Gateway.Radios[0].Encrypted, true)
	}
}

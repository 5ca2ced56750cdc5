package docstest

import (
	"fmt"
	"testing"
)

// A command that this package missed would go untested, and nobody would know.
func TestEveryWayToWriteACommandIsFound(t *testing.T) {
	page, err := parse("p.md", "Text\n  ```sh\n  # first\n  sudo -u edged bin/edged a \\\n    --b 'c d'  # why\n  A=1 edged e <in > out && x | edged f &\n  ```\n"+
		"```console\n$ edged g\nedged is output\n```\n```yaml\nedged h\n```\n")
	if err != nil {
		t.Fatal(err)
	}
	var got string
	for _, block := range page.Blocks {
		for _, command := range block.Commands() {
			got += fmt.Sprintf("%s %q\n", command.Place(), Calls(command.Text))
		}
	}
	const want = `p.md:4 [["edged" "a" "--b" "c d"]]
p.md:6 [["edged" "e"] ["x"] ["edged" "f"]]
p.md:9 [["edged" "g"]]
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	if _, err := parse("p.md", "```\nedged run\n"); err == nil {
		t.Error("a block that is never closed passed")
	}
}

package simulator

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var plant = flag.Bool("plant", false, "build each planted bug, and see TestFleet find it")

// plantedBugs each replace text in one of the rules' files, and break one promise.
var plantedBugs = []struct{ name, file, sound, faulty, complaint string }{
	{
		"the floor has room for one more", "floor/arbiter.go",
		"len(a.talkers) < a.capacity() {", "len(a.talkers) <= a.capacity() {", "too many talkers",
	},
	{
		"a group keeps its old list of members", "controlling/reconfigure.go",
		"g.Group = document\n", "\n", "outside the group",
	},
	{
		"a radio is unkeyed only by its time-out", "media/radio/transmit.go",
		"now-p.lastWanted > p.Settings.KeyHang", "false", "a key line is stuck",
	},
	{
		"a talker who has gone silent keeps the floor", "floor/arbiter.go",
		"a.after(&b.endOfMedia, wait, func() { a.end(b) })", "_ = wait", "a floor is stuck",
	},
	{
		"an alert is not kept for those who come later", "controlling/alert.go",
		"return !own && a.deliveries[device] == nil", "return !own && a.deliveries[device] == nil && a.age() == 0", "an emergency is lost",
	},
	{
		"a call that joins an older emergency invites nobody", "controlling/incident.go",
		"t.call.gather()", "", "an emergency call lacks",
	},
	{
		"a call keeps its port", "controlling/release.go",
		"c.port.Close()", "", "ports after Close",
	},
}

// Without -plant this only keeps the list in step with the code.
func TestTheFleetFindsPlantedBugs(t *testing.T) {
	for _, bug := range plantedBugs {
		t.Run(bug.name, func(t *testing.T) {
			path, _ := filepath.Abs(filepath.Join("..", bug.file))
			source, err := os.ReadFile(path)
			if n := strings.Count(string(source), bug.sound); n != 1 {
				t.Fatalf("%s has %q %d times, want once (%v)", bug.file, bug.sound, n, err)
			}
			if !*plant {
				return
			}
			overlay := overlayOf(t, path, strings.Replace(string(source), bug.sound, bug.faulty, 1))
			out, _ := exec.CommandContext(t.Context(), "go", "test", "-overlay", overlay, "-vet=off", "-run", "TestFleet$", ".").CombinedOutput()
			verdict := regexp.MustCompile(`seed \d+: .*`).Find(out)
			if !strings.Contains(string(verdict), bug.complaint) {
				t.Fatalf("want a complaint of %q, got %q from:\n%s", bug.complaint, verdict, out[max(0, len(out)-2000):])
			}
			t.Logf("%s", verdict)
		})
	}
}

// overlayOf returns a file for go's -overlay, which builds with text in path's place.
func overlayOf(t *testing.T, path, text string) string {
	dir := t.TempDir()
	changed, overlay := filepath.Join(dir, "changed.go"), filepath.Join(dir, "overlay.json")
	list, _ := json.Marshal(map[string]map[string]string{"Replace": {path: changed}})
	for name, data := range map[string][]byte{changed: []byte(text), overlay: list} {
		if err := os.WriteFile(name, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return overlay
}

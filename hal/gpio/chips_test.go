package gpio

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFind(t *testing.T) {
	chips := []chip{
		{"/dev/gpiochip0", "gpiochip0", "soc", []lineInfo{{}, {name: "PTT"}, {name: "LED"}}},
		{"/dev/gpiochip1", "gpiochip1", "expander", []lineInfo{{name: "LED"}, {}}},
	}
	for pin, want := range map[Pin]string{
		{Name: "PTT"}:                       "soc 1",
		{Name: "LED", Chip: "expander"}:     "expander 0",
		{Chip: "gpiochip0"}:                 "soc 0",
		{Chip: "/dev/gpiochip1", Offset: 1}: "expander 1",
		{Name: "LED"}:                       "gpiochip0 offset 2 or gpiochip1 offset 0",
		{Name: "HORN"}:                      "no such line",
		{Chip: "expander", Offset: 2}:       "no such line",
		{Chip: "usb"}:                       "no such chip: the board file must name one of gpiochip0 (soc, 3 lines)",
	} {
		c, offset, err := find(chips, pin)
		if got := fmt.Sprint(c.label, " ", offset, " ", err); !strings.Contains(got, want) {
			t.Errorf("%v: got %q, want %q", pin, got, want)
		}
	}
}

func TestAFileThatIsNoChipIsNamed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "gpiochip0")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if chips, err := readChips([]string{path}); chips != nil || !strings.Contains(fmt.Sprint(err), "gpiochip0 does not answer") {
		t.Errorf("got %v, %v", chips, err)
	}
}

func TestAnOutputThatStartsHighIsOneRequest(t *testing.T) {
	r := request{output: true, startHigh: true}
	if claimByPeriph(chip{}, 5, r) != nil {
		t.Error("periph would drive it low first")
	}
	req := lineRequest(5, r)
	if c := req.Config; req.Offsets[0] != 5 || c.Flags != 8 || c.Num_attrs != 1 || c.Attrs[0].Attr.Id != 2 || c.Attrs[0].Attr.Flags&c.Attrs[0].Mask != 1 {
		t.Errorf("got %+v", c)
	}
}

package bench

import (
	"encoding/xml"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestAGoalIsJudgedByTheMedianOfPairedRepeats(t *testing.T) {
	var all tables
	all.add("Speed",
		figure{name: "A < B", unit: "µs", ours: samples{2, 30, 9}, beside: "C", theirs: samples{1, 10, 9}, ratioGoal: 1.25},
		figure{name: "D", unit: "ms", ours: samples{19, 250, 20}, goal: 20},
		figure{name: "E", unit: "MiB", ours: samples{0.0123}})
	for _, row := range []string{
		"| A < B | 9.00 µs (2.00 to 30.0) | C: 9.00 µs (1.00 to 10.0) | 2.00 (1.00 to 3.00) | 1.25 times, **missed** |",
		"| D | 20.0 ms (19.0 to 250) |  |  | 20 ms, met |",
		"| E | 0.012 MiB |  |  |  |",
	} {
		if !strings.Contains(all.markdown(), row+"\n") {
			t.Errorf("no %s in:%s", row, all.markdown())
		}
	}
	var drawn struct {
		Dots []struct {
			X float64 `xml:"cx,attr"`
		} `xml:"circle"`
	}
	must(t, xml.Unmarshal([]byte(all.plot()), &drawn))
	if len(drawn.Dots) != 2 || drawn.Dots[0].X <= drawn.Dots[1].X {
		t.Errorf("want the miss to the right of the one other goal, got %v", drawn.Dots)
	}
}

func TestSoundIsFoundWhereItIs(t *testing.T) {
	const delay = 777
	said := noise(50 * time.Millisecond)
	heard := slices.Concat(note(1100, delay*samplePeriod), said, said[:100])
	if at, fit := correlate(said, heard); at != delay || fit < 0.99 {
		t.Errorf("correlation finds it at %d, with a fit of %.2f", at, fit)
	}
	if at := soundBesides(1100)(heard); at < delay || at > delay+5 {
		t.Errorf("the notch finds it at %d", at)
	}
}

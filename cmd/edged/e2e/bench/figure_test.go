package bench

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
)

// samples has one value for each repeat.
type samples []float64

// percentile is by nearest rank.
func (s samples) percentile(percent int) float64 {
	return slices.Sorted(slices.Values(s))[(len(s)*percent+99)/100-1]
}

func (s samples) median() float64 { return s.percentile(50) }

// over divides each repeat by the one that was taken beside it.
func (s samples) over(other samples) (ratios samples) {
	for i := range s {
		ratios = append(ratios, s[i]/other[i])
	}
	return ratios
}

func (s samples) format(unit string) string {
	text := strings.TrimSpace(digits(s.median()) + " " + unit)
	if least, most := digits(slices.Min(s)), digits(slices.Max(s)); least != most {
		text += fmt.Sprintf(" (%s to %s)", least, most)
	}
	return text
}

// digits gives three that count, also where rounding adds one.
func digits(value float64) string {
	if value == 0 {
		return "0"
	}
	return fmt.Sprintf("%.*f", min(max(2-int(math.Floor(math.Log10(math.Abs(value)*1.0005))), 0), 3), value)
}

func micros(d time.Duration) float64 { return d.Seconds() * 1e6 }
func millis(d time.Duration) float64 { return d.Seconds() * 1e3 }
func mebibytes(bytes int) float64    { return float64(bytes) / (1 << 20) }

// figure is a row of a table.
type figure struct {
	name, unit string
	ours       samples
	// beside names what theirs was measured on, if anything was.
	beside string
	theirs samples
	// The goal is the most that the ratio may be, or else ours. Both are 0 without one.
	ratioGoal, goal float64
}

// shareOfGoal is at most 1 where the goal is met, and nil where there is none.
func (f figure) shareOfGoal() samples {
	switch {
	case f.ratioGoal > 0:
		return f.ours.over(f.theirs).over(slices.Repeat(samples{f.ratioGoal}, len(f.ours)))
	case f.goal > 0:
		return f.ours.over(slices.Repeat(samples{f.goal}, len(f.ours)))
	}
	return nil
}

func (f figure) row() string {
	var beside, ratio, goal string
	if f.theirs != nil {
		beside = f.beside + ": " + f.theirs.format(f.unit)
		if slices.Min(f.theirs) > 0 {
			ratio = f.ours.over(f.theirs).format("")
		}
	}
	if share := f.shareOfGoal(); share != nil {
		if goal = fmt.Sprint(f.goal, " ", f.unit); f.ratioGoal > 0 {
			goal = fmt.Sprint(f.ratioGoal, " times")
		}
		if share.median() <= 1 {
			goal += ", met"
		} else {
			goal += ", **missed**"
		}
	}
	return "| " + strings.Join([]string{f.name, f.ours.format(f.unit), beside, ratio, goal}, " | ") + " |\n"
}

type section struct {
	title   string
	figures []figure
}

type tables struct{ sections []section }

var results tables

func (t *tables) add(title string, figures ...figure) {
	i := slices.IndexFunc(t.sections, func(s section) bool { return s.title == title })
	if i < 0 {
		i, t.sections = len(t.sections), append(t.sections, section{title: title})
	}
	t.sections[i].figures = append(t.sections[i].figures, figures...)
}

func (t *tables) markdown() (text string) {
	for _, s := range t.sections {
		text += "\n### " + s.title + "\n\n| Figure | edged | Beside | Ratio | Goal |\n|---|---|---|---|---|\n"
		for _, f := range s.figures {
			text += f.row()
		}
	}
	return text
}

func machine() string {
	read := func(path, pattern string) string {
		text, _ := os.ReadFile(path) // shows as a gap
		return append(regexp.MustCompile(pattern).FindStringSubmatch(string(text)), "", "")[1]
	}
	return fmt.Sprintf("Taken on %d cores (%s, %s) with Linux %s and %s. The load average over the last five minutes was %s.",
		runtime.NumCPU(), read("/proc/cpuinfo", `model name\s*: (.*)`), runtime.GOARCH,
		read("/proc/sys/kernel/osrelease", `(\d+\.\d+)`), runtime.Version(), read("/proc/loadavg", `\S+ (\S+)`))
}

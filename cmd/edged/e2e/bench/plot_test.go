package bench

import (
	"fmt"
	"html"
	"math"
	"slices"
	"strings"
)

// plot draws each figure that has a goal as a share of it, on a logarithmic scale.
func (t *tables) plot() string {
	const width, left, right, top, pitch, least, most = 900, 470, 870, 44, 24, 1.0 / 16, 4.0
	x := func(share float64) float64 {
		return left + (right-left)*math.Log(min(max(share, least), most)/least)/math.Log(most/least)
	}
	var rows, grid strings.Builder
	y := top
	for _, s := range t.sections {
		for _, f := range s.figures {
			share := f.shareOfGoal()
			if share == nil {
				continue
			}
			y += pitch
			name, colour := f.name, "#1769aa"
			if f.ratioGoal > 0 {
				name += ", beside " + f.beside
			}
			if share.median() > 1 {
				colour = "#c2410c"
			}
			fmt.Fprintf(&rows, `<text x="%d" y="%d" text-anchor="end">%s</text>`, left-16, y+4, html.EscapeString(name))
			fmt.Fprintf(&rows, `<path d="M%.1f %dH%.1f" stroke="%s" stroke-width="2"/>`, x(slices.Min(share)), y, x(slices.Max(share)), colour)
			fmt.Fprintf(&rows, `<circle cx="%.1f" cy="%d" r="5" fill="%s"/>`+"\n", x(share.median()), y, colour)
		}
	}
	for i, label := range []string{"≤ 1/16", "1/8", "1/4", "1/2", "the goal", "2", "≥ 4"} {
		share, colour := least*math.Exp2(float64(i)), "#ddd"
		if share == 1 {
			colour = "#222"
		}
		fmt.Fprintf(&grid, `<path d="M%.1f %dV%d" stroke="%s"/><text x="%[1]f" y="%[5]d" text-anchor="middle">%s</text>`+"\n", x(share), top+8, y+12, colour, top, label)
	}
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="13" fill="#222">
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="16" y="22" font-weight="bold">Each figure as a share of its goal: the median, and the least and greatest repeat. Left is better.</text>
%s%s</svg>
`, width, y+pitch, &grid, &rows)
}

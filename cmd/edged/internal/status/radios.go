package status

import (
	"fmt"

	"edged/engine/report"
)

func (p page) radios(radios []report.Radio) {
	var rows [][2]string
	for _, r := range radios {
		state := "idle"
		switch {
		case !r.InService:
			state = "OUT OF SERVICE"
		case r.Keyed:
			state = "transmitting"
		case r.Receiving:
			state = "receiving"
		}
		rows = append(rows, [2]string{p.names(r.User), fmt.Sprintf("%s on %s; the last reception peaked at %d dBFS", state, p.names(r.Group), r.Peak)})
	}
	p.section("Radios", rows)
}

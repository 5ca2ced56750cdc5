package status

import (
	"fmt"

	"edged/engine/report"
)

func (p page) phones(phones []report.Phone) {
	var rows [][2]string
	for _, phone := range phones {
		state := fmt.Sprint(len(phone.Contacts), " registered")
		for _, call := range phone.Calls {
			if call.Ringing {
				state += "; ringing for " + p.names(call.Group)
			} else {
				state += fmt.Sprintf("; on %s in %s", p.names(call.Group), call.Codec)
			}
		}
		rows = append(rows, [2]string{p.names(phone.User), state})
	}
	p.section("Phones", rows)
}

package config

import (
	"fmt"

	"edged/board/document"
	"edged/engine/settings"
)

// radio is a donor radio.
type radio struct {
	user, group settings.ID
}

func (r *reader) checkRadios(n document.Node) {
	taken := map[settings.ID]string{}
	if cab := r.config.Gateway.Cab; cab != nil {
		taken[cab.User] = "the cab"
	}
	for i, item := range n.List() {
		donor := r.config.radios[i]
		requireKey(item, "user", "Name the user that the radio speaks as.")
		requireKey(item, "group", "Name the group that the radio is patched to.")
		r.requireMember(item.Get("group"), donor.user, r.group(item.Get("group")))
		if owner := taken[donor.user]; owner != "" && donor.user != "" {
			item.Get("user").Fail(fmt.Sprintf("%s is already the user of %s", item.Get("user").Quoted(), owner), "Give each radio a user of its own.")
		}
		taken[donor.user] = fmt.Sprintf("the radio on line %d", item.Line())
	}
	if len(r.config.radios) > 0 {
		n.Warn("has no effect: this edged does not drive donor radios", "Keep it or remove it.")
	}
}

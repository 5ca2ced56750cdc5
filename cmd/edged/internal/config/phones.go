package config

import (
	"fmt"
	"slices"

	"edged/board/document"
	"edged/engine/settings"
)

var phones = records(phoneKeys, func(*settings.Phone) settings.Phone { return settings.DefaultPhone() })

var phoneKeys = section(
	field("user", knownUser, func(v *settings.Phone) *settings.ID { return &v.User }),
	field("groups", notEmpty(setOf(knownGroup)), func(v *settings.Phone) *[]settings.ID { return &v.Groups }),
	field("ptt", choice(settings.ByKeypad, settings.ByVoice), func(v *settings.Phone) *settings.PhonePTT { return &v.PTT }),
	field("ring", setOf(knownGroup), func(v *settings.Phone) *[]settings.ID { return &v.Ring }),
	field("ring_in_emergency", setOf(knownGroup), func(v *settings.Phone) *[]settings.ID { return &v.RingInEmergency }),
	field("address", serverEndpoint, func(v *settings.Phone) **settings.Endpoint { return &v.Address }),
	field("voice", voiceKeys, func(v *settings.Phone) *settings.VoiceDetection { return &v.Voice }),
	field("codes", codeKeys, func(v *settings.Phone) *settings.Codes { return &v.Codes }),
)

func (r *reader) checkPhones(n document.Node) {
	g, taken := &r.config.Gateway, map[settings.ID]string{}
	if g.Cab != nil {
		taken[g.Cab.User] = "the cab"
	}
	for _, donor := range g.Radios {
		taken[donor.User] = "a radio"
	}
	for i, item := range n.List() {
		phone := &g.Phones[i]
		requireKey(item, "user", "Name the user that the phone logs in as.")
		checkCodes(item.Get("codes"), phone.Codes)
		user := r.user(phone.User)
		switch {
		case user == nil:
			continue
		case taken[user.ID] != "":
			item.Get("user").Fail(fmt.Sprintf("%s is already the user of %s", item.Get("user").Quoted(), taken[user.ID]), "Give each phone a user of its own.")
		case !user.MayLogIn() && phone.Address == nil:
			item.Get("user").Fail(item.Get("user").Quoted()+" has no password, so the phone can neither register nor dial", "Give it one under users.")
		}
		taken[user.ID] = fmt.Sprintf("the phone on line %d", item.Line())
		r.checkPhoneGroups(item, phone)
	}
}

func (r *reader) checkPhoneGroups(item document.Node, phone *settings.Phone) {
	for _, n := range item.Get("groups").List() {
		r.requireMember(n, phone.User, r.group(n))
	}
	if !item.Get("groups").Present() {
		if phone.Groups = r.groupsOf(phone.User); len(phone.Groups) == 0 {
			item.Get("user").Fail(item.Get("user").Quoted()+" is a member of no group, so the phone has nothing to dial", "Add it to a group's members.")
		}
	}
	for _, n := range slices.Concat(item.Get("ring").List(), item.Get("ring_in_emergency").List()) {
		if group := r.group(n); group != nil && !slices.Contains(phone.Groups, group.ID) {
			n.Fail(n.Quoted()+" is not among the phone's groups", "Make the user a member, and list the group under the phone's groups if it has any.")
		}
	}
}

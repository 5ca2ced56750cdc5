package config

import (
	"fmt"
	"slices"
	"time"

	"edged/board/document"
	"edged/cmd/edged/internal/config/geojson"
	s "edged/engine/settings"
)

var privateKeys = section(
	field("max_duration", timer, func(v *s.Private) *time.Duration { return &v.MaxDuration }),
	field("hang_time", timer, func(v *s.Private) *time.Duration { return &v.HangTime }),
	field("max_talk_time", timer, func(v *s.Private) *time.Duration { return &v.MaxTalkTime }),
)

var locationKeys = section(
	field("interval", span(0, 24*time.Hour), func(v *s.Location) *time.Duration { return &v.Interval }),
	field("distance", count, func(v *s.Location) *int { return &v.Distance }),
	field("margin", count, func(v *s.Location) *int { return &v.Margin }),
)

// userHereOrBeyond also takes a user of a peer's domain, even if that is ours too:
// a station need not list the crews of its vehicles.
var userHereOrBeyond = form[s.ID]{
	read: func(r *reader, n document.Node, into *s.ID) {
		if id := r.id(n); r.peerDomains[id.Domain()] {
			*into = id
		} else {
			knownUser.read(r, n, into)
		}
	},
	write: knownUser.write,
}

var (
	someUsers   = absentIfEmpty(notEmpty(setOf(userHereOrBeyond)))
	answerModes = absentIfEmpty(notEmpty(setOf(choice(s.AnswerAutomatic, s.AnswerManual))))
)

var aliasRecords = absentIfEmpty(records(section(
	field("id", newIdentity, func(v *s.Alias) *s.ID { return &v.ID }),
	field("users", notEmpty(setOf(userHereOrBeyond)), func(v *s.Alias) *[]s.ID { return &v.Users }),
	field("take_over", boolean, func(v *s.Alias) *bool { return &v.TakeOver }),
), func(*s.Alias) s.Alias { return s.Alias{} }))

var areaRecords = absentIfEmpty(records(section(
	field("name", label, func(v *s.Area) *string { return &v.Name }),
	field("file", filePath, func(v *s.Area) *string { return &v.File }),
	key[s.Area]{"alert", form[s.Area]{
		read:  func(_ *reader, n document.Node, _ *s.Area) { n.Bool() }, // checkArea holds it against group
		write: func(_ *writer, v *s.Area) value { return truth(v.Group == "") },
	}},
	field("group", knownGroup, func(v *s.Area) *s.ID { return &v.Group }),
	field("users", someUsers, func(v *s.Area) *[]s.ID { return &v.Users }),
), func(*s.Area) s.Area { return s.Area{} }, "alert"))

// peerPermissions are those that a peer's users have only when the peer is allowed them.
var peerPermissions = absentIfEmpty(setOf(choice(s.PreEmpt, s.ForceAnswer, s.AmbientListening, s.RemoteCall, s.SelectGroup, s.Locate, s.Track)))

func (r *reader) checkServices(root document.Node) {
	g := &r.config.Gateway
	r.declared(root.Get("aliases"))
	for i, n := range root.Get("aliases").List() {
		requireKey(n, "id", "Give each alias one, such as id: incident-commander.")
		n.Get("users").Require("List the users who may hold it.")
		if id := g.Aliases[i].ID; r.users[id] != 0 || r.groups[id] != 0 {
			n.Get("id").Fail(n.Get("id").Quoted()+" is already a user or a group", "Give the alias an id of its own.")
		}
	}
	for i, n := range root.Get("areas").List() {
		area := &g.Areas[i]
		if area.Name != "" && slices.ContainsFunc(g.Areas[:i], func(other s.Area) bool { return other.Name == area.Name }) {
			n.Get("name").Fail(n.Get("name").Quoted()+" is already the name of an area", "Give each its own name.")
		}
		r.checkArea(n, area)
	}
	if g.Location.Interval > 0 && g.Location.Interval < time.Second {
		root.Get("location").Get("interval").Fail("is under a second", "Write 1s or more, or 0s for no reports by time.")
	}
}

func (r *reader) checkArea(n document.Node, area *s.Area) {
	requireKey(n, "name", "Give each area one, such as name: hot-zone.")
	requireKey(n, "file", "Name the GeoJSON file that draws it.")
	if alert, _ := n.Get("alert").Bool(); alert == n.Get("group").Present() {
		n.Fail("an area either raises alerts or belongs to a group", "Give it alert: true, or a group, and not both.")
	}
	for _, item := range n.Get("users").List() {
		if id := r.id(item); r.users[id] != 0 { // a peer checks its own users
			r.requireMember(item, id, r.config.Gateway.Group(area.Group))
		}
	}
	if area.File == "" {
		return
	}
	data, err := ReadFile(area.File)
	if err == nil {
		area.Polygons, err = geojson.Parse(data)
	}
	if err != nil {
		n.Get("file").Fail(fmt.Sprintf("%s: %v", area.File, err), "Give a GeoJSON file with a polygon, in longitude and latitude (WGS 84).")
	}
}

package simulator

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"edged/engine/internal/client"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

var requestTime = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)

// metres is a distance north or east of 0, 0, in degrees.
func metres(a arguments, word string) float64 { return float64(a.parseNumber(word)) / 111_195 }

// administer carries out a command about the current gateway's services.
func (s *script) administer(verb string, a arguments) {
	g, domain := s.current, s.current.settings.Domain
	switch verb {
	case "domain":
		*g.settings = *newSettings(g.name, a.words[0], a.words[1:]...)
		g.settings.Floor.Idle.Sends = 1
	case "allow":
		user := g.settings.User(s.userID(a.words[0]))
		user.Permissions = append(user.Permissions, settings.Permission(a.words[1]))
	case "alias":
		alias := settings.Alias{ID: fullID(a.words[0], domain)}
		a.assign(reflect.ValueOf(&alias), domain)
		g.settings.Aliases = append(g.settings.Aliases, alias)
	case "area": // a square with sides of 1000 m, north-east of 0, 0
		side := metres(a, "1000")
		area := settings.Area{Name: a.words[0], Polygons: []settings.Polygon{{{{}, {Longitude: side}, {Latitude: side, Longitude: side}, {Latitude: side}, {}}}}}
		a.assign(reflect.ValueOf(&area), domain)
		g.settings.Areas = append(g.settings.Areas, area)
	case "end":
		g.do(func() { s.check(g.node.EndPrivateCall(g.node.Snapshot().PrivateCalls[0].ID)) })
	case "locate":
		g.do(func() {
			g.node.Locate(fullID(a.words[0], domain), func(at report.Position, err error) {
				if s.check(err); err == nil {
					s.print("found %s", &at)
				}
			})
		})
	case "request": // request USER Service=... [FOR-USER]
		ask, as := client.Ask{To: fullID(a.words[0], domain), At: requestTime}, append(a.plain(), "")[1]
		a.assign(reflect.ValueOf(&ask), domain)
		g.do(func() { g.node.Ask(fullID(as, domain), ask, s.check) })
	case "assign": // assign USER ALIAS [take|off]
		g.do(func() {
			g.node.SetAlias(fullID(a.words[0], domain), fullID(a.words[1], domain), !a.has("off"), a.has("take"), func(err error) {
				if s.check(err); err == nil {
					s.print("done")
				}
			})
		})
	case "services":
		for _, name := range a.words {
			if c := s.cab(name); c != nil {
				s.printJSON(name, c.node.Snapshot().Services)
			} else {
				all := s.gateway(name).node.Snapshot()
				s.printJSON(name, []any{all.PrivateCalls, all.Aliases, all.Whereabouts})
			}
		}
	}
}

var clutter = regexp.MustCompile(`"\w+":(false|"no-\w+"|"emergency-pc-capable"|"p~\w+"),?|null,?|sip:|@[\w.]+|"|\.\d{6,}`)

func (s *script) printJSON(name string, value any) {
	text, err := json.Marshal(value)
	s.check(err)
	s.print("%s %s", name, strings.NewReplacer(",}", "}", ",]", "]").Replace(clutter.ReplaceAllString(string(text), "")))
}

func (s *script) check(err error) {
	if err != nil {
		s.print("error: %v", err)
	}
}

// printService prints the events of the services that a transcript shows.
func (s *script) printService(name string, e report.Event) {
	switch e.Kind {
	case report.PrivateEnded, report.AmbientStarted, report.AmbientEnded, report.AliasReleased, report.AreaEntered, report.AreaLeft,
		report.HungUp, report.ListenedTo, report.Listening, report.Answered:
		s.print("%s reports %s: %s", name, e.Kind, cmp.Or(e.Detail, e.Group.Name()))
	}
}

// serve has a cab use a service, and reports whether verb is one.
func (s *script) serve(c *cab, verb string, a arguments) bool {
	domain := c.server.settings.Domain
	var ids []settings.ID
	for _, word := range a.plain() {
		ids = append(ids, fullID(word, domain))
	}
	switch verb {
	case "dial":
		d := client.Dial{Type: report.Private, To: ids}
		a.assign(reflect.ValueOf(&d), domain)
		s.check(c.node.Dial(d))
	case "ask":
		ask := client.Ask{To: ids[0], At: requestTime}
		a.assign(reflect.ValueOf(&ask), domain)
		s.check(c.node.Ask(ask))
	case "upgrade", "downgrade":
		s.check(c.node.SetCallEmergency(verb == "upgrade"))
	case "activate", "take", "deactivate":
		s.check(c.node.SetAlias(ids[0], verb != "deactivate", verb == "take"))
	case "at":
		c.node.SetPosition(hal.Fix{Latitude: metres(a, a.words[0]), Longitude: metres(a, a.words[1])})
	default:
		return false
	}
	return true
}

// serve has a phone use a service, and reports whether verb is one.
func (p *phone) serve(verb string, a arguments) bool {
	request := p.request(signal.Invite, "", a)
	for _, word := range a.plain() {
		request.Recipients = append(request.Recipients, p.id(word))
	}
	info := request.Info
	switch verb {
	case "dial":
		info.SessionType, info.LocalInit = cmp.Or(info.SessionType, body.Private), a.flag("local")
		request.Forced = a.text("answer") == "forced"
		request.AnswerMode = map[string]body.AnswerMode{"auto": body.Automatic, "manual": body.Manual}[a.text("answer")]
		if a.flag("keys") == body.True {
			info.Keys = groupKeys()
		}
		l := p.newLine()
		if request.Media = l.describe(arguments{a.t, strings.Fields(a.text("ask"))}); a.flag("duplex") == body.True {
			request.Media = request.Media.WithoutFloor(false)
		}
		l.session = p.stack.Invite(p.target(), request, l)
	case "ask":
		request.Method, info.Request, info.RequestURI = signal.Message, body.Service(a.text("for")), p.id(a.text("group"))
		if a.text("for") == "location" {
			info.Request, request.Location = "", &body.Location{Tracking: body.Tracking{RequestID: "r1"}}
		}
		p.stack.Send(p.target(), request, nil)
	case "call-with-keys":
		request = p.request(signal.Invite, a.words[0], a)
		l := p.newLine()
		request.Info.Keys, request.Media = groupKeys(), l.describe(a)
		l.session = p.stack.Invite(p.target(), request, l)
	case "fail-authentication":
		p.line.session.EndWith(signal.Because(body.AuthenticationFailed))
	default:
		return false
	}
	return true
}

func groupKeys() body.Keys {
	keyed, _ := body.XMLKeys{}.ParseInfo([]byte(`<mcpttinfo xmlns:k="urn:3gpp:ns:mcpttGKTP:1.0"><mcptt-Params><MKFC-GKTPs><k:GKTP id="7">0A1B</k:GKTP></MKFC-GKTPs></mcptt-Params></mcpttinfo>`))
	return keyed.Keys
}

var keyPayload = regexp.MustCompile(`id="(\w+)">(\w+)<`)

func describeServices(info *body.Info) string {
	flag := func(f body.Flag) string { return [...]string{"", "false", "true"}[f] }
	var kind body.SessionType
	if info.SessionType.OneToOne() {
		kind = info.SessionType
	}
	var keys string
	if match := keyPayload.FindStringSubmatch(string(info.Keys)); match != nil {
		keys = match[1] + ":" + match[2]
	}
	return labelled(
		"type", string(kind), "local-init", flag(info.LocalInit), "reason", string(info.ReleaseReason),
		"request", string(info.Request), "response", string(info.Response), "urgency", string(info.Urgency), "time", info.RequestedAt,
		"selected", flag(info.Selected), "called", flag(info.Called), "affiliation-required", flag(info.AffiliationRequired), "notify", flag(info.NotifyUser),
		"alias", info.Alias.Name(), "to-alias", flag(info.CallsAlias), "alert-area", flag(info.InAlertArea), "group-area", flag(info.InGroupArea),
		"undelivered", string(info.Undelivered), "keys", keys, "obstacle", map[bool]string{true: "true"}[info.Obstacle != "" && info.Undelivered == ""],
	)
}

// describeTracking returns "" for an emergency's position.
func describeTracking(l *body.Location) string {
	switch {
	case l.Configuration != nil:
		return fmt.Sprintf(" configuration interval=%v distance=%d", l.Configuration.Interval, l.Configuration.Distance)
	case l.RequestID != "":
		return " location-request"
	case l.Tracking == body.Tracking{}:
		return ""
	}
	return labelled("report", cmp.Or(l.TriggerID, "answer"), "north", strconv.Itoa(int(math.Round(l.Latitude*111_195/5))*5))
}

func describeAliases(aliases *body.Aliases) string {
	var words []string
	for _, alias := range aliases.List {
		words = append(words, strings.TrimSuffix(alias.ID.Name()+":"+string(alias.Status), ":"))
	}
	return " aliases=" + strings.Join(words, ",") + map[bool]string{true: " take-over"}[aliases.TakeOver]
}

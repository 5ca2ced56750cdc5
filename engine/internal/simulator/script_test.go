package simulator

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/engine/internal/transcript"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

func TestScripts(t *testing.T) {
	transcript.Run(t, "testdata", func(t *testing.T, text string) string { return play(t, text, func(*datagram) {}) })
}

// script is one run of a file in testdata.
type script struct {
	*world
	tap func(*datagram)
	out *strings.Builder
	// since is when the present command began.
	since time.Duration
	// quiet hides everything, and hidden names the kinds of line that are left out.
	quiet  bool
	hidden []string
	// last is the latest line, to which the same message to another host is added.
	last entry

	gateways []*gateway
	// current is the gateway that settings and new clients belong to.
	current *gateway
	cabs    []*cab
	phones  []*phone
	faults  faults
}

// entry is a line of a transcript: who sent what to whom.
type entry struct {
	head, tail string
	to         []string
}

func play(t *testing.T, text string, tap func(*datagram)) string {
	var out strings.Builder
	var s *script
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, " ") {
			continue
		}
		out.WriteString(line)
		if words := strings.Fields(line); len(words) == 0 || words[0] == "#" {
			continue
		} else if words[0] == "new" {
			s.finish()
			s = newScript(t, &out, tap)
			s.hidden = words[1:]
			continue
		}
		s.since = s.clock.Now()
		line, s.quiet = strings.CutPrefix(line, "given ")
		for command := range strings.SplitSeq(line, ";") {
			words := strings.Fields(command)
			s.do(words[0], arguments{t, words[1:]})
			s.run(0)
		}
		s.flush()
	}
	s.finish()
	return out.String()
}

func newScript(t *testing.T, out *strings.Builder, tap func(*datagram)) *script {
	s := &script{world: newWorld(t, 1), out: out, tap: tap}
	s.log, s.observe, s.fate = s.print, s.transcribe, s.faults.fate
	s.faults.seen = map[string]bool{}
	s.addGateway("gw", "example.org", "cab", "ann", "bob", "chief", "medic")
	return s
}

func (s *script) addGateway(name, domain string, users ...string) {
	s.current = &gateway{host: s.addHost(name), settings: newSettings(name, domain, users...)}
	s.current.isGateway = true
	s.current.settings.Floor.Idle.Sends = 1 // to keep transcripts short
	s.current.events = func(e report.Event) {
		s.printService(name, e)
		switch e.Kind {
		case report.CallEnded:
			s.print("%s ends the call on %s: %s", name, e.Group.Name(), e.Detail)
		case report.LinkUp, report.LinkDown, report.Split:
			s.print("%s reports %s on %s: %s", name, e.Kind, e.Group.Name(), e.Detail)
		}
	}
	s.gateways = append(s.gateways, s.current)
}

func (s *script) stamp() string {
	if elapsed := s.clock.Now() - s.since; elapsed > 0 {
		return fmt.Sprintf("    +%v ", elapsed)
	}
	return "    "
}

func (s *script) print(format string, args ...any) {
	if s.flush(); !s.quiet {
		s.out.WriteString(s.stamp() + fmt.Sprintf(format, args...) + "\n")
	}
}

func (s *script) flush() {
	if s.last.to != nil {
		s.out.WriteString(s.last.head + strings.Join(s.last.to, ",") + s.last.tail + "\n")
	}
	s.last = entry{}
}

func (s *script) transcribe(d *datagram, lost bool) {
	s.tap(d)
	text := s.faults.describe(d)
	to := "nobody"
	if d.dest != nil {
		to = d.dest.name
	}
	hidden := func(what string) bool { return slices.Contains(s.hidden, "-"+what) }
	if text == "" || s.quiet || hidden("handhelds") && (!d.sender.isGateway || d.dest != nil && !d.dest.isGateway) || hidden(to) || hidden(d.sender.name) || hidden([...]string{"sip", "floor", "voice"}[d.kind]) {
		return
	}
	if lost {
		text += " (lost)"
	}
	next := entry{head: s.stamp() + d.sender.name + " > ", tail: " " + text}
	if next.head != s.last.head || next.tail != s.last.tail {
		s.flush()
		s.last = next
	}
	s.last.to = append(s.last.to, to)
}

func (s *script) do(verb string, a arguments) {
	switch verb {
	case "gateway":
		s.chooseGateway(a)
	case "set":
		s.set(a.words[0], a)
	case "cabs":
		s.addCab(a)
	case "phones":
		for _, name := range a.words {
			s.phone(name).do("register", arguments{t: s.t})
			s.run(0)
		}
	case "edit":
		s.current.settings = cloneSettings(s.t, s.current.settings)
	case "remove":
		s.remove(a.words[0])
	case "apply":
		s.apply()
	case "wait":
		s.run(a.parseDuration(a.words[0]))
	case "status":
		s.status(a)
	case "heard":
		s.heard()
	case "lose", "rewrite", "cut", "mend", "delay":
		s.faults.add(verb, a)
	case "link", "peer", "nat", "forget", "member", "temporary", "merge", "split":
		s.federate(verb, a)
	case "domain", "allow", "alias", "area", "end", "locate", "request", "assign", "services":
		s.administer(verb, a)
	case "stall": // as in "stall 40s cab press ptt", before anything can answer the press
		s.do(a.words[1], arguments{s.t, a.words[2:]})
		s.cab(a.words[1]).leap(a.parseDuration(a.words[0]))
	case "crash", "boot", "stop", "move":
		for _, name := range a.words {
			s.power(verb, name)
		}
	default:
		if c := s.cab(verb); c != nil {
			c.do(func() { s.operate(c, a.words[0], arguments{s.t, a.words[1:]}) })
		} else {
			s.phone(verb).do(a.words[0], arguments{s.t, a.words[1:]})
		}
	}
}

func (s *script) gateway(name string) *gateway {
	return find(s.gateways, func(g *gateway) bool { return g.name == name })
}

func (s *script) cab(name string) *cab {
	return find(s.cabs, func(c *cab) bool { return c.name == name })
}

func find[T any](items []*T, matches func(*T) bool) *T {
	if i := slices.IndexFunc(items, matches); i >= 0 {
		return items[i]
	}
	return nil
}

// chooseGateway makes a gateway the current one. A new one takes its users.
func (s *script) chooseGateway(a arguments) {
	if s.current = s.gateway(a.words[0]); s.current == nil {
		s.addGateway(a.words[0], a.words[0]+".example.org", a.words[1:]...)
	}
}

// running boots the current gateway when its first client comes.
func (s *script) running() *gateway {
	if s.current.plane == nil {
		s.current.boot()
	}
	return s.current
}

func (s *script) userID(device string) settings.ID {
	id := settings.NewID(strings.TrimRight(device, "0123456789"), s.current.settings.Domain)
	if s.current.settings.User(id) == nil {
		s.t.Fatalf("%s is no command, and no user of %s", device, s.current.name)
	}
	return id
}

func (s *script) phone(name string) *phone {
	p := find(s.phones, func(p *phone) bool { return p.name == name })
	if p == nil {
		p = &phone{host: s.addHost(name), user: s.userID(name), server: s.running()}
		s.phones = append(s.phones, p)
		p.boot()
	}
	return p
}

// addCab starts a real client. The first on a gateway that is not yet running is
// that gateway's own cab.
func (s *script) addCab(a arguments) {
	g, name := s.current, a.words[0]
	c := &cab{host: s.addHost(name), server: g, settings: settings.DefaultCab(s.userID(name), g.settings.Groups[0].ID)}
	c.settings.Groups = append(c.settings.Groups, g.settings.Groups[1].ID)
	a.assign(reflect.ValueOf(&c.settings), g.settings.Domain)
	if a.has("nat") {
		c.nat = &translator{public: s.newAddress()}
	}
	if g.plane == nil {
		c.beside, g.settings.Cab = g.host, &c.settings
	}
	c.events = func(e report.Event) {
		s.printService(name, e)
		if e.Kind == report.TalkDenied || e.Kind == report.TalkRevoked || e.Kind == report.OwnEmergencyRefused {
			s.print("%s reports %s: %s", name, e.Kind, e.Detail)
		}
	}
	s.cabs = append(s.cabs, c)
	s.running()
	c.boot()
}

// set changes the settings of the gateway, a user, a group or group/member.
func (s *script) set(name string, a arguments) {
	g := s.current.settings
	groupName, memberName, _ := strings.Cut(name, "/")
	id := settings.NewID(groupName, g.Domain)
	switch {
	case name == "ports":
		s.current.ports = a.parseNumber(a.words[1])
	case name == "gateway":
		a.assign(reflect.ValueOf(g), g.Domain)
		if node := s.current.node; node != nil {
			s.current.do(func() { node.Reconfigure(*g) })
		}
	case g.User(id) != nil:
		a.assign(reflect.ValueOf(g.User(id)), g.Domain)
	case memberName == "":
		a.assign(reflect.ValueOf(g.Group(id)), g.Domain)
	case a.has("removed"):
		g.Group(id).Members = slices.DeleteFunc(g.Group(id).Members, func(m settings.Member) bool { return m.User.Name() == memberName })
	default:
		a.assign(reflect.ValueOf(g.Group(id).Member(s.userID(memberName))), g.Domain)
	}
}

func (s *script) operate(c *cab, verb string, a arguments) {
	var ids []settings.ID
	for _, word := range a.words {
		ids = append(ids, settings.NewID(word, c.server.settings.Domain))
	}
	var err error
	switch verb {
	case "press":
		c.node.Press(hal.ButtonName(a.words[0]))
	case "release":
		c.node.Release(hal.ButtonName(a.words[0]))
	case "tap":
		c.node.Press(hal.ButtonName(a.words[0]))
		c.node.Release(hal.ButtonName(a.words[0]))
	case "select":
		err = c.node.Select(ids[0])
	case "scan":
		err = c.node.SetScan(ids)
	case "volume":
		err = c.node.SetVolume(a.parseNumber(a.words[0]))
	case "card":
		c.node.SetCard(a.has("in"))
	case "fix":
		c.node.SetPosition(hal.Fix{Latitude: float64(a.parseNumber(a.words[0])), Longitude: float64(a.parseNumber(a.words[1]))})
	case "disk":
		c.diskDelay = a.parseDuration(a.words[0])
	default:
		if !s.serve(c, verb, a) {
			s.t.Fatalf("a cab cannot %s", verb)
		}
	}
	if err != nil {
		s.print("error: %v", err)
	}
}

func (s *script) power(verb, name string) {
	var h *host
	var actions map[string]func()
	if g := s.gateway(name); g != nil {
		h, actions = g.host, map[string]func(){"crash": g.crash, "boot": g.boot, "stop": func() { g.do(g.node.Close) }}
	} else if c := s.cab(name); c != nil {
		h, actions = c.host, map[string]func(){"crash": c.crash, "boot": c.boot, "stop": func() { c.do(c.node.Close) }}
	} else {
		p := s.phone(name)
		h, actions = p.host, map[string]func(){"crash": p.powerOff, "boot": p.boot}
	}
	actions["move"] = func() {
		if h.nat != nil {
			h.nat = &translator{public: s.newAddress()}
		} else {
			h.address = s.newAddress()
		}
	}
	actions[verb]()
}

func (s *script) status(a arguments) {
	for _, name := range a.words {
		if c := s.cab(name); c != nil {
			s.print("%s%s", name, describeCab(c.node.Snapshot(), c.voice.volume))
			continue
		}
		at := s.current
		if subject, place, found := strings.Cut(name, "@"); found {
			name, at = subject, s.gateway(place)
		}
		snapshot := at.node.Snapshot()
		for _, g := range snapshot.Groups {
			if g.ID.Name() == name {
				s.print("%s", describeGroup(g))
			}
		}
		for _, u := range snapshot.Users {
			if u.ID.Name() == name {
				s.print("%s devices=%d", name, len(u.Devices))
			}
		}
		if name == "open" {
			s.print("ports=%d relays=%d dialogs=%d", at.openPorts(), len(at.plane.relays), snapshot.Counters.OpenDialogs)
		}
	}
}

// heard prints, and forgets, how many voice packets of each talker were played.
func (s *script) heard() {
	for _, c := range s.cabs {
		if len(c.voice.heard) > 0 {
			s.print("%s heard%s", c.name, describeEar(c.voice.heard))
		}
	}
	for _, p := range s.phones {
		if len(p.heard) > 0 {
			s.print("%s heard%s", p.name, describeEar(p.heard))
		}
	}
}

func (s *script) finish() {
	if s != nil {
		s.quiet = true
		closeAll(s.world, s.gateways, s.cabs)
	}
}

// closeAll stops every node that runs, and checks that nothing outlives it.
func closeAll(w *world, gateways []*gateway, cabs []*cab) {
	var hosts []*host
	for _, c := range cabs {
		if c.node != nil {
			c.do(c.node.Close)
			hosts = append(hosts, c.host)
		}
	}
	for _, g := range gateways {
		if g.node != nil {
			g.do(g.node.Close)
			hosts = append(hosts, g.host)
		}
	}
	w.run(10 * time.Minute)
	for _, h := range hosts {
		if h.clock.Pending() > 0 || h.openPorts() > 0 {
			w.t.Errorf("%s still has %d timers and %d ports after Close", h.name, h.clock.Pending(), h.openPorts())
		}
	}
}

package simulator

import (
	"flag"
	"fmt"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"edged/engine/report"
	"edged/engine/settings"
)

var (
	seeds     = flag.Uint64("seeds", 300, "how many fleets TestFleet runs")
	firstSeed = flag.Uint64("seed", 1, "the first of them")
	keepGoing = flag.Bool("keep-going", false, "name every seed that fails, with no transcript")
)

// TestFleet runs a station, vehicles, cabs, handhelds and radios from a seed,
// through random presses and faults. The faults then stop, and all must come right.
func TestFleet(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(800))
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		switch broken := runFleet(t, seed, nil); {
		case broken == "":
		case *keepGoing:
			fmt.Printf("seed %d: %s\n", seed, broken)
			t.Fail()
		default:
			var story strings.Builder
			runFleet(t, seed, &story)
			t.Fatalf("\n%s\nseed %d: %s\nRun it again with -run 'TestFleet$' -seeds 1 -seed %[2]d", &story, seed, broken)
		}
	}
}

func TestASeedAlwaysTellsTheSameStory(t *testing.T) {
	for seed := range uint64(5) {
		var first, second strings.Builder
		runFleet(t, seed, &first)
		runFleet(t, seed, &second)
		if first.Len() == 0 || first.String() != second.String() {
			t.Errorf("seed %d told a story of %d bytes, and then another of %d", seed, first.Len(), second.Len())
		}
	}
}

// runFleet returns the first promise that was broken, or "". It writes every
// message and event to story, if there is one.
func runFleet(t *testing.T, seed uint64, story *strings.Builder) (broken string) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case brokenPromise:
			broken = string(cause)
		default:
			broken = fmt.Sprintf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	f := newFleet(stopAtFirst{t}, seed, story)
	f.storm()
	f.calm()
	closeAll(f.world, f.gateways, f.cabs)
	return ""
}

type brokenPromise string

// stopAtFirst ends one seed at its first complaint, and not the whole test.
type stopAtFirst struct{ testing.TB }

func (stopAtFirst) Errorf(format string, args ...any) {
	panic(brokenPromise(fmt.Sprintf(format, args...)))
}
func (s stopAtFirst) Fatalf(format string, args ...any) { s.Errorf(format, args...) }
func (s stopAtFirst) Fatal(args ...any)                 { s.Errorf("%s", fmt.Sprint(args...)) }

// Each gateway has three users, in this order. The guest is in no group but
// staging. The hand is a handheld, or a donor radio.
const (
	cabUser = iota
	handUser
	guestUser
	usersEach
)

type fleet struct {
	*world
	gateways []*gateway
	cabs     []*cab
	// loss and jitter are those of the network until it calms down.
	loss   float64
	jitter time.Duration
	cuts   map[*host]bool
	// merged says that the station's guest has had a right to hear fire, and be heard.
	merged bool
	// expelled are those who were taken out of fire, and when.
	expelled map[*cab]time.Duration
	// refused have been told that their alert was refused, since they were not in fire.
	refused map[string]bool
	// floors are those that a client's own gateway has granted it, each with the
	// seconds for which the client has sent nothing.
	floors map[grant]int
	// crowded is for how many seconds fire has had too many talkers.
	crowded int
	story   *strings.Builder
}

type grant struct {
	gateway     string
	group, user settings.ID
}

func newFleet(t testing.TB, seed uint64, story *strings.Builder) *fleet {
	f := &fleet{
		world: newWorld(t, seed), story: story,
		cuts: map[*host]bool{}, expelled: map[*cab]time.Duration{}, refused: map[string]bool{}, floors: map[grant]int{},
	}
	f.loss, f.jitter = pick(f, 0, 0.02, 0.1), pick(f, 0, 20*time.Millisecond, 150*time.Millisecond)
	f.fate = f.carry
	if story != nil {
		f.tellMessages()
	}
	mode := pick(f, settings.SingleTalker, settings.SingleTalker, settings.DualFloor, settings.CutIn, settings.MultiTalker)
	f.tell("the floor is %v; the network loses %v, with a jitter of %v", mode, f.loss, f.jitter)
	for _, name := range []string{"station", "engine", "tender"}[:1+f.random.IntN(3)] {
		g := &gateway{host: f.addHost(name), settings: newSettings(name, "example.org", name+"-cab", name+"-hand", name+"-guest")}
		g.isGateway, g.events = true, f.listen(name)
		fire := &g.settings.Groups[0]
		fire.Members, fire.FloorMode, g.settings.Users[guestUser].Affiliate = fire.Members[:guestUser], mode, nil
		f.gateways = append(f.gateways, g)
	}
	f.connect()
	for _, g := range f.gateways {
		f.addClients(g)
		g.boot()
	}
	for _, c := range f.cabs {
		c.boot()
	}
	return f
}

func (f *fleet) addClients(g *gateway) {
	for i, user := range g.settings.Users {
		c := &cab{host: f.addHost(user.ID.Name()), server: g, settings: settings.DefaultCab(user.ID, g.settings.Groups[i/guestUser].ID)}
		c.events, c.settings.PreEstablished = f.listen(c.name), f.chance(0.3)
		if i == cabUser {
			c.beside, g.settings.Cab = g.host, &c.settings
		} else if c.knows = g.settings; i == handUser && f.chance(0.3) {
			f.tell("%s is a donor radio", c.name)
			c.radio = new(transmitter)
		}
		f.cabs = append(f.cabs, c)
	}
}

// connect links the vehicles to the station, from behind NATs or to each other too.
func (f *fleet) connect() {
	vehicles, scene := f.gateways[1:], f.chance(0.5)
	for _, v := range vehicles {
		if !scene {
			v.nat = &translator{public: f.newAddress()}
		}
		v.link(f.gateways[0])
	}
	if scene && len(vehicles) == 2 {
		vehicles[0].link(vehicles[1])
		vehicles[1].link(vehicles[0])
	}
}

func pick[T any](f *fleet, choices ...T) T { return choices[f.random.IntN(len(choices))] }

func (f *fleet) chance(p float64) bool { return f.random.Float64() < p }

func (f *fleet) tell(format string, args ...any) {
	if f.story != nil {
		fmt.Fprintf(f.story, "%10.3f %s\n", f.clock.Now().Seconds(), fmt.Sprintf(format, args...))
	}
}

func (f *fleet) tellMessages() {
	described := &faults{seen: map[string]bool{}}
	f.observe = func(d *datagram, lost bool) {
		if text := described.describe(d); text != "" && d.dest != nil {
			f.tell("    %s > %s %s%s", d.sender.name, d.dest.name, text, map[bool]string{true: " (lost)"}[lost])
		}
	}
}

func (f *fleet) listen(name string) func(report.Event) {
	return func(e report.Event) {
		switch {
		case e.Kind == report.OwnEmergencyRefused && strings.HasPrefix(e.Detail, "the alert got 403 (116"):
			f.refused[name] = true
		case e.Kind == report.FloorGranted && strings.HasPrefix(e.User.Name(), name+"-"):
			f.floors[grant{name, e.Group, e.User}] = 0
		case e.Kind == report.FloorReleased:
			delete(f.floors, grant{name, e.Group, e.User})
		}
		if f.story != nil {
			f.tell("  %s: %s %s %s %s", name, e.Kind, e.User.Name(), e.Group.Name(), e.Detail)
		}
	}
}

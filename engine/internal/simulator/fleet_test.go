package simulator

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

var (
	seeds     = flag.Uint64("seeds", 40, "how many fleets TestFleet runs")
	firstSeed = flag.Uint64("seed", 1, "the first of them")
)

// TestFleet runs a station, vehicles, cabs and handhelds from a seed, through
// random presses and faults. The faults then stop, and all must come right.
func TestFleet(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*seeds && !t.Failed(); seed++ {
		runFleet(t, seed)
	}
}

func TestALegThatTalksAndWaitsStartsNoStormOfRequests(t *testing.T) { runFleet(t, 151) }

func runFleet(t *testing.T, seed uint64) {
	t.Helper()
	f := newFleet(t, seed)
	f.storm()
	f.calm()
	closeAll(f.world, f.gateways, f.cabs)
	if t.Failed() {
		t.Logf("%s\nRun it again with -run TestFleet -seeds 1 -seed %d", strings.Join(f.story, "\n"), seed)
	}
}

type fleet struct {
	*world
	gateways []*gateway
	cabs     []*cab
	// loss and jitter are those of the network until it calms down.
	loss   float64
	jitter time.Duration
	cuts   map[*host]bool
	// story is what is printed after a failure.
	story []string
}

func newFleet(t *testing.T, seed uint64) *fleet {
	f := &fleet{world: newWorld(t, seed), cuts: map[*host]bool{}}
	f.loss, f.jitter = pick(f, 0, 0.02, 0.1), pick(f, 0, 20*time.Millisecond, 150*time.Millisecond)
	f.fate = f.carry
	if *seeds == 1 {
		described := &faults{seen: map[string]bool{}}
		f.observe = func(d *datagram, lost bool) {
			if text := described.describe(d); text != "" && d.dest != nil {
				f.tell("    %s > %s %s%s", d.sender.name, d.dest.name, text, map[bool]string{true: " (lost)"}[lost])
			}
		}
	}
	mode := pick(f, settings.SingleTalker, settings.SingleTalker, settings.DualFloor, settings.CutIn, settings.MultiTalker)
	for _, name := range []string{"station", "engine", "tender"}[:1+f.random.IntN(3)] {
		g := &gateway{host: f.addHost(name), settings: newSettings(name, "example.org", name+"-cab", name+"-hand", name+"-guest")}
		g.isGateway, g.events = true, f.listen(name)
		// The guest is in no group but staging, and must never hear another.
		fire := &g.settings.Groups[0]
		fire.Members, fire.FloorMode, g.settings.Users[2].Affiliate = fire.Members[:2], mode, nil
		f.gateways = append(f.gateways, g)
	}
	f.connect()
	for _, g := range f.gateways {
		for i, user := range g.settings.Users {
			c := &cab{host: f.addHost(user.ID.Name()), server: g, settings: settings.DefaultCab(user.ID, g.settings.Groups[i/2].ID)}
			c.events, c.settings.PreEstablished = f.listen(c.name), f.chance(0.3)
			if i == 0 {
				c.beside, g.settings.Cab = g.host, &c.settings
			}
			f.cabs = append(f.cabs, c)
		}
		g.boot()
	}
	for _, c := range f.cabs {
		c.boot()
	}
	return f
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
	f.story = append(f.story, fmt.Sprintf("%10.3f ", f.clock.Now().Seconds())+fmt.Sprintf(format, args...))
}

func (f *fleet) listen(name string) func(report.Event) {
	return func(e report.Event) {
		f.tell("  %s: %s %s %s %s", name, e.Kind, e.User.Name(), e.Group.Name(), e.Detail)
	}
}

// carry loses, repeats and reorders. A gateway that is cut off still reaches its own clients.
func (f *fleet) carry(d *datagram) (delays []time.Duration) {
	backhaul := d.sender.isGateway && d.dest.isGateway
	for _, h := range []*host{d.sender, d.dest} {
		if f.cuts[h] && (backhaul || !h.isGateway) {
			return nil
		}
	}
	for range pick(f, 1, 1, 1, 1, 1, 1, 1, 2) {
		if !f.chance(f.loss) && (f.loss > 0 || len(delays) == 0) {
			delays = append(delays, time.Millisecond+time.Duration(f.random.Int64N(int64(f.jitter)+1)))
		}
	}
	return delays
}

func (f *fleet) press(c *cab, button hal.ButtonName, down bool) {
	if c.node != nil && down {
		c.do(func() { c.node.Press(button) })
	} else if c.node != nil {
		c.do(func() { c.node.Release(button) })
	}
}

func (f *fleet) storm() {
	for range 60 {
		f.act(pick(f, f.cabs...), pick(f, f.gateways...))
		f.run(pick(f, 0, 30*time.Millisecond, 300*time.Millisecond, 1200*time.Millisecond, 4*time.Second, 12*time.Second))
		f.checkAlways()
	}
}

func (f *fleet) act(c *cab, g *gateway) {
	switch n := f.random.IntN(100); {
	case n < 4:
		f.tell("%s gets new settings", g.name)
		g.settings = cloneSettings(f.t, g.settings)
		g.settings.Groups[0].QueueLimit, g.settings.Users[1].Priority = f.random.IntN(3), uint8(f.random.IntN(3))
		g.apply(f.cabs)
	case n < 50:
		f.press(c, hal.PTT, f.chance(0.5))
	case n < 70:
		f.press(c, pick(f, hal.Emergency, hal.Cancel, hal.Peril), f.chance(0.5))
	case n < 82:
		h := pick(f, c.host, g.host)
		f.cuts[h] = !f.cuts[h]
		f.tell("%s is cut off: %v", h.name, f.cuts[h])
	case n < 86 && g.nat != nil:
		f.tell("%s gets a new address", g.name)
		g.nat = &translator{public: f.newAddress()}
	case n < 90 && c.beside == nil:
		f.tell("%s restarts", c.name)
		c.boot()
	case n < 93:
		f.tell("%s restarts", g.name)
		g.boot()
		find(f.cabs, func(c *cab) bool { return c.beside == g.host }).boot()
	case n < 97:
		station := f.gateways[0]
		f.tell("the station merges")
		station.do(func() {
			station.node.Merge("all", []settings.ID{station.settings.Groups[0].ID, station.settings.Groups[1].ID}, func(report.Group, error) {})
		})
	default:
		f.split()
	}
}

func (f *fleet) split() {
	station := f.gateways[0]
	f.tell("the station splits")
	station.do(func() { _ = station.node.Split(settings.NewID("all", station.settings.Domain)) })
}

func (c *cab) inFire() bool { return !strings.HasSuffix(c.name, "guest") }

func (f *fleet) checkAlways() {
	for _, g := range f.gateways {
		limit := map[settings.FloorMode]int{settings.DualFloor: 2, settings.MultiTalker: 2}[g.settings.Groups[0].FloorMode]
		for _, group := range g.node.Snapshot().Groups {
			decides := group.MergedInto == "" && (group.Link == nil || !group.Link.Up)
			if decides && group.Call != nil && len(group.Call.Talkers) > max(limit, 1) {
				f.t.Errorf("%s has the talkers %v", g.name, group.Call.Talkers)
			}
		}
	}
	// The station's staging is heard in fire while the two are merged.
	for _, c := range f.cabs[3:] {
		for talker := range c.voice.heard {
			if !c.inFire() || strings.HasSuffix(talker, "guest") && talker != "station-guest" {
				f.t.Errorf("%s heard %s, who is in another group", c.name, talker)
			}
		}
	}
}

func (f *fleet) calm() {
	f.tell("the faults stop")
	f.loss, f.jitter = 0, 0
	clear(f.cuts)
	for _, c := range f.cabs {
		for _, button := range hal.ButtonNames() {
			f.press(c, button, false)
		}
	}
	f.run(2 * time.Minute)
	f.checkAlertsReachedAll()
	for _, c := range f.cabs {
		if c.node.Snapshot().Emergency.Set {
			f.press(c, hal.Cancel, true)
		}
	}
	f.run(time.Minute)
	f.split()
	f.run(11 * time.Minute) // TNG2 ends what the split has left of another group's
	f.checkAtRest()
	for _, c := range f.cabs {
		if c.inFire() {
			f.checkHeardByAll(c)
		}
	}
}

func (f *fleet) checkAlertsReachedAll() {
	for _, raiser := range f.cabs {
		own := raiser.node.Snapshot()
		if !own.Emergency.Set || !raiser.inFire() {
			continue
		}
		for _, c := range f.cabs {
			if c != raiser && c.inFire() && !slices.Contains(c.node.Snapshot().Groups[0].Alerts, own.User) {
				f.t.Errorf("%s lacks the alert of %s", c.name, raiser.name)
			}
		}
	}
}

func (f *fleet) checkAtRest() {
	for _, c := range f.cabs {
		state := c.node.Snapshot()
		if !state.Ready || state.Talk != report.NotTalking || len(state.Hearing) > 0 || state.Emergency.Set || state.Groups[0].LocalOnly ||
			state.Groups[0].MEG != report.NoEmergency || c.inFire() && slices.ContainsFunc(state.Groups[0].Alerts, isInFire) {
			f.t.Errorf("%s is not at rest:%s", c.name, describeCab(state, 0))
		}
	}
	for _, g := range f.gateways {
		if fire := g.node.Snapshot().Groups[0]; fire.Call != nil || fire.Urgency != report.Routine || fire.Link != nil && !fire.Link.Up {
			f.t.Errorf("%s is not at rest: %s", g.name, describeGroup(fire))
		}
	}
}

func isInFire(user settings.ID) bool { return !strings.HasSuffix(user.Name(), "guest") }

func (f *fleet) checkHeardByAll(talker *cab) {
	const packets = 10
	for _, c := range f.cabs {
		clear(c.voice.heard)
	}
	f.press(talker, hal.PTT, true)
	f.run(time.Second + time.Millisecond)
	f.press(talker, hal.PTT, false)
	f.run(2 * time.Second)
	for _, c := range f.cabs {
		want := 0
		if c != talker && c.inFire() {
			want = packets
		}
		if got := c.voice.heard[talker.name]; got != want {
			f.t.Errorf("%s heard %d packets of %s, want %d", c.name, got, talker.name, want)
		}
	}
}

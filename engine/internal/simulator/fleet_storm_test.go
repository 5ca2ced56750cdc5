package simulator

import (
	"maps"
	"slices"
	"time"

	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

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

// storm is short more often than long, since a short story is the easier to read.
func (f *fleet) storm() {
	for range pick(f, 10, 15, 20, 30, 60) {
		f.act(pick(f, f.cabs...), pick(f, f.gateways...))
		f.watch(pick(f, 0, 30*time.Millisecond, 300*time.Millisecond, 1200*time.Millisecond, 4*time.Second, 12*time.Second))
	}
}

func (f *fleet) act(c *cab, g *gateway) {
	switch n := f.random.IntN(100); {
	case n < 44:
		f.press(c, hal.PTT, f.chance(0.6))
	case n < 62:
		f.press(c, pick(f, hal.Emergency, hal.Cancel, hal.Peril), f.chance(0.6))
	case n < 73:
		h := pick(f, c.host, g.host)
		f.cuts[h] = !f.cuts[h]
		f.tell("%s is cut off: %v", h.name, f.cuts[h])
	case n < 76:
		f.readdress(g)
	case n < 79:
		f.restartClient(c)
	case n < 84:
		f.cyclePower(g)
	case n < 87:
		f.jumpClock(c.server)
	case n < 90:
		f.reconfigure(g, func(next *settings.Gateway) {
			next.Groups[0].QueueLimit, next.Users[handUser].Priority = f.random.IntN(3), uint8(f.random.IntN(3))
		})
	case n < 93:
		f.expelOrReadmit(f.client(g, handUser))
	case n < 97:
		f.merge()
	default:
		f.split()
	}
}

func (f *fleet) client(g *gateway, user int) *cab {
	return f.cabs[slices.Index(f.gateways, g)*usersEach+user]
}

func (f *fleet) press(c *cab, button hal.ButtonName, down bool) {
	switch {
	case c.node == nil:
	case down:
		f.tell("%s presses %s", c.name, button)
		c.do(func() { c.node.Press(button) })
	default:
		f.tell("%s releases %s", c.name, button)
		c.do(func() { c.node.Release(button) })
	}
}

func (f *fleet) readdress(g *gateway) {
	if g.nat != nil {
		f.tell("%s gets a new address", g.name)
		g.nat = &translator{public: f.newAddress()}
	}
}

func (f *fleet) restartClient(c *cab) {
	if c.beside == nil {
		f.tell("%s restarts", c.name)
		c.boot()
	}
}

// cyclePower restarts a gateway with its cab, or leaves them off until their next turn.
func (f *fleet) cyclePower(g *gateway) {
	maps.DeleteFunc(f.floors, func(held grant, _ int) bool { return held.gateway == g.name })
	if g.node == nil || f.chance(0.6) {
		f.boot(g)
		return
	}
	f.tell("%s loses its power", g.name)
	g.crash()
	f.client(g, cabUser).crash()
}

func (f *fleet) boot(g *gateway) {
	f.tell("%s starts", g.name)
	g.boot()
	f.client(g, cabUser).boot()
}

// jumpClock moves the wall clock, which dates what is on a gateway's disk, or the
// timers' clock, as a process that was stopped for a while finds it.
func (f *fleet) jumpClock(g *gateway) {
	c := f.client(g, cabUser)
	if f.chance(0.5) {
		jump := pick(f, -56*365*24*time.Hour, -time.Hour, time.Hour, 56*365*24*time.Hour)
		f.tell("the wall clock of %s jumps by %v", g.name, jump)
		g.disk.jump, c.disk.jump = jump, jump
		return
	}
	leap := pick(f, 700*time.Millisecond, 5*time.Second, 40*time.Second)
	f.tell("the timers of %s leap by %v", g.name, leap)
	g.leap(leap)
	c.leap(leap)
}

// reconfigure changes a gateway's settings, which its own cab shares, unless an
// emergency stands in the way.
func (f *fleet) reconfigure(g *gateway, change func(*settings.Gateway)) (done bool) {
	if g.node == nil {
		return false
	}
	was := g.settings
	g.settings = cloneSettings(f.t, was)
	change(g.settings)
	if obstacle := g.apply([]*cab{f.client(g, cabUser)}); obstacle != "" {
		f.tell("%s keeps its settings, for %s", g.name, obstacle)
		g.settings = was
		return false
	}
	f.tell("%s has new settings", g.name)
	return true
}

func (f *fleet) expelOrReadmit(c *cab) {
	if _, out := f.expelled[c]; out {
		f.readmit(c)
	} else if f.reconfigure(c.server, func(next *settings.Gateway) { next.Groups[0].Members = next.Groups[0].Members[:handUser] }) {
		f.tell("%s is no longer in fire", c.name)
		f.expelled[c] = f.clock.Now()
	}
}

func (f *fleet) readmit(c *cab) {
	if f.reconfigure(c.server, func(next *settings.Gateway) {
		next.Groups[0].Members = append(next.Groups[0].Members, settings.DefaultMember(&next.Users[handUser]))
	}) {
		f.tell("%s is in fire again", c.name)
		delete(f.expelled, c)
	}
}

func (f *fleet) merge() {
	if station := f.gateways[0]; station.node != nil {
		f.tell("the station merges")
		f.merged = true
		station.do(func() {
			station.node.Merge("all", []settings.ID{station.settings.Groups[0].ID, station.settings.Groups[1].ID}, func(report.Group, error) {})
		})
	}
}

func (f *fleet) split() {
	if station := f.gateways[0]; station.node != nil {
		f.tell("the station splits")
		station.do(func() { _ = station.node.Split(settings.NewID("all", station.settings.Domain)) })
	}
}

func (f *fleet) mend() {
	f.tell("the faults stop")
	f.loss, f.jitter = 0, 0
	clear(f.cuts)
	for _, g := range f.gateways {
		if g.node == nil {
			f.boot(g)
		}
	}
	for _, c := range f.cabs {
		if _, out := f.expelled[c]; out {
			f.readmit(c)
		}
	}
}

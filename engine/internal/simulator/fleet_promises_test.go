package simulator

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

const (
	// settling is for how many seconds a connected call may have a talker too many.
	settling = 6
	// patience is for how many seconds a floor may be held in silence: T1, once more
	// if the grant was lost, and once more after a hand-over.
	patience = 12
	// inFlight is how many of a talker's packets may be on three hops of an old path,
	// and so come back to it, when its gateway changes peers.
	inFlight = 4
	// recovery is how long a mended fleet has to spread its alerts: each client
	// renews its registration in a minute.
	recovery = 2 * time.Minute
	// lastTimer is TNG2 and a minute. It ends what a split has left of another
	// group's emergency.
	lastTimer = 11 * time.Minute
)

// watch lets time pass, and checks each second what must always hold.
func (f *fleet) watch(d time.Duration) {
	for ; d >= time.Second; d -= time.Second {
		f.run(time.Second)
		f.checkTalkers()
		f.checkFloors()
		f.checkEars()
	}
	f.run(d)
	f.checkEars()
}

func (c *cab) inFire() bool { return isInFire(c.settings.User) }

func isInFire(user settings.ID) bool { return !strings.HasSuffix(user.Name(), "guest") }

// checkTalkers counts the clients who are sending with their own gateway's leave,
// while all the gateways are one.
func (f *fleet) checkTalkers() {
	allowed := 1
	if mode := f.gateways[0].settings.Groups[0].FloorMode; mode == settings.DualFloor || mode == settings.MultiTalker {
		allowed = 2
	}
	var talkers []settings.ID
	for _, c := range f.cabs {
		if c.node != nil && c.inFire() && c.voice.line != nil {
			talkers = append(talkers, c.settings.User)
		}
	}
	if len(talkers) > allowed {
		talkers = f.withTheFloor(talkers)
	}
	if f.crowded++; len(talkers) <= allowed {
		f.crowded = 0
	} else if f.crowded > settling {
		f.t.Errorf("too many talkers: %s", nameList(talkers))
	}
}

// withTheFloor returns nobody while a link is down.
func (f *fleet) withTheFloor(senders []settings.ID) (talkers []settings.ID) {
	for _, g := range f.gateways {
		if g.node == nil || f.cuts[g.host] {
			return nil
		}
		fire := g.node.Snapshot().Groups[0]
		if fire.Link != nil && !fire.Link.Up {
			return nil
		}
		for _, user := range senders {
			if g.settings.User(user) != nil && fire.Call != nil && slices.Contains(fire.Call.Talkers, user) {
				talkers = append(talkers, user)
			}
		}
	}
	return talkers
}

func (f *fleet) checkFloors() {
	for held := range f.floors {
		c := find(f.cabs, func(c *cab) bool { return c.settings.User == held.user })
		if f.floors[held]++; c.node != nil && c.voice.line != nil && (c.beside != nil || !f.cuts[c.host]) {
			f.floors[held] = 0
		} else if f.floors[held] > patience {
			f.t.Errorf("a floor is stuck: %s holds %s in silence", c.name, held.group.Name())
		}
	}
}

func (f *fleet) checkEars() {
	for _, c := range f.cabs {
		since, out := f.expelled[c]
		// What was on its way may still arrive.
		out = out && f.clock.Now() > since+2*time.Second
		for talker, packets := range c.voice.heard {
			switch {
			case talker == c.name && packets > inFlight:
				f.t.Errorf("an echo: %s heard itself", c.name)
			case talker != c.name && (out || !f.hearsFire(c.name) || !f.hearsFire(talker)):
				f.t.Errorf("outside the group: %s heard %s", c.name, talker)
			}
		}
		clear(c.voice.heard)
	}
}

// hearsFire counts the station's staging as fire once the two have been merged.
func (f *fleet) hearsFire(name string) bool {
	return !strings.HasSuffix(name, "guest") || name == "station-guest" && f.merged
}

// calm stops the faults while buttons are still held, and then lets those go.
func (f *fleet) calm() {
	f.mend()
	f.watch(pick(f, 0, 10*time.Second))
	for _, c := range f.cabs {
		for _, button := range hal.ButtonNames() {
			c.do(func() { c.node.Release(button) })
		}
	}
	f.await(recovery, f.missingAlert)
	f.await(recovery, f.unready)
	f.await(recovery, f.absentFromEmergency)
	f.await(recovery, f.unawareOfEmergency)
	f.split()
	f.await(lastTimer, func() string {
		f.cancelEmergencies()
		return f.unrest()
	})
	// What has come to rest must stay so.
	f.watch(pick(f, time.Minute, time.Minute, time.Minute, lastTimer))
	f.await(0, f.unrest)
	for _, c := range f.cabs {
		if c.inFire() {
			f.checkHeardByAll(c)
		}
	}
}

// await fails if there is still a complaint when the time is up.
func (f *fleet) await(limit time.Duration, complaint func() string) {
	const step = 10 * time.Second
	f.watch(min(limit, step))
	for waited := step; complaint() != ""; waited += step {
		if waited >= limit {
			f.t.Errorf("%s", complaint())
		}
		f.watch(step)
	}
}

func (f *fleet) cancelEmergencies() {
	for _, c := range f.cabs {
		c.do(func() { c.node.Release(hal.Cancel) })
		if c.node.Snapshot().Emergency.Set {
			f.press(c, hal.Cancel, true)
		}
	}
}

func (f *fleet) missingAlert() string {
	for _, raiser := range f.cabs {
		own := raiser.node.Snapshot()
		if !own.Emergency.Set || !raiser.inFire() || f.refused[raiser.name] {
			continue
		}
		for _, c := range f.cabs {
			if c != raiser && c.inFire() && !slices.Contains(c.node.Snapshot().Groups[0].Alerts, own.User) {
				return fmt.Sprintf("an emergency is lost: %s lacks the alert of %s", c.name, raiser.name)
			}
		}
	}
	return ""
}

// absentFromEmergency names a member who is not in an emergency call, by its
// gateway's account or by its own.
func (f *fleet) absentFromEmergency() string {
	for _, c := range f.cabs {
		fire := c.server.node.Snapshot().Groups[0]
		if c.inFire() && fire.Urgency == report.Emergency && fire.Call != nil &&
			(!slices.Contains(fire.Call.Participants, c.settings.User) || !c.node.Snapshot().Groups[0].InCall) {
			return fmt.Sprintf("an emergency call lacks %s: %s", c.name, describeGroup(fire))
		}
	}
	return ""
}

// unawareOfEmergency names a member who does not know of an emergency that its
// raiser has been granted.
func (f *fleet) unawareOfEmergency() string {
	for _, raiser := range f.cabs {
		if !raiser.inFire() || raiser.node.Snapshot().Groups[0].MEGC != report.EmergencyGranted {
			continue
		}
		for _, c := range f.cabs {
			if c.inFire() && c.node.Snapshot().Groups[0].MEG != report.InProgress {
				return fmt.Sprintf("an emergency is lost: %s does not know of the call of %s", c.name, raiser.name)
			}
		}
	}
	return ""
}

// unready names a client that its gateway does not know.
func (f *fleet) unready() string {
	for _, g := range f.gateways {
		for _, user := range g.node.Snapshot().Users {
			if len(user.Devices) == 0 {
				return fmt.Sprintf("not at rest: %s has not registered", user.ID.Name())
			}
		}
	}
	return ""
}

func (f *fleet) unrest() string {
	for _, c := range f.cabs {
		state := c.node.Snapshot()
		if !state.Ready || state.Talk != report.NotTalking || len(state.Hearing) > 0 || state.Emergency.Set || state.Groups[0].LocalOnly ||
			state.Groups[0].MEG != report.NoEmergency ||
			c.inFire() && (state.Groups[0].MIG != report.NoPeril || slices.ContainsFunc(state.Groups[0].Alerts, isInFire)) {
			return fmt.Sprintf("not at rest: %s%s", c.name, describeCab(state, 0))
		}
		if c.radio != nil && c.radio.keyed {
			return fmt.Sprintf("a key line is stuck: %s", c.name)
		}
	}
	for _, g := range f.gateways {
		if fire := g.node.Snapshot().Groups[0]; fire.Call != nil || fire.Urgency != report.Routine || fire.Link != nil && !fire.Link.Up {
			return fmt.Sprintf("not at rest: %s %s", g.name, describeGroup(fire))
		}
	}
	return ""
}

func (f *fleet) checkHeardByAll(talker *cab) {
	const packets = 10
	f.press(talker, hal.PTT, true)
	f.run(time.Second + time.Millisecond)
	for _, c := range f.cabs {
		if c != talker && c.radio != nil && !c.radio.keyed {
			f.t.Errorf("not heard: %s is not keyed for %s", c.name, talker.name)
		}
	}
	f.press(talker, hal.PTT, false)
	f.run(2 * time.Second)
	for _, c := range f.cabs {
		want := 0
		if c != talker && c.inFire() {
			want = packets
		}
		if got := c.voice.heard[talker.name]; got != want {
			f.t.Errorf("not heard: %s had %d packets of %s, want %d", c.name, got, talker.name, want)
		}
		if c.radio != nil && c.radio.keyed {
			f.t.Errorf("a key line is stuck: %s", c.name)
		}
		clear(c.voice.heard)
	}
}

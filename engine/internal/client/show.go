package client

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"edged/engine/internal/route"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// emergencyVolume is the least volume during an emergency, an alert or imminent peril.
const emergencyVolume = 8

// shown is what the crew has last been given to see and hear.
type shown struct {
	ready  bool
	volume int
	lamps  map[hal.LampName]report.Pattern
	// speaker is the call that has the speaker, and talkers are its talkers.
	speaker *call
	talkers []settings.ID
}

func (c *Client) show() {
	if ready := c.ready(); ready != c.shown.ready {
		c.shown.ready = ready
		c.emit(map[bool]report.Kind{true: report.Ready, false: report.NotReady}[ready], c.talkGroup(), "")
	}
	c.showVolume()
	c.chooseSpeaker()
	for _, name := range hal.LampNames() {
		if pattern := cmp.Or(c.privatePattern(name), c.pattern(name)); pattern != c.shown.lamps[name] {
			c.shown.lamps[name] = pattern
			c.SetLamp(name, pattern)
		}
	}
}

// ready also waits for a chat group to be joined, since it is not heard before.
func (c *Client) ready() bool {
	g := c.talkGroup()
	joining := g.Type == settings.Chat && g.call != nil && !g.call.up || c.standby != nil && !c.standby.connected
	return c.cardRuns && c.isAffiliated(g) && (c.shown.ready || !joining)
}

// sound plays a tone, unless that would give away a silent emergency.
func (c *Client) sound(tone route.Tone) {
	if !c.silent() && !c.closed {
		c.Voice.Play(tone)
	}
}

func (c *Client) showVolume() {
	volume := c.volume
	if c.alarmed() || c.engaged() && c.private.states.Urgent() {
		volume = max(volume, emergencyVolume)
	}
	if volume != c.shown.volume {
		c.shown.volume = volume
		c.Voice.SetVolume(volume)
	}
}

// rank orders calls for the speaker: by urgency, then the one that the crew is
// talking on, then the group's priority, then the one that a press would go to.
func (c *Client) rank(k *call) int {
	g := k.group
	rank := map[report.Urgency]int{report.ImminentPeril: 1, report.Emergency: 2}[g.states.Urgency()]<<10 | int(g.Priority)<<1
	if c.talksOn(g) {
		rank |= 1 << 9
	}
	if g == c.talkGroup() {
		rank |= 1
	}
	return rank
}

// chooseSpeaker gives the speaker to the best call with a talker. A call that
// would take it away is left audible, so that its first syllable need not wait
// for the loop.
func (c *Client) chooseSpeaker() {
	var candidates []*call
	var best *call
	for _, g := range c.groups {
		k := g.call
		private := c.engaged() && c.private.state == report.InCall
		if k == nil || c.silent() || (private || !c.listensTo(g)) && g.states.Urgency() == report.Routine {
			continue
		}
		candidates = append(candidates, k)
		active := len(k.floor.Talkers()) > 0 || c.talksOn(g)
		if active && (best == nil || c.rank(k) > c.rank(best) || c.rank(k) == c.rank(best) && k == c.shown.speaker) {
			best = k
		}
	}
	for _, g := range c.groups {
		if k := g.call; k != nil {
			k.link.setAudible(slices.Contains(candidates, k) && (best == nil || k == best || c.rank(k) > c.rank(best)))
		}
	}
	var talkers []settings.ID
	if best != nil {
		talkers = best.floor.Talkers()
	}
	switch s := &c.shown; {
	case len(talkers) > 0 && (best != s.speaker || !slices.Equal(talkers, s.talkers)):
		c.emit(report.Hearing, best.group, names(best.shownAs(talkers)))
	case len(talkers) == 0 && len(s.talkers) > 0:
		c.emit(report.Quiet, s.speaker.group, "")
	}
	c.shown.speaker, c.shown.talkers = best, slices.Clone(talkers)
}

func (c *Client) pattern(name hal.LampName) report.Pattern {
	lit := func(on bool) report.Pattern {
		if on {
			return report.On
		}
		return report.Off
	}
	switch {
	case name == hal.ReadyLamp:
		return lit(c.shown.ready)
	case name == hal.LocalOnlyLamp:
		return lit(c.talkGroup().localOnly)
	case c.silent():
		return report.Off
	case name == hal.ReceivingLamp:
		return lit(len(c.shown.talkers) > 0)
	case name == hal.TalkingLamp && c.talk != nil && c.talk.state == report.Queued:
		return report.SlowFlash
	case name == hal.TalkingLamp:
		return lit(c.talk != nil && c.talk.state == report.Talking)
	case c.own != nil && c.own.announced && c.own.receivedBy != "":
		return report.On
	case c.own != nil && c.own.announced:
		return report.SlowFlash
	case c.own == nil && slices.ContainsFunc(c.groups, (*group).alarming):
		return report.FastFlash
	}
	return report.Off
}

func (g *group) alarming() bool {
	return len(g.alerts) > 0 || g.states.MEG == report.InProgress || g.states.MIG == report.InProgress
}

// Snapshot reports the client.
func (c *Client) Snapshot() report.Cab {
	cab := report.Cab{
		User: c.user.ID, Ready: c.shown.ready, Group: c.selected.ID, TalkGroup: c.talkGroup().ID, Scan: idsOf(c.scan),
		Volume: c.volume, Talk: report.NotTalking, Hearing: append([]settings.ID{}, c.shown.talkers...),
		PreEstablished: c.standby != nil && c.standby.connected, Lamps: maps.Clone(c.shown.lamps),
		Services: c.reportServices(),
		Position: c.location().Position(), Emergency: report.CabEmergency{Set: c.states.Set, MEA: c.states.MEA},
	}
	if c.talk != nil {
		if cab.Talk = c.talk.state; cab.Talk == report.Queued {
			cab.QueuePosition = c.talk.position
		}
	}
	if len(cab.Hearing) > 0 {
		cab.HearingGroup = c.shown.speaker.group.ID
	}
	if c.own != nil {
		cab.Emergency.Group, cab.Emergency.ReceivedBy = c.own.group.ID, c.own.receivedBy
	}
	for _, g := range c.groups {
		entry := report.CabGroup{
			ID: g.ID, Affiliated: c.isAffiliated(g), InCall: g.call != nil && g.call.up, Alerts: slices.Clone(g.alerts), LocalOnly: g.localOnly,
			MEG: g.states.MEG, MEGC: g.states.MEGC, MIG: g.states.MIG, MIGC: g.states.MIGC,
		}
		if g.call != nil {
			entry.Missing = slices.Clone(g.call.missing)
		}
		cab.Groups = append(cab.Groups, entry)
	}
	return cab
}

func idsOf(groups []*group) []settings.ID {
	ids := make([]settings.ID, len(groups))
	for i, g := range groups {
		ids[i] = g.ID
	}
	return ids
}

func names(ids []settings.ID) string {
	parts := make([]string, len(ids))
	for i, id := range ids {
		parts[i] = cmp.Or(id.Name(), "somebody")
	}
	return strings.Join(parts, ", ")
}

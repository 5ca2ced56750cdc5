package client

import (
	"fmt"
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

// panel is the state of the buttons.
type panel struct {
	down []hal.ButtonName
	// The two buttons that act only when they are held.
	emergencyHold, cancelHold clock.Timer
	// openMicrophone runs while an emergency talks with no PTT.
	openMicrophone clock.Timer
}

func (p *panel) wantsToTalk() bool {
	return slices.Contains(p.down, hal.PTT) || p.openMicrophone.Running()
}

func (p *panel) stop() {
	p.emergencyHold.Stop()
	p.cancelHold.Stop()
	p.openMicrophone.Stop()
}

// Press takes a button going down. One that is down already does nothing.
func (c *Client) Press(button hal.ButtonName) {
	p := &c.panel
	if c.closed || slices.Contains(p.down, button) {
		return
	}
	p.down = append(p.down, button)
	c.emit(report.Pressed, nil, string(button))
	if c.pressPrivately(button) {
		return
	}
	switch button {
	case hal.PTT:
		c.breakSilence()
		c.startTalking()
	case hal.Emergency:
		c.Clock.Start(&p.emergencyHold, c.Settings.Emergency.Hold, c.raiseEmergency)
	case hal.Cancel:
		c.Clock.Start(&p.cancelHold, c.Settings.Emergency.CancelHold, c.cancel)
	case hal.Peril:
		c.raisePeril()
	case hal.NextGroup:
		positions := c.Settings.Cab.Groups
		c.choose(c.group(positions[(slices.Index(positions, c.selected.ID)+1)%len(positions)]))
	case hal.VolumeUp:
		c.changeVolume(min(c.volume+1, settings.MaxVolume))
	case hal.VolumeDown:
		c.changeVolume(max(c.volume-1, 0))
	case hal.Replay:
		if c.talk != nil || c.silent() || !c.Voice.Replay() {
			c.sound(route.DeniedTone)
		}
	}
}

// Release takes a button coming up.
func (c *Client) Release(button hal.ButtonName) {
	p := &c.panel
	i := slices.Index(p.down, button)
	if c.closed || i < 0 {
		return
	}
	p.down = slices.Delete(p.down, i, i+1)
	c.emit(report.Released, nil, string(button))
	switch button {
	case hal.PTT:
		c.releasePrivately()
		c.finishTalking()
	case hal.Emergency:
		p.emergencyHold.Stop()
	case hal.Cancel:
		p.cancelHold.Stop()
	}
}

// Select makes a group the one that is heard and that a press goes to.
func (c *Client) Select(id settings.ID) error {
	groups, err := c.groupsNamed([]settings.ID{id})
	if err == nil {
		c.choose(groups[0])
	}
	return err
}

// SelectPosition selects the group at a position of the selector, from 0.
func (c *Client) SelectPosition(position int) error {
	if positions := c.Settings.Cab.Groups; position < len(positions) {
		return c.Select(positions[position])
	}
	return nil
}

// choose also ends an override, since the crew has said what it wants.
func (c *Client) choose(g *group) {
	if g != c.talkGroup() || g != c.selected {
		c.selected, c.override = g, nil
		c.sound(route.StepTone)
		c.emit(report.Selected, g, "")
	}
}

// SetScan replaces the scan list.
func (c *Client) SetScan(ids []settings.ID) error {
	groups, err := c.groupsNamed(ids)
	if err == nil {
		c.scan = groups
	}
	return err
}

// SetVolume takes 0 (mute) to settings.MaxVolume.
func (c *Client) SetVolume(volume int) error {
	if volume < 0 || volume > settings.MaxVolume {
		return fmt.Errorf("volume %d is out of range: use 0 to %d", volume, settings.MaxVolume)
	}
	c.changeVolume(volume)
	return nil
}

func (c *Client) changeVolume(volume int) {
	c.volume = volume
	c.showVolume()
	c.sound(route.StepTone)
}

func (c *Client) groupsNamed(ids []settings.ID) ([]*group, error) {
	var groups []*group
	for _, id := range ids {
		g := c.group(id)
		switch {
		case g == nil:
			return nil, fmt.Errorf("%s is not in a group called %s: use one of %s", c.user.ID.Name(), id.Name(), names(idsOf(c.groups)))
		case g.Disabled:
			return nil, fmt.Errorf("group %s is disabled", id.Name())
		case !slices.Contains(groups, g):
			groups = append(groups, g)
		}
	}
	return groups, nil
}

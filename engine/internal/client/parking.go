package client

import "slices"

// Park leaves the calls in which nobody talks, and holds off joining chat groups
// for a moment. It does nothing during anybody's emergency. To stay parked, call
// it before each Settle.
func (c *Client) Park() {
	if c.closed || c.own != nil || slices.ContainsFunc(c.groups, (*group).alarming) {
		return
	}
	for _, g := range c.groups {
		if k := g.call; k != nil && k.up && !c.talksOn(g) && len(k.floor.Talkers()) == 0 {
			k.hangUp()
		}
		c.backOff(&g.rejoin)
	}
}

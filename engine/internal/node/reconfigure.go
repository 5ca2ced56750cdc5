package node

import (
	"cmp"

	"edged/engine/settings"
)

// Interrupts says which emergency or alert new settings would cut off, or "".
func (g *Gateway) Interrupts(next *settings.Gateway) string {
	return cmp.Or(g.controlling.Interrupts(next), g.participating.Interrupts(next))
}

// Reconfigure changes all but the gateway's name, domain, sockets and cab user.
func (g *Gateway) Reconfigure(next settings.Gateway) {
	*g.controlling.Settings = next
	g.controlling.Peers.Reconfigure(&next)
	g.SIP.Reconfigure(next.SIP, next.Peers)
	g.controlling.Reconfigure()
	g.participating.Reconfigure()
}

// Reconfigure changes all but the client's user and server.
func (c *Client) Reconfigure(next settings.Gateway) {
	was := *c.Settings.Cab
	*c.Settings = next
	c.SIP.Reconfigure(next.SIP, nil)
	c.Client.Reconfigure(was)
}

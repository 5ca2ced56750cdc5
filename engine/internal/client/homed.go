package client

// This file is what a user who is homed in the interworking function needs beyond
// a cab (TR 24.883 110.1.2).

// outage is a time in which a homed user's port can pass nothing on.
type outage struct {
	on bool
	// missed says that something was refused meanwhile.
	missed bool
}

// SetInService says whether the port works. While it does not, calls and alerts
// get 480, so that nobody is told that it has an emergency which it cannot sound.
func (c *Client) SetInService(in bool) {
	c.outage.on = !in
	if in && c.outage.missed && !c.closed {
		// A new series has the server say again what still stands.
		c.outage.missed = false
		c.registration.series++
		c.register()
	}
}

// declines reports whether the port is out of service, and notes the loss.
func (c *Client) declines() bool {
	c.outage.missed = c.outage.missed || c.outage.on
	return c.outage.on
}

// RaiseEmergency does what holding the emergency button does.
func (c *Client) RaiseEmergency() {
	if !c.closed {
		c.raiseEmergency()
	}
}

// CancelEmergency does what holding the cancel button does.
func (c *Client) CancelEmergency() {
	if !c.closed {
		c.cancel()
	}
}

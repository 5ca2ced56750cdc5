package engine

import (
	"sync"

	"edged/hal"
)

// contacts says who has each button down. They are wired in parallel, so that
// a page that lets go of the PTT does not cut off the crew, who still press it.
type contacts struct {
	pressed map[hal.ButtonName]bool
	holds   map[hal.ButtonName]int
}

func newContacts() contacts {
	return contacts{map[hal.ButtonName]bool{}, map[hal.ButtonName]int{}}
}

// Press puts a button down, just as an edge on its line does.
func (c *Client) Press(button hal.ButtonName) {
	c.closeContact(button, func() { c.contacts.pressed[button] = true })
}

// Release lets a button up.
func (c *Client) Release(button hal.ButtonName) {
	c.openContact(button, func() { delete(c.contacts.pressed, button) })
}

// Hold keeps a button down until release is called, whoever else presses and
// releases it meanwhile.
func (c *Client) Hold(button hal.ButtonName) (release func()) {
	c.closeContact(button, func() { c.contacts.holds[button]++ })
	return sync.OnceFunc(func() { c.openContact(button, func() { c.contacts.holds[button]-- }) })
}

func (c *Client) closeContact(button hal.ButtonName, note func()) {
	if c.host != nil && button == hal.PTT {
		c.host.Unpark()
	}
	c.loop.Assure(func() {
		note()
		c.node.Press(button)
	})
}

func (c *Client) openContact(button hal.ButtonName, note func()) {
	c.loop.Assure(func() {
		if note(); !c.contacts.pressed[button] && c.contacts.holds[button] == 0 {
			c.node.Release(button)
		}
	})
}

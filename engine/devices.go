package engine

import (
	"context"
	"errors"
	"fmt"

	"edged/engine/report"
	"edged/hal"
)

var errClosedAtStart = errors.New("it was already closed at start-up")

// watch passes the hardware's inputs to the client, until Close.
func (c *Client) watch(devices hal.Devices, lamps *lamps) {
	var ctx context.Context
	ctx, c.stopDevices = context.WithCancel(context.Background())
	c.devices.Go(func() { lamps.run(ctx) })
	for name, button := range devices.Buttons {
		c.devices.Go(func() {
			button.Watch(ctx, func(state hal.ButtonState, err error) { c.buttonChanged(name, state, err) })
		})
	}
	for i, contact := range devices.Selector {
		c.devices.Go(func() {
			contact.Watch(ctx, func(state hal.ButtonState, err error) { c.selectorMoved(i+1, state, err) })
		})
	}
	if devices.Position != nil {
		c.devices.Go(func() { devices.Position.Watch(ctx, c.positionChanged) })
	}
}

func (c *Client) buttonChanged(name hal.ButtonName, state hal.ButtonState, err error) {
	if state == hal.Pressed {
		c.Press(name)
	} else {
		c.Release(name)
	}
	var stuck error
	if state == hal.Stuck {
		stuck = errClosedAtStart
	}
	c.faults.follow(report.FaultCode("button-stuck:"+name), fmt.Sprintf("the %s button is stuck", name),
		"Free the button, or correct its polarity in the board file. It works again once it has been released.", stuck)
	c.faults.follow(report.FaultCode("button-failed:"+name), fmt.Sprintf("the %s button cannot be read", name), lineRemedy, err)
}

// selectorMoved takes a contact that is closed at start-up too: that is where
// the switch stands.
func (c *Client) selectorMoved(position int, state hal.ButtonState, err error) {
	if state == hal.Pressed || state == hal.Stuck {
		err = c.command(func() error { return c.node.SelectPosition(position - 1) })
	}
	c.faults.follow(report.FaultCode(fmt.Sprint("selector-failed:", position)),
		fmt.Sprintf("position %d of the group selector does not work", position), lineRemedy, err)
}

func (c *Client) positionChanged(fix hal.Fix, err error) {
	if err == nil {
		c.loop.Post(func() { c.node.SetPosition(fix) })
	}
	c.faults.follow("position", "there is no position fix, so an alert would carry the last one",
		"Check the antenna's view of the sky, and position.source.", err)
}

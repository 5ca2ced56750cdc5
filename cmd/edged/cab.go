package main

import (
	"edged/cmd/edged/internal/console"
	"edged/hal"
)

type buttonCommand struct {
	remote
	Button string `arg:"" help:"One of ${buttons}."`
}

func (c buttonCommand) move(edge func(*console.Client, hal.ButtonName) error) error {
	button, err := console.ParseButton(c.Button)
	if err != nil {
		return err
	}
	return c.do(func(client *console.Client) error { return edge(client, button) })
}

type (
	pressCommand   struct{ buttonCommand }
	releaseCommand struct{ buttonCommand }
)

func (buttonCommand) Help() string {
	return `A button stays down from press until release, as under a finger. The emergency and cancel buttons act only once they have been held.

    edged press ptt; sleep 3; edged release ptt
    edged press emergency; sleep 2; edged release emergency
    edged press cancel; sleep 4; edged release cancel`
}

func (c pressCommand) Run() error { return c.move((*console.Client).Press) }

func (c releaseCommand) Run() error { return c.move((*console.Client).Release) }

type selectCommand struct {
	remote
	Group string `arg:"" help:"One of the cab's groups."`
}

func (selectCommand) Help() string {
	return `The cab's groups are listed by edged status.

    edged select staging`
}

func (c selectCommand) Run() error {
	return c.do(func(client *console.Client) error { return client.Select(c.Group) })
}

type volumeCommand struct {
	remote
	Level int `arg:"" help:"From 0, which is mute, to 10."`
}

func (volumeCommand) Help() string {
	return `An incoming emergency overrides a low volume.

    edged volume 6`
}

func (c volumeCommand) Run() error {
	return c.do(func(client *console.Client) error { return client.SetVolume(c.Level) })
}

type scanCommand struct {
	remote
	Groups []string `arg:"" optional:"" help:"The whole scan list. None turns scanning off."`
}

func (scanCommand) Help() string {
	return `When two groups talk at once, the one with the higher priority has the speaker.

    edged scan staging command
    edged scan`
}

func (c scanCommand) Run() error {
	return c.do(func(client *console.Client) error { return client.SetScan(c.Groups) })
}

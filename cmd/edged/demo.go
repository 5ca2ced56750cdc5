package main

import "edged/cmd/edged/internal/demo"

type demoCommand struct {
	Say string `placeholder:"IN.wav" help:"What the cab says first, in place of a built-in sentence. The first 11 s are used."`
	Out string `placeholder:"DIR" default:"." help:"Where to write heard.wav, which is what one handheld heard. By default this folder."`
}

func (demoCommand) Help() string {
	return `A gateway, its cab and two handhelds talk over loopback sockets. It needs no configuration or hardware, takes under 30 s, and fails if what was heard is not what was said.

    edged demo
    edged demo --say my-voice.wav --out demo-out`
}

func (c demoCommand) Run(t terminal) error {
	ctx, stop := untilSignalled()
	defer stop()
	return demo.Run(ctx, t.out, demo.Options{Say: c.Say, Out: c.Out})
}

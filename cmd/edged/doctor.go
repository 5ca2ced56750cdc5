package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"edged/board"
	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/daemon"
	"edged/cmd/edged/internal/doctor"
	"edged/cmd/edged/internal/fleet/update"
	"edged/cmd/edged/internal/plain"
)

type doctorCommand struct {
	configFlag
	stateFlag
	Guided bool `xor:"mode" help:"Have an installer press each button, look at each lamp, hear their own voice and try each radio."`
	JSON   bool `xor:"mode" help:"Print the findings as JSON."`
}

func (doctorCommand) Help() string {
	return `It checks the board, lines, sound, radios, watchdog, ports, position, clock, storage, send buffer and peers, gives a remedy for each fault, and exits 1 if any check failed. Run it as edged's own user. It does not disturb a running gateway, which must be stopped only for --guided.

    edged doctor
    edged doctor --guided`
}

func (c doctorCommand) Run(t terminal) error {
	ctx, stop := untilSignalled()
	defer stop()
	patient, err := c.patient(t)
	if err != nil {
		return err
	}
	var findings []doctor.Finding
	if c.Guided {
		findings, err = guide(ctx, patient, t)
	} else if findings = doctor.Examine(ctx, patient); ctx.Err() != nil {
		err = errors.New("the checks were interrupted")
	} else if c.JSON {
		err = plain.JSON(t.out, findings)
	} else {
		doctor.Print(t.out, findings)
	}
	if failed := doctor.Count(findings, doctor.Failed); err == nil && failed > 0 {
		err = fmt.Errorf("%s failed", count(failed, "check"))
	}
	return err
}

func (c doctorCommand) patient(t terminal) (p doctor.Patient, err error) {
	if _, p.Config, err = loadAndWarn(c.configFlag, t); err != nil {
		return p, err
	}
	bundles, err := update.ReadStored(p.Config, c.dir())
	if err != nil {
		t.warn("these checks may not be of the settings in force: " + err.Error())
	}
	if len(bundles) > 0 && bundles[0].Kept {
		p.Config = bundles[0].Config
	}
	if p.Profile, err = board.Load(p.Config.Board, p.Config.Dir); err != nil {
		return p, err
	}
	p.StateDir, p.Peers = c.dir(), peersOf(p.Config)
	client, err := consoleOf(p.Config, c.StateDir, p.Config.Console.Listen, p.Config.Console.Token)
	if err == nil {
		p.Status, err = client.Status()
	}
	// The console finds a gateway that was given another state directory.
	p.StatusError, p.Running = err, err == nil || daemon.Running(p.StateDir)
	return p, nil
}

func peersOf(c *config.Config) (peers []doctor.Peer) {
	if cab := c.Gateway.Cab; cab != nil && cab.Server != nil {
		peers = append(peers, doctor.Peer{Name: "the cab's server", Address: *cab.Server})
	}
	for _, peer := range c.Gateway.Peers {
		if peer.Address != nil { // or else it dials in
			peers = append(peers, doctor.Peer{Name: peer.Name, Address: *peer.Address})
		}
	}
	return peers
}

func guide(ctx context.Context, p doctor.Patient, t terminal) ([]doctor.Finding, error) {
	switch {
	case !p.UsesBoard():
		return nil, errors.New("this configuration has no cab and no radio, so there are no buttons, lamps or sound to try")
	case p.Profile.Simulated():
		return nil, errors.New("the sim board has no buttons, lamps or sound to try: set gateway.board to this router's")
	case p.Running:
		return nil, errors.New("the gateway is running, and would take a press for a real call or emergency: stop it first")
	}
	hardware, err := p.OpenBoard()
	if err != nil {
		return nil, err
	}
	defer hardware.Close()
	ignition, _ := p.Profile.Ignition()
	return doctor.Guide(ctx, os.Stdin, t.out, hardware.Devices, ignition, p.Config.Gateway.Radios...)
}

package main

import (
	"errors"
	"fmt"
	"time"

	"edged/cmd/edged/internal/console"
	"edged/cmd/edged/internal/plain"
	"edged/engine/report"
	"edged/engine/settings"
)

// await runs start, and then watches the cab until settled has an outcome for it.
// The cab gives up on whatever it starts, so the wait ends.
func (r remote) await(t terminal, start func(*console.Client) error, settled func(*report.CabServices) (string, error)) error {
	return r.do(func(client *console.Client) error {
		for err := start(client); ; time.Sleep(100 * time.Millisecond) {
			if err != nil {
				return err
			}
			var snapshot report.Snapshot
			var outcome string
			if snapshot, err = client.Status(); err == nil && snapshot.Cab == nil {
				err = errors.New("the gateway no longer has a cab")
			} else if err == nil {
				outcome, err = settled(&snapshot.Cab.Services)
			}
			if outcome != "" {
				_, err = fmt.Fprintln(t.out, plain.Text(outcome))
				return err
			}
		}
	})
}

// cabless reports whether the gateway itself is to act: for the user as, or for want of a cab.
func (r remote) cabless(as string) (cabless bool, err error) {
	if as != "" {
		return true, nil
	}
	err = r.do(func(client *console.Client) error {
		snapshot, err := client.Status()
		cabless = snapshot.Cab == nil
		return err
	})
	return cabless, err
}

// perform runs an action that returns with its outcome.
func (r remote) perform(t terminal, action func(*console.Client) error) error {
	err := r.do(action)
	if err == nil {
		_, err = fmt.Fprintln(t.out, report.Succeeded)
	}
	return err
}

func callOutcome(s *report.CabServices) (string, error) {
	switch {
	case len(s.Redialling) > 0:
		return "", errors.New(s.LastCall + "; the cab keeps trying, until `edged hang-up`")
	case s.Call == nil || s.Call.Incoming:
		return "", errors.New(s.LastCall)
	case s.Call.State == report.InCall:
		return "connected to " + s.Call.With[0].Name(), nil
	}
	return "", nil
}

// requestOutcome follows the latest request for a service.
func requestOutcome(service report.Service) func(*report.CabServices) (string, error) {
	return func(s *report.CabServices) (string, error) {
		latest := report.Request{Outcome: report.Failed, Reason: "the cab has forgotten the request"}
		for _, r := range s.Requests {
			if r.Service == service {
				latest = r
			}
		}
		switch latest.Outcome {
		case report.Succeeded:
			return string(latest.Outcome), nil
		case report.Failed:
			return "", fmt.Errorf("%s failed: %s", service, latest.Reason)
		}
		return "", nil
	}
}

type callCommand struct {
	remote
	Users      []string `arg:"" name:"user" help:"A user or a functional alias. Of several, the first to answer gets the call."`
	Answer     string   `enum:"automatic,manual,forced" default:"automatic" help:"How to ask for it to be answered: ${enum}."`
	FullDuplex bool     `help:"Both talk at once, with no PTT."`
	Emergency  bool     `help:"Make it an emergency private call."`
	Alias      bool     `help:"Tell another system that the name is a functional alias."`
}

func (callCommand) Help() string {
	return `It returns once the call is answered, or says why it was not.

    edged call ann
    edged call ann bob --full-duplex`
}

func (c callCommand) Run(t terminal) error {
	body := console.DialBody{To: c.Users, Answer: settings.AnswerMode(c.Answer), FullDuplex: c.FullDuplex, Emergency: c.Emergency, ToAlias: c.Alias}
	return c.await(t, func(client *console.Client) error { return client.Dial(body) }, callOutcome)
}

type listenCommand struct {
	remote
	User    string `arg:"" help:"Whose microphone to open."`
	BeHeard bool   `help:"Open this cab's microphone to that user instead."`
}

func (listenCommand) Help() string {
	return `The listener needs the permission ambient-listening, and each cab needs cab.ambient_listening. Both ends journal it.

    edged listen engine-7
    edged listen dispatch --be-heard`
}

func (c listenCommand) Run(t terminal) error {
	body := console.DialBody{To: []string{c.User}, Type: report.Listen}
	if c.BeHeard {
		body.Type = report.BeHeard
	}
	return c.await(t, func(client *console.Client) error { return client.Dial(body) }, callOutcome)
}

type answerCommand struct{ remote }

func (answerCommand) Help() string { return "    edged answer" }

func (c answerCommand) Run(terminal) error { return c.do((*console.Client).Answer) }

type hangUpCommand struct {
	remote
	ID string `arg:"" optional:"" name:"id" help:"Any private call on the gateway, as edged status shows it. Without it, the cab's own."`
}

func (hangUpCommand) Help() string { return "    edged hang-up\n    edged hang-up p~1a2b3c4d" }

func (c hangUpCommand) Run(terminal) error {
	return c.do(func(client *console.Client) error { return client.HangUp(c.ID) })
}

type upgradeCommand struct {
	remote
	Cancel bool `help:"Make it a routine call again."`
}

func (upgradeCommand) Help() string { return "    edged upgrade\n    edged upgrade --cancel" }

func (c upgradeCommand) Run(t terminal) error {
	return c.await(t, func(client *console.Client) error { return client.SetCallEmergency(!c.Cancel) }, func(s *report.CabServices) (string, error) {
		switch {
		case s.Call == nil:
			return "", errors.New(s.LastCall)
		case s.Call.MEPP == report.ConfirmPending || s.Call.MEPP == report.CancelPending:
			return "", nil
		case (s.Call.MEPP == report.NoEmergency) != c.Cancel:
			return "", errors.New("the server refused: the cab's user does not have the permission")
		}
		return string(s.Call.MEPP), nil
	})
}

type askCommand struct {
	remote
	Service string `arg:"" enum:"call-back,cancel-call-back,select-group,group-call,private-call" help:"One of ${enum}."`
	User    string `arg:"" help:"Whose client to ask."`
	Group   string `arg:"" optional:"" help:"The group, for select-group and group-call."`
	Urgency string `enum:"low,normal,high" default:"normal" help:"A call-back's urgency: ${enum}."`
	Quietly bool   `help:"Start a call without telling its user."`
	As      string `placeholder:"USER" help:"Ask in this user's name, and not as the cab or, with no cab, as the gateway."`
}

func (askCommand) Help() string {
	return `It returns once that client has responded, in 45 s at most.

    edged ask call-back ann --urgency high
    edged ask select-group engine-7 staging
    edged ask private-call engine-7 --as dispatch`
}

func (c askCommand) Run(t terminal) error {
	body := console.AskBody{Service: report.Service(c.Service), To: c.User, Group: c.Group, Urgency: c.Urgency, Quietly: c.Quietly}
	cabless, err := c.cabless(c.As)
	switch {
	case err != nil:
		return err
	case cabless:
		return c.perform(t, func(client *console.Client) error { return client.AskAs(console.AskAsBody{As: c.As, AskBody: body}) })
	}
	return c.await(t, func(client *console.Client) error { return client.Ask(body) }, requestOutcome(body.Service))
}

type aliasCommand struct {
	remote
	Alias    string `arg:"" help:"The functional alias."`
	TakeOver bool   `xor:"change" help:"Take it from whoever holds it."`
	Release  bool   `xor:"change" help:"Give it up."`
	As       string `placeholder:"USER" help:"Do it for this registered user, and not for the cab."`
}

func (aliasCommand) Help() string {
	return "    edged alias incident-commander --take-over\n    edged alias incident-commander --release\n    edged alias incident-commander --as ann"
}

func (c aliasCommand) Run(t terminal) error {
	body, service := console.AliasBody{Alias: c.Alias, TakeOver: c.TakeOver, Release: c.Release}, report.ActivateAlias
	if c.Release {
		service = report.ReleaseAlias
	}
	cabless, err := c.cabless(c.As)
	switch {
	case err != nil:
		return err
	case cabless && c.As == "":
		return errors.New("this gateway has no cab: name a user with --as")
	case cabless:
		return c.perform(t, func(client *console.Client) error {
			return client.SetAliasOf(console.AliasOfBody{User: c.As, AliasBody: body})
		})
	}
	return c.await(t, func(client *console.Client) error { return client.SetAlias(body) }, requestOutcome(service))
}

type locateCommand struct {
	remote
	User string `arg:"" help:"Whose client to ask."`
}

func (locateCommand) Help() string { return "    edged locate engine-7" }

func (c locateCommand) Run(t terminal) error {
	return c.do(func(client *console.Client) error {
		position, err := client.Locate(c.User)
		if err == nil {
			_, err = fmt.Fprintln(t.out, &position)
		}
		return err
	})
}

package client

import (
	"cmp"
	"fmt"
	"slices"

	"edged/engine/internal/clock"
	"edged/engine/internal/route"
	"edged/engine/internal/saved"
	"edged/engine/internal/services/requests"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/report"
	"edged/engine/settings"
)

// maxRequests and maxCallBacks bound the two lists.
const maxRequests, maxCallBacks = 8, 32

// Ask describes a request to another user's client.
type Ask = requests.Ask

type request struct {
	report.Request
	timeout clock.Timer
}

// Ask sends a request. Its outcome is in the snapshot and the events.
func (c *Client) Ask(a Ask) error {
	info, err := a.Info(c.user.ID)
	if err != nil {
		return err
	} else if !c.registration.registered || c.closed {
		return errNotReady
	}
	info.ClientID = c.ID
	r := c.track(a.Service, a.To)
	c.sendTo(a.To, info, func(response signal.Response) {
		if !response.Status.Success() {
			c.concludeRequest(r, report.Failed, response.Reason())
		}
	})
	return nil
}

// track lists a request, and fails it if no outcome comes.
func (c *Client) track(service report.Service, to settings.ID) *request {
	if len(c.requests) == maxRequests {
		c.concludeRequest(c.requests[0], report.Failed, "too many later requests")
		c.requests = c.requests[1:]
	}
	r := &request{Request: report.Request{Service: service, To: to, Outcome: report.Pending}}
	c.requests = append(c.requests, r)
	c.Clock.Start(&r.timeout, requests.ResponseWait, func() { c.concludeRequest(r, report.Failed, "no response") })
	return r
}

func (c *Client) sendTo(user settings.ID, info body.Info, done func(signal.Response)) {
	c.Agent.Send(c.Server, signal.Request{Method: signal.Message, Content: signal.Content{Info: &info, Recipients: []settings.ID{user}}}, done)
}

func (c *Client) concludeRequest(r *request, outcome report.Outcome, reason string) {
	if r.Outcome != report.Pending {
		return
	}
	r.timeout.Stop()
	r.Outcome, r.Reason = outcome, reason
	detail := fmt.Sprintf("%s for %s: %s", r.Service, r.To.Name(), outcome)
	if reason != "" {
		detail += ": " + reason
	}
	c.emit(report.Answered, nil, detail)
}

func (c *Client) takeResponse(info *body.Info) {
	i := slices.IndexFunc(c.requests, func(r *request) bool {
		return r.Outcome == report.Pending && r.To == info.CallingUser && requests.Answers(info, r.Service)
	})
	switch failure := requests.Failure(info); {
	case i < 0:
	case failure != "":
		c.concludeRequest(c.requests[i], report.Failed, failure)
	default:
		c.concludeRequest(c.requests[i], report.Succeeded, "")
	}
}

// takeRequest does what another user asks, once the request has been answered. The
// server has checked the permission. No request opens the microphone.
func (c *Client) takeRequest(info body.Info) {
	from, g := info.CallingUser, c.group(info.CallingGroup)
	c.emit(report.Asked, g, string(info.Request)+" from "+from.Name())
	respond := func(done bool) {
		response := body.Services{Response: info.Request}
		switch info.Request {
		case body.SelectGroup:
			response.Selected = body.FlagOf(done)
		case body.RemoteGroupCall, body.RemotePrivateCall:
			response.Called = body.FlagOf(done)
		}
		c.sendTo(from, body.Info{RequestURI: info.CallingGroup, ClientID: c.ID, Services: response}, nil)
	}
	switch {
	case info.Request == body.CallBack:
		c.forgetCallBack(from)
		c.callBacks = append(c.callBacks, saved.CallBack{From: from, Urgency: string(cmp.Or(info.Urgency, "normal")), Time: info.RequestedAt})
		c.callBacks = c.callBacks[max(len(c.callBacks)-maxCallBacks, 0):]
		c.servicesChanged = true
		c.sound(route.AskedTone)
		respond(true)
	case info.Request == body.CancelCallBack:
		c.forgetCallBack(from)
		respond(true)
	case c.own != nil || c.override != nil || c.talkGroup().states.Urgency() != report.Routine:
		respond(false)
	case info.Request == body.SelectGroup:
		// The cab affiliates to whatever it selects, so affiliation-required is met.
		respond(c.Select(info.CallingGroup) == nil)
	default:
		if info.NotifyUser != body.False {
			c.sound(route.AskedTone)
		}
		c.callFor(&info, g, respond)
	}
}

func (c *Client) callFor(info *body.Info, g *group, respond func(done bool)) {
	switch {
	case info.Request == body.RemotePrivateCall:
		if c.Dial(Dial{Type: report.Private, To: []settings.ID{info.CallingUser}}) == nil {
			c.private.outcome = respond
		} else {
			respond(false)
		}
	case g == nil || g.call != nil:
		respond(g != nil && g.call.up)
	default:
		c.request(g, body.Info{}, func(response signal.Response) { respond(response.Status.Success()) })
	}
}

func (c *Client) forgetCallBack(from settings.ID) {
	if i := slices.IndexFunc(c.callBacks, func(b saved.CallBack) bool { return b.From == from }); i >= 0 {
		c.callBacks, c.servicesChanged = slices.Delete(slices.Clone(c.callBacks), i, i+1), true
	}
}

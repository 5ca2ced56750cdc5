package client

import (
	"slices"
	"strconv"
	"time"

	"edged/engine/internal/clock"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

const (
	// A short registration finds out soon that a server across a network has gone.
	remoteLifetime = time.Minute
	localLifetime  = time.Hour
	// notifyWait is how long the outcome of an affiliation may take before the
	// subscription is taken for lost.
	notifyWait = 2 * time.Second
)

// registration is the client's standing with its server.
type registration struct {
	registered bool
	renew      clock.Timer
	// failure says why the last attempt failed.
	failure string
	// series counts the registrations that were lost. A new one tells the server
	// to say everything again.
	series int

	watch signal.Watch
	// published is the set of groups that was last asked for, and affiliated
	// the set that the server last reported.
	published, affiliated []settings.ID
	publications          int
	publishing            bool
	awaitingNotify        clock.Timer
}

func (c *Client) registerRequest(lifetime time.Duration) signal.Request {
	return signal.Request{
		Method: signal.Register, To: c.user.ID, Expires: signal.ExpiresIn(lifetime), Series: strconv.Itoa(c.registration.series),
		Bindings: []signal.Binding{{Instance: c.ID, Expires: signal.ExpiresIn(lifetime)}},
		Content:  signal.Content{Info: &body.Info{ClientID: c.ID}},
	}
}

func (c *Client) register() {
	r := &c.registration
	lifetime := remoteLifetime
	if c.Server.Flow.Transport == signal.InProcess {
		lifetime = localLifetime
	}
	r.renew.Stop()
	c.Agent.Send(c.Server, c.registerRequest(lifetime), func(response signal.Response) {
		switch {
		case c.closed:
		case !response.Status.Success():
			c.loseRegistration("registration got " + response.Reason())
		default:
			if response.Expires.After > 0 {
				lifetime = min(lifetime, response.Expires.After)
			}
			c.Clock.Start(&r.renew, lifetime/2, c.register)
			if !r.registered {
				c.publishSettings()
				c.doubtServer()
			}
			// The server may have restarted and forgotten, so say it again.
			r.registered, r.failure, r.published = true, "", nil
		}
	})
}

// loseRegistration starts again. The server will say afresh what still stands.
func (c *Client) loseRegistration(failure string) {
	r := &c.registration
	r.stopWatching()
	r.registered, r.failure, r.affiliated = false, failure, nil
	r.series++
	c.Clock.Start(&r.renew, retryDelay, c.register)
	for _, g := range c.groups {
		if g.call == nil {
			g.alerts = nil
			c.forgetEmergency(g)
		}
	}
}

func (c *Client) unregister() {
	r := &c.registration
	r.renew.Stop()
	r.stopWatching()
	if r.registered {
		c.Agent.Send(c.Server, c.registerRequest(0), nil)
	}
}

func (r *registration) stopWatching() {
	r.awaitingNotify.Stop()
	if r.watch != nil {
		r.watch.End()
		r.watch = nil
	}
}

func (c *Client) serviceRequest(method signal.Method, event signal.Event) signal.Request {
	return signal.Request{
		Method: method, Event: event, Expires: signal.ExpiresIn(signal.Forever),
		Content: signal.Content{Info: &body.Info{RequestURI: c.user.ID, ClientID: c.ID, WantsLinkState: true}},
	}
}

func (c *Client) publishSettings() {
	request := c.serviceRequest(signal.Publish, signal.SettingsEvent)
	request.Settings = &body.ServiceSettings{ClientID: c.ID, AnswerMode: body.Automatic}
	c.Agent.Send(c.Server, request, nil)
}

// wantedGroups is what the client listens to, the most needed first, and then
// the profile's groups, which are heard only in an emergency.
func (c *Client) wantedGroups() []settings.ID {
	wanted := []settings.ID{c.talkGroup().ID}
	for _, g := range c.groups {
		if g != c.talkGroup() && c.listensTo(g) {
			wanted = append(wanted, g.ID)
		}
	}
	for _, id := range c.user.Affiliate {
		if !slices.Contains(wanted, id) {
			wanted = append(wanted, id)
		}
	}
	return wanted
}

// keepAffiliated publishes the wanted groups whenever they change.
func (c *Client) keepAffiliated() {
	r := &c.registration
	if !r.registered || r.publishing {
		return
	}
	wanted := c.wantedGroups()
	set := slices.Sorted(slices.Values(wanted))
	if slices.Equal(set, r.published) {
		return
	}
	r.published, r.publishing = set, true
	r.publications++
	tuple := body.ClientAffiliations{ClientID: c.ID}
	for _, id := range wanted {
		tuple.Groups = append(tuple.Groups, body.Affiliation{Group: id})
	}
	request := c.serviceRequest(signal.Publish, signal.PresenceEvent)
	request.Presence = &body.Presence{User: c.user.ID, Clients: []body.ClientAffiliations{tuple}, PublicationID: r.publicationID()}
	c.Clock.Start(&r.awaitingNotify, notifyWait, func() {
		c.watchAffiliations()
		c.aliases.rewatch()
		c.doubtServer()
	})
	c.Agent.Send(c.Server, request, func(response signal.Response) {
		r.publishing = false
		switch {
		case c.closed || !r.registered:
		case !response.Status.Success():
			c.loseRegistration("affiliation got " + response.Reason())
		case r.watch == nil:
			c.watchAffiliations()
		}
	})
}

func (r *registration) publicationID() string { return "p" + strconv.Itoa(r.publications) }

func (c *Client) watchAffiliations() {
	c.registration.stopWatching()
	c.registration.watch = c.Agent.Subscribe(c.Server, c.serviceRequest(signal.Subscribe, signal.PresenceEvent), affiliationWatcher{c})
}

type affiliationWatcher struct{ c *Client }

func (w affiliationWatcher) Notified(content signal.Content) {
	if content.Presence == nil {
		return
	}
	r := &w.c.registration
	if content.Presence.PublicationID == r.publicationID() {
		r.awaitingNotify.Stop()
	}
	r.affiliated = nil
	for _, client := range content.Presence.Clients {
		for _, affiliation := range client.Groups {
			if client.ClientID == w.c.ID && affiliation.Status == body.Affiliated {
				r.affiliated = append(r.affiliated, affiliation.Group)
				w.c.reconcile(w.c.group(affiliation.Group), affiliation.State)
			}
		}
	}
	// No word of a group's emergency ending will come once it has been left.
	for _, g := range w.c.groups {
		if !w.c.isAffiliated(g) && !w.c.listensTo(g) {
			g.alerts = nil
			w.c.forgetEmergency(g)
		}
	}
}

func (w affiliationWatcher) Lapsed() {
	w.c.registration.watch = nil
	w.c.loseRegistration("the server ended the subscription")
}

func (c *Client) isAffiliated(g *group) bool { return slices.Contains(c.registration.affiliated, g.ID) }

// Trouble says why the client cannot reach its selected group, or "" if it can
// or is still finding out.
func (c *Client) Trouble() string {
	r := &c.registration
	if r.registered && len(r.affiliated) > 0 && !r.publishing && !r.awaitingNotify.Running() && !c.isAffiliated(c.talkGroup()) {
		return "the server did not affiliate it to " + c.talkGroup().ID.Name()
	}
	return r.failure
}

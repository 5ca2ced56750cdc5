package controlling

import (
	"cmp"
	"fmt"
	"slices"

	"edged/engine/internal/saved"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// maxEnded bounds the memory of incidents that are over.
const maxEnded = 256

// incident is one raising of an emergency, peril or alert, under a name that
// every linked gateway uses for it. Trunks tell each other the incidents that
// stand, and an incident that has ended anywhere is remembered and stays ended.
// So after any outage each reaches everybody once, and no cancellation is undone.
type incident struct {
	id   string
	kind saved.IncidentKind
	user settings.ID
	// source is the trunk that last told us of it, and awaits a delivery report.
	source     *trunk
	receivedBy settings.ID
	// whole is the temporary group above that it was last shared with, if any.
	whole settings.ID
	// brought says that a trunk was the first to tell of it. That is not saved, since
	// a restart ends the calls that our users had beyond us.
	brought bool
}

var incidentKinds = []saved.IncidentKind{saved.EmergencyIncident, saved.PerilIncident, saved.AlertIncident}

func flagOf(kind saved.IncidentKind, info *body.Info) *body.Flag {
	return map[saved.IncidentKind]*body.Flag{saved.EmergencyIncident: &info.Emergency, saved.PerilIncident: &info.Peril, saved.AlertIncident: &info.Alert}[kind]
}

func urgencyOfKind(kind saved.IncidentKind) urgency {
	return map[saved.IncidentKind]urgency{saved.EmergencyIncident: emergency, saved.PerilIncident: peril}[kind]
}

// standing lists the users for whom something of this kind stands.
func (g *group) standing(kind saved.IncidentKind) []settings.ID {
	var users []settings.ID
	if kind == saved.AlertIncident {
		for _, a := range g.alerts {
			users = append(users, a.user)
		}
	} else if g.urgency == urgencyOfKind(kind) {
		users = g.raisers
	}
	return users
}

func (g *group) findIncident(matches func(*incident) bool) *incident {
	if i := slices.IndexFunc(g.incidents, matches); i >= 0 {
		return g.incidents[i]
	}
	return nil
}

func (g *group) incidentOf(kind saved.IncidentKind, user settings.ID) *incident {
	return g.findIncident(func(i *incident) bool { return i.kind == kind && i.user == user })
}

// raisedBeyond reports whether user's emergency or peril was raised in another call.
func (g *group) raisedBeyond(user settings.ID) bool {
	return g.findIncident(func(i *incident) bool { return i.brought && i.user == user && i.kind != saved.AlertIncident }) != nil
}

func (g *group) addIncident(id string, kind saved.IncidentKind, user settings.ID) *incident {
	i := &incident{id: cmp.Or(id, fmt.Sprintf("%016x", g.f.Random.Uint64())), kind: kind, user: user}
	g.incidents = append(g.incidents, i)
	return i
}

func (g *group) endIncidents(matches func(*incident) bool) {
	g.incidents = slices.DeleteFunc(g.incidents, func(i *incident) bool {
		if matches(i) {
			g.remember(i.id)
		}
		return matches(i)
	})
}

func (g *group) remember(id string) {
	if !slices.Contains(g.ended, id) {
		g.ended = append(g.ended[max(0, len(g.ended)+1-maxEnded):], id)
	}
}

// changed is called when an emergency or alert has begun or ended.
func (g *group) changed() {
	g.f.Changed()
	g.shareSoon()
}

func (g *group) shareSoon() {
	if !g.f.closed {
		g.f.Clock.Start(&g.sharing, 0, g.share)
	}
}

// share makes the incidents match what stands, and tells the trunks.
func (g *group) share() {
	g.endIncidents(func(i *incident) bool { return !slices.Contains(g.standing(i.kind), i.user) })
	g.nameIncidents()
	if g.call != nil {
		for _, t := range g.call.trunks {
			if t.state == joined {
				t.share()
			}
		}
	}
}

func (g *group) nameIncidents() {
	for _, kind := range incidentKinds {
		for _, user := range g.standing(kind) {
			if g.incidentOf(kind, user) == nil {
				g.addIncident("", kind, user)
			}
		}
	}
}

// latestUrgency returns the incident of whoever last raised the group's emergency
// or peril, or nil.
func (g *group) latestUrgency() *incident {
	if len(g.raisers) == 0 {
		return nil
	}
	g.nameIncidents()
	return g.findIncident(func(i *incident) bool {
		return urgencyOfKind(i.kind) == g.urgency && i.user == g.raisers[len(g.raisers)-1]
	})
}

// share tells the far end what is new, and then what has ended, so that an
// incident that replaces another leaves no gap.
func (t *trunk) share() {
	g := t.call.group
	for _, i := range g.incidents {
		if !t.has(i.id) {
			t.note(i)
			t.tell(i, body.True)
		}
	}
	t.shared = slices.DeleteFunc(t.shared, func(i *incident) bool {
		over := g.findIncident(func(other *incident) bool { return other.id == i.id }) == nil
		// Another vendor's server would end the state for all who raised it.
		premature := !t.standing && (g.urgency == urgencyOfKind(i.kind) && i.kind != saved.AlertIncident || g.incidentOf(i.kind, i.user) != nil)
		if over && !premature {
			t.tell(i, body.False)
		}
		return over && !premature
	})
}

// note records that the far end has an incident.
func (t *trunk) note(i *incident) {
	t.shared = append(t.shared, i)
	if t == t.call.above && !t.standing {
		i.whole = t.far
		t.call.f.Changed()
	}
}

func (t *trunk) has(id string) bool {
	return slices.ContainsFunc(t.shared, func(i *incident) bool { return i.id == id })
}

// tell uses re-INVITE for a merged call's state, as the standard does. A standing
// link uses MESSAGE, since both ends have news at once when it returns.
func (t *trunk) tell(i *incident, stands body.Flag) {
	g := t.call.group
	info := &body.Info{RequestURI: t.far, CallingUser: i.user, CallingGroup: g.ID, Incident: i.id}
	*flagOf(i.kind, info) = stands
	request := signal.Request{Method: signal.Message, Content: signal.Content{Info: info}}
	if a := g.alertOf(i.user); i.kind == saved.AlertIncident && stands == body.True {
		a.describe(&request.Content)
	}
	if i.kind != saved.AlertIncident && !t.standing {
		request.Method, request.Media, request.Priority = signal.Invite, t.local, g.priority()
		if info.Emergency == body.True && t == t.call.above {
			info.Alert = body.False
		}
	}
	t.request(request)
}

// learn takes a trunk's news. The caller settles the call.
func (g *group) learn(t *trunk, content *signal.Content) {
	info := content.Params()
	user := t.vouchesFor(cmp.Or(info.CallingUser, t.far))
	if info.DeliveredTo != "" {
		g.deliveredElsewhere(cmp.Or(info.CallingUser, t.far), info.DeliveredTo)
	}
	for _, kind := range incidentKinds {
		switch stands := *flagOf(kind, &info); {
		case stands == body.True:
			g.learnRaised(t, kind, user, content)
		case stands == body.Absent || kind == saved.AlertIncident && info.Emergency == body.True:
		default:
			g.learnEnded(t, kind, g.raiserMeant(t, kind, &info), info.Incident)
		}
		if info.Incident != "" && *flagOf(kind, &info) != body.Absent {
			break // a named incident is of one kind
		}
	}
	g.deliverAlerts()
	g.changed()
}

func (g *group) learnRaised(t *trunk, kind saved.IncidentKind, user settings.ID, content *signal.Content) {
	id := content.Info.Incident
	i := g.findIncident(func(i *incident) bool { return i.id == id || id == "" && i.kind == kind && i.user == user })
	switch {
	case i != nil:
	case slices.Contains(g.ended, id) || kind == saved.PerilIncident && g.urgency == emergency:
		// Noting that the far end has it makes share tell it of the end.
		i = &incident{id: id, kind: kind, user: user}
	case kind == saved.AlertIncident:
		i = g.addIncident(id, kind, user)
		g.raiseAlert(user, content.Info.Organization, content.Location, content.Info.RaisedAgo)
	default:
		i = g.addIncident(id, kind, user)
		i.brought = true
		t.call.rouse(user)
		g.raise(urgencyOfKind(kind), user, nil)
		t.call.gather() // the group's emergency may be older than its call
	}
	if !t.has(i.id) {
		t.note(i)
	}
	i.source = t
	i.report()
}

func (g *group) learnEnded(t *trunk, kind saved.IncidentKind, user settings.ID, id string) {
	// With no name, it is the standard's cancellation: of the whole state.
	matches := func(i *incident) bool {
		return i.id == id || id == "" && i.kind == kind && (i.user == user || kind != saved.AlertIncident)
	}
	if id != "" {
		g.remember(id)
	}
	t.shared = slices.DeleteFunc(t.shared, matches)
	g.endIncidents(matches)
	left := slices.DeleteFunc(slices.Clone(g.standing(kind)), func(u settings.ID) bool { return g.incidentOf(kind, u) == nil })
	switch {
	case len(left) == len(g.standing(kind)):
	case kind == saved.AlertIncident:
		if g.dropAlert(user, t.far) {
			g.notifyAll(nil, body.Info{CallingUser: user, Alert: body.False})
		}
	case len(left) == 0:
		g.endUrgency(nil, body.Info{}, "cancelled beyond "+t.name())
	default:
		g.setUrgency(g.urgency, left)
	}
}

// report tells the trunk that brought the incident who has received it.
func (i *incident) report() {
	if t := i.source; t != nil && t.state == joined && i.receivedBy != "" {
		i.source = nil
		t.say(body.Info{CallingUser: i.user, DeliveredTo: i.receivedBy})
	}
}

func (g *group) deliveredElsewhere(raiser, to settings.ID) {
	if a := g.alertOf(raiser); a != nil {
		a.received(to)
	}
	g.reportDelivery(raiser, to)
}

package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"edged/engine/settings"
)

// standardHangTime is T4's default in TS 24.380, for a group of either type.
const standardHangTime = 30 * time.Second

// declareGroups returns the element of each group that it adds.
func (im *importer) declareGroups() (elements []*element) {
	for _, e := range im.groups {
		if !offersMCPTT(e) {
			im.drop(e, "MCPTT is not among its supported services")
			continue
		}
		if e.child("on-network-temporary") != nil {
			im.drop(e, "it is a temporary group; import the groups that it is made of")
			continue
		}
		if id := im.declare(e, e.attribute("uri")); id != "" {
			groupType := settings.Chat
			if im.boolean(e.child("on-network-invite-members"), false) {
				groupType = settings.Prearranged
			}
			im.config.Gateway.Groups = append(im.config.Gateway.Groups, settings.DefaultGroup(id, groupType))
			elements = append(elements, e)
		}
	}
	return elements
}

func offersMCPTT(e *element) bool {
	services := e.child("supported-services").find("service")
	for _, s := range services {
		if enabler := strings.ToLower(s.attribute("enabler")); enabler == "" || strings.Contains(enabler, "mcptt") {
			s.accept()
			return true
		}
	}
	return len(services) == 0
}

func (im *importer) groupSetter(g *settings.Group) setter {
	return func(key, value string) error { return im.config.SetGroup(g, key, value) }
}

func (im *importer) importGroup(e *element, g *settings.Group) {
	im.importMembers(e, g)
	g.Disabled = im.flag(e.child("on-network-disabled"))
	g.HangTime = standardHangTime
	if g.Type == settings.Chat && e.child("on-network-hang-timer") == nil {
		im.note(e, "<on-network-hang-timer> is absent, so this chat call ends after %s of silence; to keep members in it, set hang_time: never", standardHangTime)
	}
	im.carry(e, im.groupSetter(g),
		carried{"display-name", "name", nil},
		carried{"on-network-group-priority", "priority", nil},
		carried{"on-network-max-participant-count", "max_participants", limit},
		carried{"on-network-maximum-duration", "max_duration", duration},
		carried{"on-network-hang-timer", "hang_time", duration},
		carried{minimumAffiliated, "minimum_affiliated", nil},
	)
	im.importSetUp(e, g)
	im.importFloorMode(e, g)
	im.importRules(e, g)
	im.dropImpossibleLimits(e, g)
	im.noteProtection(e, protectMedia, "protect-media")
	im.noteProtection(e, protectMedia, "protect-floor-control-signalling")
	for _, encoding := range e.child("preferred-voice-encodings").all("encoding") {
		if name := encoding.attribute("name"); !strings.EqualFold(name, "AMR-WB") {
			im.drop(encoding, fmt.Sprintf("edged speaks AMR-WB, not %q", name))
		}
	}
}

func (im *importer) importMembers(group *element, g *settings.Group) {
	for _, e := range group.child("list").all("entry") {
		user := im.memberUser(e)
		if user == nil {
			continue
		}
		if g.Member(user.ID) != nil {
			im.drop(e, fmt.Sprintf("%s is already a member", user.ID))
			continue
		}
		if name := e.child("display-name"); user.Name == "" {
			im.carry(e, im.userSetter(user), carried{"display-name", "name", nil})
		} else if name != nil && name.text() != user.Name {
			im.drop(name, fmt.Sprintf("the user is already named %q", user.Name))
		}
		var inGroup settings.User // a member's priority has the same rules as a user's
		im.carry(e, im.userSetter(&inGroup), carried{"user-priority", "priority", nil})
		m := settings.Member{User: user.ID, Priority: inGroup.Priority, ReceiveOnly: im.flag(e.child("on-network-recvonly"))}
		if required := e.child("on-network-required"); g.Type == settings.Prearranged {
			m.Required = im.flag(required)
		} else if required != nil {
			im.drop(required, chatInvitesNobody)
		}
		g.Members = append(g.Members, m)
	}
}

// memberUser returns nil for an entry that cannot be a user.
func (im *importer) memberUser(e *element) *settings.User {
	if user := im.config.Gateway.User(im.id(e.uri())); user != nil {
		return user
	}
	user := im.addUser(e, e.uri())
	if user != nil {
		im.note(e, "%s has no user profile, and gets edged's default permissions", user.ID)
	}
	return user
}

const (
	chatInvitesNobody = "a chat call invites nobody"

	minimumToStart    = "on-network-minimum-number-to-start"
	minimumAffiliated = "on-network-minimum-number-of-affiliated-members"
	ackTimeout        = "on-network-timeout-for-acknowledgement-of-required-members"
	ackAction         = "on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members"
)

// importSetUp reads acknowledged set-up.
func (im *importer) importSetUp(e *element, g *settings.Group) {
	if g.Type == settings.Chat {
		for _, setting := range slices.Concat(e.all(minimumToStart), e.all(ackTimeout), e.all(ackAction)) {
			im.drop(setting, chatInvitesNobody)
		}
		return
	}
	im.carry(e, im.groupSetter(g), carried{minimumToStart, "minimum_to_start", nil}, carried{ackTimeout, "ack_timeout", duration})
	waits := countRequired(g) > 0
	if waits && e.child(ackTimeout) == nil {
		im.note(e, "<%s> is absent, so required members get %s to answer", ackTimeout, g.AckTimeout)
	}
	// Anything but proceed means abandon.
	action := e.child(ackAction)
	if (waits || action != nil) && !strings.EqualFold(action.text(), "proceed") {
		g.OnAckTimeout = settings.Abandon
		if !strings.EqualFold(action.text(), "abandon") {
			im.note(cmp.Or(action, e), "<%s> says neither proceed nor abandon, so a call that lacks a required member is abandoned", ackAction)
		}
	}
}

func countRequired(g *settings.Group) (n int) {
	for _, m := range g.Members {
		if m.Required {
			n++
		}
	}
	return n
}

func (im *importer) importFloorMode(e *element, g *settings.Group) {
	if im.boolean(e.child("mcptt-on-network-audio-cut-in"), false) {
		g.FloorMode = settings.CutIn
	}
	multiTalker := e.child("multi-talker-control")
	switch {
	case !im.boolean(multiTalker, false):
		e.child("max-number-simultaneous-talkers").accept()
	case g.FloorMode == settings.CutIn:
		im.drop(multiTalker, "the group has audio cut-in, and can have only one floor mode")
	default:
		g.FloorMode = settings.MultiTalker
		im.carry(e, im.groupSetter(g), carried{"max-number-simultaneous-talkers", "max_talkers", nil})
		for _, entry := range e.child("list").all("entry") {
			if !im.flag(entry.child("multi-talker-allowed")) {
				im.note(entry, "<multi-talker-allowed> is absent, but edged lets any member be one of several talkers")
			}
		}
	}
}

// dropImpossibleLimits leaves out what would let no call start.
func (im *importer) dropImpossibleLimits(e *element, g *settings.Group) {
	room := len(g.Members)
	if g.MaxParticipants > 0 && g.MaxParticipants < max(2, countRequired(g)) {
		im.drop(e.child("on-network-max-participant-count"), "it leaves no room for a call with its required members")
		g.MaxParticipants = 0
	}
	if g.MaxParticipants > 0 {
		room = min(room, g.MaxParticipants)
	}
	if most := max(room-1, 0); g.MinimumToStart > most {
		im.drop(e.child(minimumToStart), "it can never be met, and is lowered to "+strconv.Itoa(most))
		g.MinimumToStart = most
	}
	if most := len(g.Members); g.MinimumAffiliated > most {
		im.drop(e.child(minimumAffiliated), "it can never be met, and is lowered to "+strconv.Itoa(most))
		g.MinimumAffiliated = most
	}
}

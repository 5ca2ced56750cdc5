package controlling

import (
	"slices"

	"edged/engine/settings"
)

func (c *call) findLeg(matches func(*leg) bool) *leg {
	if i := slices.IndexFunc(c.legs, matches); i >= 0 {
		return c.legs[i]
	}
	return nil
}

func (c *call) legOf(device Device) *leg {
	return c.findLeg(func(l *leg) bool { return l.device == device })
}

// has reports whether user has a leg, in any state.
func (c *call) has(user settings.ID) bool {
	return c.findLeg(func(l *leg) bool { return l.member.User == user }) != nil
}

func (c *call) count(state legState) (n int) {
	for _, l := range c.legs {
		if l.state == state {
			n++
		}
	}
	return n
}

// users lists, once each, the users of the legs that match.
func (c *call) users(matches func(*leg) bool) []settings.ID {
	users := []settings.ID{}
	seen := map[settings.ID]bool{}
	for _, l := range c.legs {
		if user := l.member.User; matches(l) && !seen[user] {
			seen[user] = true
			users = append(users, user)
		}
	}
	return users
}

func (c *call) usersIn(state legState) []settings.ID {
	return c.users(func(l *leg) bool { return l.state == state })
}

// hasRoomFor applies the participant limit, which counts users and keeps the
// places of those who are invited.
func (c *call) hasRoomFor(user settings.ID) bool {
	limit := c.group.MaxParticipants
	return limit == 0 || len(c.legs) < limit || c.has(user) || len(c.users(func(*leg) bool { return true })) < limit
}

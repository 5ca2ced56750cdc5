package controlling

import (
	"edged/engine/internal/wire/body"
	"edged/engine/settings"
)

// setKeys takes a call's MKFC-GKTPs, and passes it along the standing links, which
// have no INVITE of their own for a call.
func (c *call) setKeys(keys body.Keys, source *trunk) {
	c.keys = keys
	for _, t := range c.trunks {
		if t != source {
			t.shareKeys()
		}
	}
}

func (t *trunk) shareKeys() {
	if c := t.call; t.standing && t.state == joined && c.awake && c.keys != "" && c.group.Type == settings.Prearranged {
		t.say(body.Info{CallingUser: c.initiator, Keys: c.keys})
	}
}

// learnKeys starts the call with the keys from beyond a link. If the talker got
// here first, the members have been invited without them, and get an INFO.
func (t *trunk) learnKeys(info *body.Info) {
	c := t.call
	if !t.standing || info.Keys == "" || c.awake && c.keys != "" || c.group.Type != settings.Prearranged {
		return
	}
	c.rouse(info.CallingUser)
	c.setKeys(info.Keys, t)
	for _, l := range c.legs {
		l.inform(body.Info{Keys: c.keys})
	}
	c.gather()
}

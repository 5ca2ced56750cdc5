package config

import (
	"strings"
	"time"

	"edged/board/document"
	"edged/engine/settings"
)

// check finds what is wrong between keys that are each well formed.
func (r *reader) check(root document.Node) {
	g := &r.config.Gateway
	gateway := root.Get("gateway")
	requireKey(gateway, "name", "Under gateway, give this one a name, such as name: engine-7.")
	requireKey(gateway, "domain", "Under gateway, give the SIP domain, such as domain: fire.example.org.")
	r.checkPorts(root)
	r.checkIdentity(root)
	r.checkProtection(root)
	r.checkTLS(root.Get("tls"))
	checkToken(root.Get("console").Get("token"), r.config.Console.Token)
	checkFleet(root.Get("fleet"), r.config)
	checkFloor(root.Get("floor"), &g.Floor)
	for i, n := range root.Get("users").List() {
		r.checkUser(n, &g.Users[i])
	}
	for i, n := range root.Get("groups").List() {
		r.checkGroup(n, &g.Groups[i])
	}
	if g.Cab != nil {
		r.completeCab(root.Get("cab"), g.Cab)
		r.checkCab(root.Get("cab"), g.Cab)
	}
	r.checkBoard(gateway.Get("board"))
	r.checkServices(root)
	r.checkMicrophone(root.Get("sim").Get("microphone"))
	r.checkSpeaker(root.Get("sim").Get("speaker"))
	r.checkUplink(root.Get("sip").Get("listen"))
	r.checkRadios(root)
	r.checkPhones(root.Get("phones"))
}

// requireKey also refuses empty text.
func requireKey(parent document.Node, name, remedy string) {
	n := parent.Get(name)
	if !n.Require(remedy) {
		return
	}
	if v, ok := word(n); ok && v == "" {
		n.Fail("is empty", remedy)
	}
}

func checkToken(n document.Node, token string) {
	switch {
	case token == "":
		n.Warn("is not set, so the console's API is closed", "To use edged status, press and release, set it to a long random text.")
	case strings.TrimSpace(token) != token:
		n.Fail("starts or ends with a space, which HTTP would drop", "Remove the space.")
	}
}

// checkFloor warns of the timers without which a floor can stay stuck.
func checkFloor(n document.Node, f *settings.Floor) {
	for _, t := range []struct {
		name   string
		value  time.Duration
		effect string
	}{
		{"end_of_media", f.EndOfMedia, "a talker who drives out of range keeps the floor"},
		{"revoke_grace", f.RevokeGrace, "a talker who ignores a revoke keeps the floor"},
		{"retry_after", f.RetryAfter, "whoever once talks for too long cannot talk again in that call"},
	} {
		if t.value == settings.Never {
			n.Get(t.name).Warn("at never, "+t.effect, "Give it a time, or remove the key for its default.")
		}
	}
}

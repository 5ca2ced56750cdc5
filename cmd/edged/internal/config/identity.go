package config

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"

	"edged/board/document"
	"edged/engine/settings"
	"edged/engine/trust"
)

var tokenKeys = section(
	field("issuer", label, func(v *settings.Tokens) *string { return &v.Issuer }),
	field("audience", label, func(v *settings.Tokens) *string { return &v.Audience }),
	field("keys", filePath, func(v *settings.Tokens) *string { return &v.KeyFile }),
)

var xmlKeyID = scalar(func(_ *reader, n document.Node) (uint32, bool) {
	v, _ := word(n)
	id, err := strconv.ParseUint(v, 16, 32)
	if err != nil || len(v) != 8 {
		n.Fail(n.Quoted()+" is not 8 hexadecimal digits", "Write the XPK-ID like 1a2b3c4d.")
	}
	return uint32(id), err == nil
}, func(_ *writer, id uint32) value { return text(fmt.Sprintf("%08x", id)) })

var xmlKeyValue = form[[16]byte]{
	read: func(r *reader, n document.Node, into *[16]byte) {
		var digits string
		hexSecret(len(into), "Make one with: openssl rand -hex 16").read(r, n, &digits)
		_, _ = hex.Decode(into[:], []byte(digits)) // they have been checked
	},
	write: func(w *writer, from *[16]byte) value { return secret.write(w, new(hex.EncodeToString(from[:]))) },
}

var knownPeer = scalar(func(r *reader, n document.Node) (string, bool) {
	name, _ := word(n)
	if p := r.peer(name); p != nil {
		return p.Name, true
	}
	n.Fail("unknown peer "+n.Quoted(), "Add it under peers.")
	return "", false
}, printText)

var xmlKeys = absentIfEmpty(records(section(
	field("id", xmlKeyID, func(v *settings.XMLKey) *uint32 { return &v.ID }),
	field("key", xmlKeyValue, func(v *settings.XMLKey) *[16]byte { return &v.Key }),
	field("users", absentIfEmpty(setOf(knownUser)), func(v *settings.XMLKey) *[]settings.ID { return &v.Users }),
	field("peers", absentIfEmpty(setOf(knownPeer)), func(v *settings.XMLKey) *[]string { return &v.Peers }),
), func(*settings.XMLKey) settings.XMLKey { return settings.XMLKey{} }, "id", "key"))

// checkIdentity only warns of token keys that cannot be read, since digest still works.
func (r *reader) checkIdentity(root document.Node) {
	g := &r.config.Gateway
	for i, n := range root.Get("xml_keys").List() {
		n.Get("id").Require("Give the key's XPK-ID, such as id: 1a2b3c4d.")
		n.Get("key").Require("Give the key as 32 hexadecimal digits.")
		if slices.ContainsFunc(g.XMLKeys[:i], func(k settings.XMLKey) bool { return k.ID == g.XMLKeys[i].ID }) {
			n.Get("id").Fail("another key has this id", "Give each key its own.")
		}
	}
	if n := root.Get("tokens"); g.Tokens.Issuer+g.Tokens.Audience+g.Tokens.KeyFile != "" {
		requireKey(n, "issuer", "Give the iss of the identity server's tokens.")
		requireKey(n, "keys", "Give the PEM file of the identity server's public keys.")
		var err error
		if g.Tokens.Keys, err = trust.ReadTokenKeys(g.Tokens.KeyFile); err != nil {
			n.Get("keys").Warn("no token will be accepted: "+err.Error(), "Give the PEM file of the identity server's public keys.")
		}
	}
}

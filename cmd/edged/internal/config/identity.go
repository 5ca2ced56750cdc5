package config

import (
	"crypto"
	"crypto/rsa"
	"encoding/hex"
	"fmt"
	"net/url"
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
	field("keys_url", checked(isKeyAddress, "an https:// address without a user", "Copy the jwks_uri of the identity server."),
		func(v *settings.Tokens) *string { return &v.KeyURL }),
	field("ca", authority(), func(v *settings.Tokens) *string { return &v.CA }),
)

// isKeyAddress refuses plain HTTP: whoever could change the keys could be any user.
func isKeyAddress(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Scheme == "https" && u.Hostname() != "" && u.User == nil
}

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

func (r *reader) checkIdentity(root document.Node) {
	g := &r.config.Gateway
	for i, n := range root.Get("xml_keys").List() {
		n.Get("id").Require("Give the key's XPK-ID, such as id: 1a2b3c4d.")
		n.Get("key").Require("Give the key as 32 hexadecimal digits.")
		if slices.ContainsFunc(g.XMLKeys[:i], func(k settings.XMLKey) bool { return k.ID == g.XMLKeys[i].ID }) {
			n.Get("id").Fail("another key has this id", "Give each key its own.")
		}
	}
	r.checkTokens(root.Get("tokens"))
}

// checkTokens only warns of keys that cannot be read, since digest still works.
func (r *reader) checkTokens(n document.Node) {
	const remedy = "Give a JWKS or PEM file of the identity server's public keys, or its address as keys_url."
	t := &r.config.Gateway.Tokens
	if t.Issuer+t.Audience+t.KeyFile+t.KeyURL+t.CA == "" {
		return
	}
	requireKey(n, "issuer", "Give the iss of the identity server's tokens.")
	if !n.Get("keys_url").Present() {
		requireKey(n, "keys", remedy)
	}
	if t.KeyFile != "" {
		var err error
		if t.Keys, err = trust.ReadTokenKeys(t.KeyFile); err != nil {
			n.Get("keys").Warn("no token will be accepted by these keys: "+err.Error(), remedy)
		}
		warnOfUnfitKeys(n.Get("keys"), t.Keys)
	}
}

// warnOfUnfitKeys covers PEM files, whose keys all count. A JWKS document's are sifted.
func warnOfUnfitKeys(n document.Node, keys []crypto.PublicKey) {
	const mostKeys, leastBits, mostBits = 32, 2048, 8192
	if len(keys) > mostKeys {
		n.Warn(fmt.Sprintf("has %d keys, and each bad token holds calls up for a try of them all", len(keys)), fmt.Sprintf("Keep at most %d.", mostKeys))
	}
	for i, key := range keys {
		if k, ok := key.(*rsa.PublicKey); ok && (k.N.BitLen() < leastBits || k.N.BitLen() > mostBits) {
			n.Warn(fmt.Sprintf("key %d is RSA of %d bits", i+1, k.N.BitLen()),
				fmt.Sprintf("Use %d to %d bits. A smaller key may be forged, and a larger one is slow to try.", leastBits, mostBits))
		}
	}
}

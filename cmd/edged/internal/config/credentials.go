package config

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"unicode"

	"edged/board/document"
	"edged/engine/report"
	"edged/engine/settings"
)

// secret is the text itself, or {file: PATH}.
var secret = form[string]{
	read: func(r *reader, n document.Node, into *string) {
		if !n.IsMapping() {
			inlineSecret.read(r, n, into)
			return
		}
		n.Keys("file")
		requireKey(n, "file", "Write the secret itself, or {file: PATH}.")
		var path string
		if filePath.read(r, n.Get("file"), &path); path == "" {
			return
		}
		text, err := readSecret(path)
		if err != nil {
			n.Get("file").Fail(fmt.Sprintf("cannot take a secret from %s: %v", path, err), "Put the secret on one line in a file that edged may read.")
		}
		*into = text
	},
	write: inlineSecret.write,
}

func readSecret(path string) (string, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return "", errors.New("it is not a plain file")
	}
	data, err := ReadFile(path)
	text := strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")
	switch {
	case err != nil:
		return "", err
	case text == "":
		return "", errors.New("it is empty")
	case strings.ContainsFunc(text, unicode.IsControl):
		return "", errors.New("it has several lines, or a control character")
	}
	return text, nil
}

// hexSecret is a secret of so many bytes.
func hexSecret(size int, remedy string) form[string] {
	return form[string]{write: secret.write, read: func(r *reader, n document.Node, into *string) {
		var text string
		secret.read(r, n, &text)
		if data, err := hex.DecodeString(text); err != nil || len(data) != size {
			n.Fail(fmt.Sprintf("this is not %d hexadecimal digits", 2*size), remedy)
		} else {
			*into = strings.ToLower(text)
		}
	}}
}

const digestRemedy = "Copy what this prints: edged password USER"

var digestKeys = section(
	field("md5", hexSecret(16, digestRemedy), func(v *settings.Digests) *string { return &v.MD5 }),
	field("sha-256", hexSecret(32, digestRemedy), func(v *settings.Digests) *string { return &v.SHA256 }),
)

// password is a secret, or its digests.
var password = form[settings.User]{
	read: func(r *reader, n document.Node, u *settings.User) {
		if !n.IsMapping() || n.Get("file").Present() {
			secret.read(r, n, &u.Password)
			return
		}
		digestKeys.read(r, n, &u.Digests)
		for _, algorithm := range r.config.Gateway.SIP.Digest {
			n.Get(string(algorithm)).Require("sip.digest offers it. " + digestRemedy)
		}
	},
	write: func(w *writer, u *settings.User) value {
		if u.Digests != (settings.Digests{}) {
			return digestKeys.write(w, &u.Digests)
		}
		return secret.write(w, &u.Password)
	},
}

var hostAddress = scalar(func(_ *reader, n document.Node) (netip.Addr, bool) {
	v, ok := word(n)
	address, err := netip.ParseAddr(v)
	if ok && (err != nil || address.IsUnspecified()) {
		n.Fail(n.Quoted()+" is not a host's IP address", "Write it like 192.0.2.1, with no port.")
		return netip.Addr{}, false
	}
	return address.Unmap().WithZone(""), ok
}, func(_ *writer, v netip.Addr) value { return text(v.String()) })

// Exposures lists the listeners that others can reach and that speak in clear.
func (c *Config) Exposures() (warnings []report.Fault) {
	var plain []string
	for _, e := range c.Gateway.SIP.Listen {
		if inClear(&e) && !e.Address.Addr().IsLoopback() {
			plain = append(plain, e.String())
		}
	}
	if len(plain) > 0 {
		warnings = append(warnings, report.Fault{
			Code: "plain-sip", Message: "SIP is in clear on " + strings.Join(plain, ", "),
			Remedy: "Use tls:// in sip.listen, with a certificate from edged certificate, or keep that network private.",
		})
	}
	if console, _ := parseAddress(c.Console.Listen); !c.Console.HTTPS && !console.Addr().IsLoopback() {
		warnings = append(warnings, report.Fault{
			Code: "plain-console", Message: "the console and its token are in clear on " + c.Console.Listen,
			Remedy: "Set console.https, or set console.listen to 127.0.0.1.",
		})
	}
	return warnings
}

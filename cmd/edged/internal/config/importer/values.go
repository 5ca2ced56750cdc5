package importer

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// setter gives a key of the configuration a value, under that key's own rules.
type setter func(key, value string) error

// carried is an element whose value goes to a key.
type carried struct {
	path, key string
	// convert respells the value for the file; nil keeps it.
	convert func(string) (string, error)
}

// carry leaves a key at its default when the element is absent or unfit.
func (im *importer) carry(from *element, set setter, table ...carried) {
	for _, row := range table {
		e := from.child(strings.Split(row.path, "/")...)
		if e == nil {
			continue
		}
		value, err := e.text(), error(nil)
		if row.convert != nil {
			value, err = row.convert(value)
		}
		if err == nil {
			err = set(row.key, value)
		}
		if err != nil {
			im.drop(e, err.Error())
		}
	}
}

// boolean reads an xs:boolean.
func (im *importer) boolean(e *element, ifAbsent bool) bool {
	switch strings.ToLower(e.text()) {
	case "true", "1":
		return true
	case "false", "0":
		return false
	}
	if e != nil {
		im.drop(e, fmt.Sprintf("%q is neither true nor false, so it counts as %t", e.text(), ifAbsent))
	}
	return ifAbsent
}

// flag reads an element that means yes by being there.
func (im *importer) flag(e *element) bool {
	return e != nil && (e.text() == "" || im.boolean(e, true))
}

const (
	protectMedia      = "give the gateway a certificate, and set the group's require_protection"
	protectSignalling = "give the gateway a certificate, and only tls:// endpoints in sip.listen"
)

// noteProtection says when a document asks for protection, as it does by saying nothing.
// Turning it on would shut everybody out until the gateway had a certificate.
func (im *importer) noteProtection(parent *element, remedy string, path ...string) {
	name := path[len(path)-1]
	switch e := parent.child(path...); {
	case e == nil:
		im.note(parent, "<%s> is absent, which asks for protection: %s", name, remedy)
	case im.boolean(e, true):
		im.note(e, "<%s> asks for protection: %s", name, remedy)
	}
}

// Years and months have no fixed length, so only zero of them is taken.
var xsDuration = regexp.MustCompile(`^P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*|\.\d+)S)?)?$`)

func duration(text string) (string, error) {
	parts := xsDuration.FindStringSubmatch(strings.ToUpper(text))
	if parts == nil || !strings.ContainsAny(text, "0123456789") {
		return "", fmt.Errorf("%q is not a duration in days, hours, minutes and seconds, such as PT1M30S", text)
	}
	days, err := strconv.ParseUint(cmp.Or(parts[1], "0"), 10, 32)
	d, overflow := time.ParseDuration(fmt.Sprintf("%dh0%sh0%sm0%ss", days*24, parts[2], parts[3], parts[4]))
	if err != nil || overflow != nil {
		return "", fmt.Errorf("%q is too long", text)
	}
	return d.String(), nil
}

// limit refuses 0, which allows none in a document and any number in the file.
func limit(text string) (string, error) {
	if n, err := strconv.Atoi(text); err == nil && n == 0 {
		return "", fmt.Errorf("a limit of %d cannot be set, so there is no limit", n)
	}
	return text, nil
}

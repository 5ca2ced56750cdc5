package config

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"edged/board/document"
	"edged/engine/settings"
)

// reader is what one key needs to know of the rest of the file.
type reader struct {
	config *Config
	// locate may be nil.
	locate Locator
	// users and groups are the lines on which each is first declared.
	users, groups map[settings.ID]int
	// usersByID is filled on first use, which the table's order puts after users.
	usersByID map[settings.ID]*settings.User
	// peers, by name in lower case, are read before users and groups.
	peers       map[string]*peer
	peerDomains map[string]bool
}

// newReader looks ahead, since users name groups and groups name users.
func newReader(c *Config, root document.Node, locate Locator) *reader {
	r := &reader{config: c, locate: locate}
	if n := root.Get("gateway").Get("domain"); n.Present() {
		domain.read(r, n, &c.Gateway.Domain)
	}
	r.users, r.groups = r.declared(root.Get("users")), r.declared(root.Get("groups"))
	return r
}

func (r *reader) declared(records document.Node) map[settings.ID]int {
	lines := map[settings.ID]int{}
	for _, record := range records.List() {
		n := record.Get("id")
		switch id := r.id(n); {
		case id == "":
		case lines[id] != 0:
			n.Fail(fmt.Sprintf("%s is already the id on line %d", n.Quoted(), lines[id]), "Give each its own id, or remove one.")
		default:
			lines[id] = n.Line()
		}
	}
	return lines
}

// domain has a stand-in for a bad one, so that bare ids can still be checked.
func (r *reader) domain() string { return cmp.Or(r.config.Gateway.Domain, "invalid") }

// id returns "" for a node that is not an identity.
func (r *reader) id(n document.Node) settings.ID { return idIn(r.domain(), n) }

func idIn(domain string, n document.Node) settings.ID {
	v, _ := n.Text()
	id := settings.ParseID(v, domain)
	if !userPart.MatchString(id.Name()) || !isHost(id.Domain()) {
		return ""
	}
	return id
}

// userPart is RFC 3261's, less the characters that part lists and parameters,
// and less reservedMark.
var userPart = regexp.MustCompile(`^([A-Za-z0-9_.!*'()&=+$/-]|%[0-9A-Fa-f]{2})+$`)

// reservedMark keeps the names that edged makes up apart from any in the file.
const (
	reservedMark   = "~"
	reservedRemedy = "Take the ~ out: edged keeps it for names of its own."
)

func (r *reader) user(id settings.ID) *settings.User {
	if r.usersByID == nil {
		r.usersByID = map[settings.ID]*settings.User{}
		for i, u := range slices.Backward(r.config.Gateway.Users) {
			r.usersByID[u.ID] = &r.config.Gateway.Users[i]
		}
		delete(r.usersByID, "")
	}
	return r.usersByID[id]
}

// group returns the group that n names, or nil.
func (r *reader) group(n document.Node) *settings.Group {
	if id := r.id(n); id != "" {
		return r.config.Gateway.Group(id)
	}
	return nil
}

func (r *reader) groupsOf(user settings.ID) (ids []settings.ID) {
	for _, g := range r.config.Gateway.Groups {
		if g.Member(user) != nil {
			ids = append(ids, g.ID)
		}
	}
	return ids
}

// short is an id as people write it.
func short(id settings.ID, domain string) string {
	if id.Domain() == domain {
		return id.Name()
	}
	return string(id)
}

func printID(w *writer, id settings.ID) value {
	return printText(w, short(id, w.config.Gateway.Domain))
}

func parseID(r *reader, n document.Node) (settings.ID, bool) { return parseIDIn(r.domain(), n) }

func parseIDIn(domain string, n document.Node) (settings.ID, bool) {
	v, ok := n.Text()
	id := idIn(domain, n)
	if ok && id == "" {
		remedy := "Write an id such as engine-7 or sip:engine-7@example.org, with no spaces or accents. The name key takes any text."
		if strings.Contains(v, ",") {
			remedy = "Put a list in brackets: [one, two]."
		} else if strings.Contains(v, reservedMark) {
			remedy = reservedRemedy
		}
		n.Fail(n.Quoted()+" is not an id", remedy)
	}
	return id, id != ""
}

var newIdentity = scalar(func(r *reader, n document.Node) (settings.ID, bool) {
	id, ok := parseID(r, n)
	if strings.EqualFold(string(id), string(settings.NewID("mcptt", r.domain()))) {
		n.Fail(n.Quoted()+" is the gateway's own service identity", "Choose another id.")
	}
	return id, ok
}, printID)

var (
	knownUser  = known("user", func(r *reader) map[settings.ID]int { return r.users })
	knownGroup = known("group", func(r *reader) map[settings.ID]int { return r.groups })

	userHereOrAtPeer, groupHereOrAtPeer = orAtPeer(knownUser), orAtPeer(knownGroup)
)

// orAtPeer also takes an id in a peer's domain, which only that peer can check.
func orAtPeer(f form[settings.ID]) form[settings.ID] {
	read := f.read
	f.read = func(r *reader, n document.Node, into *settings.ID) {
		if id := r.id(n); r.isAtPeer(id) {
			*into = id
		} else {
			read(r, n, into)
		}
	}
	return f
}

func known(what string, declared func(*reader) map[settings.ID]int) form[settings.ID] {
	return scalar(func(r *reader, n document.Node) (settings.ID, bool) {
		id, ok := parseID(r, n)
		if !ok || declared(r)[id] != 0 {
			return id, ok
		}
		var names []string
		for _, other := range slices.Sorted(maps.Keys(declared(r))) {
			names = append(names, short(other, r.domain()))
		}
		n.Fail(fmt.Sprintf("unknown %s %s", what, n.Quoted()),
			fmt.Sprintf("%s Or add it under %ss.", document.Suggest(short(id, r.domain()), names), what))
		return "", false
	}, printID)
}

// requireMember records a problem at n if user and group exist and the one is
// not in the other.
func (r *reader) requireMember(n document.Node, user settings.ID, group *settings.Group) {
	if group != nil && (r.users[user] != 0 || r.isAtPeer(user)) && group.Member(user) == nil {
		name, groupName := short(user, r.domain()), short(group.ID, r.domain())
		n.Fail(fmt.Sprintf("%q is not a member of %q", name, groupName),
			fmt.Sprintf("Add %s to that group's members, or take %s out here.", name, n.Quoted()))
	}
}

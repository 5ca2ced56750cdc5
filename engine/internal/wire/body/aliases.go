package body

import (
	"cmp"
	"encoding/xml"
	"slices"
	"strings"

	"edged/engine/settings"
)

const aliasNamespace = "urn:3gpp:ns:mcpttPresInfoFA:1.0"

// AliasStatus is the state of a user's functional alias. It is empty in a PUBLISH.
type AliasStatus string

// The states that edged reports.
const (
	Activating       AliasStatus = "activating"
	Activated        AliasStatus = "activated"
	TakeOverPossible AliasStatus = "take-over-possible"
)

// Failure says why an activation that ended in this state failed, or "" if it did
// not. obstacle is the owner's own reason, if it gave one.
func (s AliasStatus) Failure(obstacle string) string {
	switch s {
	case Activated:
		return ""
	case TakeOverPossible:
		return "somebody else holds it, and it can be taken over"
	}
	return cmp.Or(obstacle, "somebody else holds it")
}

// Alias is one functional alias of a user.
type Alias struct {
	ID     settings.ID
	Status AliasStatus
}

// Aliases is a PIDF body about functional aliases (TS 24.379 9A.3.1).
type Aliases struct {
	ClientID string
	List     []Alias
	TakeOver bool
}

// StatusOf returns "" for an alias that is not listed. a may be nil.
func (a *Aliases) StatusOf(id settings.ID) AliasStatus {
	if a != nil {
		for _, alias := range a.List {
			if alias.ID == id {
				return alias.Status
			}
		}
	}
	return ""
}

// aliases returns nil for a document about affiliations. One with no alias in it
// is known by its p-id-fa, or by declaring only the aliases' namespace.
func (r *reader) aliases(root *element) *Aliases {
	a := &Aliases{ClientID: root.child("tuple").attribute("id"), TakeOver: r.flag(root.child("take-over")) == True}
	for _, tuple := range root.all("tuple") {
		a.TakeOver = a.TakeOver || r.flag(tuple.child("status", "take-over")) == True
		for _, e := range append(tuple.child("status").all("functionalAlias"), tuple.all("functionalAlias")...) {
			id := r.requireIdentity("functionalAliasID", e.attribute("functionalAliasID"))
			a.List = append(a.List, Alias{id, AliasStatus(strings.ToLower(e.attribute("status")))})
		}
	}
	declares := func(namespace string) bool {
		return slices.ContainsFunc(root.attributes, func(a xml.Attr) bool { return a.Value == namespace })
	}
	if a.List == nil && root.child("p-id-fa") == nil && (!declares(aliasNamespace) || declares(affiliationNamespace)) {
		return nil
	}
	return a
}

func (p *Presence) marshalAliases() []byte {
	w := newDocument("presence", "urn:ietf:params:xml:ns:pidf", "xmlns:fa", aliasNamespace, "entity", string(p.User))
	w.start("tuple", "id", p.Aliases.ClientID)
	w.start("status")
	for _, alias := range p.Aliases.List {
		attributes := []string{"functionalAliasID", string(alias.ID)}
		if alias.Status != "" {
			attributes = append(attributes, "status", string(alias.Status))
		}
		w.empty("fa:functionalAlias", attributes...)
	}
	w.end()
	w.end()
	w.value("fa:p-id-fa", p.PublicationID)
	if p.Aliases.TakeOver {
		w.value("fa:take-over", True.text())
	}
	return w.finish()
}

package settings

import "slices"

// PeerAuth says how a peer's requests are known to be its own.
type PeerAuth string

const (
	// ByAddress trusts whatever comes from the peer's address.
	ByAddress PeerAuth = "address"
	// BySecret challenges the peer, which answers under its gateway's name.
	BySecret PeerAuth = "secret"
	// ByCertificate wants TLS, and a certificate with the peer's name and domain.
	ByCertificate PeerAuth = "certificate"
)

// MutualAid says what a peer may do with our groups.
type MutualAid string

const (
	// NoAid refuses to merge or link.
	NoAid MutualAid = "none"
	// UntrustedAid merges and links, and keeps the members hidden.
	UntrustedAid MutualAid = "untrusted"
	// TrustedAid links too, and in a merge hands over the members of a
	// prearranged group for the peer to invite (RFC 5318).
	TrustedAid MutualAid = "trusted"
)

// Peer is another gateway or MCPTT server.
type Peer struct {
	// Name is the peer's own gateway name, if it is known by a secret or a certificate.
	Name   string
	Domain string
	// Address is nil for a peer that dials in from wherever it is.
	Address   *Endpoint
	Auth      PeerAuth
	Secret    string
	MutualAid MutualAid
	// RequireProtection allows nothing with the peer but TLS and SRTP.
	RequireProtection bool
	// Groups lists which of ours it may merge or link to. Empty means any.
	Groups []ID
	// Allow lists what its users may do here beyond the defaults.
	Allow []Permission
}

// Aids reports whether the peer may merge or link to group.
func (p *Peer) Aids(group ID) bool {
	return p.MutualAid != NoAid && (len(p.Groups) == 0 || slices.Contains(p.Groups, group))
}

// Link is a standing link from one of our groups to a group on a peer.
type Link struct {
	Peer  string
	Group ID
}

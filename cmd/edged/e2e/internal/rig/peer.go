package rig

import (
	"fmt"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
)

// PeerDomain is that of the peer which SIPp plays.
const PeerDomain = "county.example.org"

// WithSIPpPeer prepares a gateway that trusts SIPp's address as its peer county.
func WithSIPpPeer(tb testing.TB, configuration string) (*Gateway, *SIPp) {
	tb.Helper()
	return WithSIPpPartner(tb, "none", configuration)
}

// WithSIPpPartner is WithSIPpPeer with that level of mutual aid.
func WithSIPpPartner(tb testing.TB, aid, configuration string) (*Gateway, *SIPp) {
	tb.Helper()
	port := reservePorts(tb)
	g := New(tb, fmt.Sprintf("%speers: [{name: county, domain: %s, address: \"udp://%v:%d\", auth: address, mutual_aid: %s}]\n", configuration, PeerDomain, IPv4, port, aid))
	return g, &SIPp{Party: Party{User: "mcptt", Host: IPv4}, Media: handheld.NewMedia(tb, IPv4, handheld.Format{}, g.Capture.add), gateway: g, port: port}
}

// PeerInfo is the body with which the peer's group invites the user in Callee.
func (s *scenario) PeerInfo() string {
	elements := []string{
		"<session-type>chat</session-type>", handheld.Names("mcptt-request-uri", s.Callee),
		strings.ReplaceAll(handheld.Names("mcptt-calling-user-id", "dispatch")+handheld.Names("mcptt-calling-group-id", s.Group), handheld.Domain, PeerDomain),
	}
	if s.Indication != "" {
		elements = append(elements, handheld.Flag(s.Indication, true))
	}
	return handheld.Info(elements...).Text
}

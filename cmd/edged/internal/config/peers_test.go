package config

import (
	"net/netip"
	"testing"

	"edged/engine/settings"
)

func TestPeersLinksAndConstituentsReachTheSettings(t *testing.T) {
	g := mustLoad(t, "testdata/everything.yaml").Gateway
	expect(t, g.Peers, []settings.Peer{{
		Name: "far", Domain: "far.example", Auth: settings.BySecret, Secret: "secret-peer", MutualAid: settings.UntrustedAid, Allow: []settings.Permission{settings.Locate},
		Address: &settings.Endpoint{Transport: settings.TCP, Address: netip.MustParseAddrPort("192.0.2.7:5060")},
		Groups:  []settings.ID{"sip:two@example.net"},
	}})
	expect(t, g.Groups[0].Links, []settings.Link{{Peer: "far", Group: "sip:first@far.example"}, {Peer: "far", Group: "sip:one@far.example"}})
	expect(t, g.Groups[2].Constituents, []settings.ID{"sip:two@example.net", "sip:north@far.example"})
}

func TestAPeersUsersAndGroupsNeedNoEntry(t *testing.T) {
	c := mustParse(t, []byte(least+far+`users: [{id: ann, affiliate: north@far.example, emergency_groups: north@far.example}]
groups: [{id: red, members: [ann, medic@far.example, chief@far.example], member_priorities: {chief@far.example: 9}}]`))
	expect(t, c.Gateway.Users[0].Affiliate, []settings.ID{"sip:north@far.example"})
	expect(t, c.Gateway.Groups[0].Members[1:], []settings.Member{
		{User: "sip:medic@far.example", MayInitiate: true, MayJoin: true},
		{User: "sip:chief@far.example", MayInitiate: true, MayJoin: true, Priority: 9},
	})
	expect(t, mustParse(t, c.YAML()).Gateway, c.Gateway)
}

func TestSoundLinksDrawNoWarning(t *testing.T) {
	for _, content := range []string{
		far + team + "links: far",
		far + team + "links: far\nsip: {listen: udp://0.0.0.0}",
		far + team + "priority: 1\nsip: {listen: udp://localhost}",
		"peers: [{name: p, address: udp://localhost:5070}]\n" + team + "links: p\nsip: {listen: udp://localhost}",
		"peers: [{name: a, secret: s, mutual_aid: untrusted}]\ngroups: [{id: relay}]",
		"peers: [{name: a, secret: s, address: udp://192.0.2.1}, {name: b, secret: t, address: udp://192.0.2.1}]",
	} {
		expect(t, mustParse(t, []byte(least+"console: {token: t}\n"+content)).Warnings, nil)
	}
}

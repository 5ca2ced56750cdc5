package engine

import (
	"context"
	"slices"

	"edged/engine/report"
	"edged/engine/settings"
)

// Merge joins the calls of two or more groups, ours or our peers', in a temporary
// group that lasts until Split. It returns once every group has answered, in about
// ten seconds at most. An empty name is chosen for the caller.
func (g *Gateway) Merge(name string, groups []settings.ID) (report.Group, error) {
	var merged report.Group
	err := g.await(context.Background(), func(done func(error)) {
		g.node.Merge(name, slices.Clone(groups), func(group report.Group, err error) {
			merged = group
			done(err)
		})
	})
	return merged, err
}

// Split gives each group of a temporary group its own call back.
func (g *Gateway) Split(id settings.ID) error {
	return g.command(func() error { return g.node.Split(id) })
}

// linkEnds lists the addresses that the gateway's links dial.
func linkEnds(gateway *settings.Gateway) (ends []settings.Endpoint) {
	for _, peer := range gateway.Peers {
		dialled := slices.ContainsFunc(gateway.Groups, func(group settings.Group) bool {
			return slices.ContainsFunc(group.Links, func(link settings.Link) bool { return link.Peer == peer.Name })
		})
		if dialled && peer.Address != nil && !slices.Contains(ends, *peer.Address) {
			ends = append(ends, *peer.Address)
		}
	}
	return ends
}

func linkFaults(groups []report.Group) (faults []report.Fault) {
	for _, group := range groups {
		if link := group.Link; link != nil && !link.Up && link.LocalOnly && link.Trouble != "" {
			faults = append(faults, report.Fault{
				Code: report.FaultCode("link:" + group.ID.Name()), Message: group.ID.Name() + " is local only: " + link.Trouble,
				Remedy: "Check the backhaul, and that the peer has this gateway's name, secret and mutual aid. It links again by itself.",
			})
		}
	}
	return faults
}

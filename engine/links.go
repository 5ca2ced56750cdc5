package engine

import (
	"errors"
	"slices"

	"edged/engine/internal/loop"
	"edged/engine/internal/signal"
	"edged/engine/report"
	"edged/engine/settings"
)

var errGatewayStopped = errors.New("the gateway has stopped")

// Merge joins the calls of two or more groups, ours or our peers', in a temporary
// group that lasts until Split. It returns once every group has answered, in about
// ten seconds at most. An empty name is chosen for the caller.
func (g *Gateway) Merge(name string, groups []settings.ID) (report.Group, error) {
	type outcome struct {
		group report.Group
		err   error
	}
	done := make(chan outcome, 1)
	_, ran := loop.Ask(g.loop, func() bool {
		g.node.Merge(name, slices.Clone(groups), func(group report.Group, err error) { done <- outcome{group, err} })
		return true
	})
	if !ran {
		return report.Group{}, errGatewayStopped
	}
	result := <-done
	return result.group, result.err
}

// Split gives each group of a temporary group its own call back.
func (g *Gateway) Split(id settings.ID) error {
	if err, ran := loop.Ask(g.loop, func() error { return g.node.Split(id) }); ran {
		return err
	}
	return errGatewayStopped
}

// keepLinksOpen holds a NAT's binding open for the peers that we dial.
func (g *Gateway) keepLinksOpen(gateway *settings.Gateway) {
	for _, peer := range gateway.Peers {
		dialled := slices.ContainsFunc(gateway.Groups, func(group settings.Group) bool {
			return slices.ContainsFunc(group.Links, func(link settings.Link) bool { return link.Peer == peer.Name })
		})
		if dialled && peer.Address != nil {
			g.sockets.KeepAlive(signal.Flow{Transport: peer.Address.Transport, Remote: peer.Address.Address})
		}
	}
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

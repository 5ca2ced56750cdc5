// Package console is the gateway's HTTP API, and the client of it that the
// commands use. It translates and holds no rules. Nothing that goes wrong here
// reaches a call.
package console

import (
	"net/http"

	"edged/cmd/edged/internal/fleet/bundle"
	"edged/engine/report"
	"edged/engine/settings"
)

const (
	healthPath  = "/healthz"
	metricsPath = "/metrics"
	statusPath  = "/api/v1/status"
	buttonsPath = "/api/v1/buttons/"
	groupPath   = "/api/v1/cab/group"
	volumePath  = "/api/v1/cab/volume"
	scanPath    = "/api/v1/cab/scan"
	mergesPath  = "/api/v1/merges"

	maxBody = 64 << 10
)

// Gateway is what the console needs of an engine.
type Gateway interface {
	GatewayServices
	Snapshot() report.Snapshot
	Healthy() bool
	RaiseFault(report.Fault)
	ClearFault(report.FaultCode)
	// Merge returns once the groups are merged. An empty name is chosen for the caller.
	Merge(name string, groups []settings.ID) (report.Group, error)
	Split(settings.ID) error
}

// api has the routes' handlers, in a file for each subject.
type api struct {
	Options
	shared  sharedStatus
	holds   holds
	history history
}

func newAPI(o Options) *api { return &api{Options: o} }

// table lists every route. Each is also described in openapi.yaml.
func (a *api) table() []route {
	const get, put, post, remove = http.MethodGet, http.MethodPut, http.MethodPost, http.MethodDelete
	return append(a.serviceRoutes(), []route{
		{method: get, path: healthPath, serve: a.health, open: true},
		{method: get, path: statusPath, serve: a.status},
		{method: get, path: eventsPath, serve: a.events, streams: true},
		{method: get, path: journalPath, serve: a.journal},
		{method: get, path: logPath, serve: a.log},
		{method: get, path: historyPath, serve: a.linkHistory},
		{method: get, path: metricsPath, serve: a.metrics, open: a.PublicMetrics},

		{method: get, path: pagePath, serve: file("page/index.html"), open: true},
		{method: get, path: filesPath, serve: pageFile, open: true},
		{method: get, path: openAPIPath, serve: file("openapi.yaml")},

		{method: post, path: buttonsPath + "{name}/press", serve: a.command(button(Cab.Press))},
		{method: post, path: buttonsPath + "{name}/release", serve: a.command(button(Cab.Release))},
		{method: post, path: buttonsPath + "{name}/hold", serve: a.hold, streams: true},
		{method: put, path: holdsPath + "{id}", serve: a.renewHold},

		{method: post, path: radiosPath + "{user}/carrier/press", serve: a.carrier(true)},
		{method: post, path: radiosPath + "{user}/carrier/release", serve: a.carrier(false)},

		{method: put, path: groupPath, serve: a.command(a.selectGroup)},
		{method: put, path: volumePath, serve: a.command(setVolume)},
		{method: put, path: scanPath, serve: a.command(a.setScan)},

		{method: put, path: configPath, serve: a.offerBundle, timeout: slowTimeout, bodyLimit: bundle.MaxSize},

		{method: post, path: mergesPath, serve: a.merge, timeout: slowTimeout},
		{method: remove, path: mergesPath + "/{id}", serve: a.split, timeout: slowTimeout},
	}...)
}

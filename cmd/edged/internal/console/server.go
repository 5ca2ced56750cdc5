package console

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"time"

	"golang.org/x/net/netutil"

	"edged/engine/report"
)

const (
	bindEvery      = time.Second
	requestTimeout = 5 * time.Second
	// slowTimeout outlasts the engine's own wait for a peer or a client, whose error says more.
	slowTimeout = 20 * time.Second
	// Descriptors are shared with the calls, which must never run out of them.
	maxConnections = 128

	faultCode report.FaultCode = "console"
)

// Options set up a console.
type Options struct {
	// Listen is a host and port.
	Listen string
	// TLS is nil for plain HTTP.
	TLS *tls.Config
	// Token guards every route but /healthz and the page's files. With none, they are closed.
	Token string
	// PublicMetrics takes /metrics from behind the token.
	PublicMetrics bool
	Gateway       Gateway
	// Cab is nil for a gateway without one.
	Cab     Cab
	Radios  Radios
	Updates Updates
	Log     *slog.Logger
	// Feed has the gateway's events, and StateDir its journal.
	Feed      *Feed
	StateDir  string
	RecentLog func() []byte
	Version   string
}

// Serve answers requests until ctx ends. While it cannot listen it shows a fault
// and keeps trying.
func Serve(ctx context.Context, o Options) {
	shown := ""
	for {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", o.Listen)
		if err == nil {
			if shown != "" {
				o.Gateway.ClearFault(faultCode)
				shown = ""
			}
			scheme := "http://"
			if o.TLS != nil {
				scheme = "https://"
			}
			o.Log.Info("console", "url", scheme+listener.Addr().String())
			err = serve(ctx, listener, o)
		}
		if ctx.Err() != nil {
			return
		}
		if err.Error() != shown {
			shown = err.Error()
			o.Gateway.RaiseFault(report.Fault{
				Code:    faultCode,
				Message: "the console is not listening: " + shown,
				Remedy:  "Free that address, or set console.listen to another. Calls are not affected.",
			})
		}
		select {
		case <-time.After(bindEvery):
		case <-ctx.Done():
			return
		}
	}
}

func serve(ctx context.Context, listener net.Listener, o Options) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	a := newAPI(o)
	go a.history.keep(ctx, o.Gateway)
	server := &http.Server{
		Handler:        a.routes(),
		ReadTimeout:    requestTimeout,
		WriteTimeout:   askTimeout + requestTimeout,
		IdleTimeout:    30 * time.Second,
		MaxHeaderBytes: 16 << 10,
		ErrorLog:       slog.NewLogLogger(o.Log.Handler(), slog.LevelWarn),
	}
	defer server.Close()
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if listener = netutil.LimitListener(listener, maxConnections); o.TLS != nil {
		listener = tls.NewListener(listener, o.TLS)
	}
	return server.Serve(listener)
}

package console

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
)

// route is one method on one path.
type route struct {
	method, path string
	serve        handler
	// open routes need no token.
	open bool
	// streams have no timeout, and set their own deadlines.
	streams bool
	// timeout is requestTimeout unless set.
	timeout time.Duration
	// bodyLimit is maxBody unless set.
	bodyLimit int64
}

func (a *api) routes() http.Handler {
	paths := map[string]methods{}
	for _, r := range a.table() {
		if paths[r.path] == nil {
			paths[r.path] = methods{}
		}
		paths[r.path][r.method] = a.protect(r)
	}
	mux := http.NewServeMux()
	for path, methods := range paths {
		mux.Handle(path, handler(methods.serve))
	}
	mux.Handle("/", handler(func(_ http.ResponseWriter, r *http.Request) *refusal {
		return refuse(http.StatusNotFound, "there is no route %s; try %s or %s", r.URL.Path, healthPath, statusPath)
	}))
	return mux
}

// protect puts a route behind the token and its limits.
func (a *api) protect(r route) http.Handler {
	if !r.open {
		r.serve = a.guard(r.serve)
	}
	limited := http.MaxBytesHandler(r.serve, cmp.Or(r.bodyLimit, maxBody))
	if r.streams {
		return limited
	}
	return http.TimeoutHandler(limited, cmp.Or(r.timeout, requestTimeout), `{"error": "the gateway did not answer in time"}`)
}

// methods holds the routes of one path.
type methods map[string]http.Handler

func (m methods) serve(w http.ResponseWriter, r *http.Request) *refusal {
	method := r.Method
	if method == http.MethodHead {
		method = http.MethodGet
	}
	if next := m[method]; next != nil {
		next.ServeHTTP(w, r)
		return nil
	}
	allowed := slices.Sorted(maps.Keys(m))
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	return refuse(http.StatusMethodNotAllowed, "%s takes %s, not %s", r.URL.Path, strings.Join(allowed, " or "), r.Method)
}

func (a *api) guard(next handler) handler {
	// Comparing hashes hides the token's length too.
	want := sha256.Sum256([]byte(a.Token))
	return func(w http.ResponseWriter, r *http.Request) *refusal {
		scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		got := sha256.Sum256([]byte(strings.TrimSpace(token)))
		var cause string
		switch {
		case a.Token == "":
			cause = "the API is closed, because the configuration has no console.token"
		case !strings.EqualFold(scheme, "Bearer"):
			cause = "the token is missing: send Authorization: Bearer and the console.token of the configuration"
		case subtle.ConstantTimeCompare(got[:], want[:]) != 1:
			cause = "the token is not the console.token that this gateway was started with"
		default:
			return next(w, r)
		}
		w.Header().Set("WWW-Authenticate", `Bearer realm="edged"`)
		return &refusal{http.StatusUnauthorized, cause}
	}
}

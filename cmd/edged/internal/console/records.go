package console

import (
	"math"
	"net/http"
	"strconv"

	"edged/cmd/edged/internal/journal"
)

const (
	journalPath = "/api/v1/journal"
	logPath     = "/api/v1/log"

	usualRecords = 100
	mostRecords  = 1000
)

func (a *api) journal(w http.ResponseWriter, r *http.Request) *refusal {
	limit, refused := queryNumber(r, "limit", usualRecords, mostRecords)
	if refused != nil {
		return refused
	}
	before, refused := queryNumber(r, "before", math.MaxInt64, math.MaxInt64)
	if refused != nil {
		return refused
	}
	records, err := journal.Latest(a.StateDir, int(limit), before)
	if err != nil {
		return refuse(http.StatusServiceUnavailable, "cannot read the journal: %v", err)
	}
	reply(w, http.StatusOK, records)
	return nil
}

func queryNumber(r *http.Request, name string, usual, most uint64) (uint64, *refusal) {
	if !r.URL.Query().Has(name) {
		return usual, nil
	}
	text := r.URL.Query().Get(name)
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n < 1 || n > most {
		return 0, refuse(http.StatusBadRequest, "%s is %q: use a whole number from 1 to %d", name, text, most)
	}
	return n, nil
}

func (a *api) log(w http.ResponseWriter, _ *http.Request) *refusal {
	replyText(w, "text/plain; charset=utf-8", a.RecentLog())
	return nil
}

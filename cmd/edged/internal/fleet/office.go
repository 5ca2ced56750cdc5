package fleet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/fleet/transport"
	"edged/cmd/edged/internal/plain"
)

const fetchEvery = 2 * time.Second

// Reach is how the fleet's manager gets to the servers.
type Reach struct {
	// Brokers stand in for those that the releases name.
	Brokers []string
	config.Access
}

func (r Reach) dialer(s Server) transport.Dialer {
	r.CA = cmp.Or(r.CA, s.CA)
	return transport.Dialer{Access: r.Access}
}

// office hears the vehicles of a release, wherever they report.
type office struct {
	reach   Reach
	release *Release
	brokers []*transport.Broker

	fetched   []map[string]transport.Heard
	fetchedAt time.Time
}

// connect also joins the brokers of the release before, since that is where the
// vehicles still are when a release moves them.
func (f Folder) connect(ctx context.Context, reach Reach, r *Release) (*office, error) {
	servers := slices.Clone(r.Brokers)
	needed := len(servers)
	if len(reach.Brokers) > 0 {
		servers = nil
		for _, address := range reach.Brokers {
			if !strings.HasPrefix(address, "mqtts://") && !strings.HasPrefix(address, "mqtt://") || strings.Contains(address, "@") {
				return nil, errors.New("--broker takes an address such as mqtts://broker.example.org, with no user or password in it")
			}
			servers = addServer(servers, address, append(r.Brokers, Server{})[0].CA)
		}
		needed = len(servers)
	} else if earlier, _ := f.before(r); earlier != nil {
		for _, s := range earlier.Brokers {
			servers = addServer(servers, s.Address, s.CA)
		}
	}
	o := &office{reach: reach, release: r}
	for i, s := range servers {
		switch broker, err := reach.dialer(s).Listen(ctx, s.Address, r.Fleet); {
		case err == nil:
			o.brokers = append(o.brokers, broker)
		case i < needed:
			return nil, err
		default:
			f.Warn("of the release before, " + err.Error())
		}
	}
	return o, nil
}

func (o *office) isDeaf() bool { return len(o.brokers)+len(o.release.Reports) == 0 }

// heard prefers a vehicle's live report, and then its newest. With an error it
// still gives what is known.
func (o *office) heard(ctx context.Context) (_ map[string]transport.Heard, failure error) {
	if time.Since(o.fetchedAt) > fetchEvery {
		o.fetched = nil
		for _, s := range o.release.Reports {
			reports, err := o.reach.dialer(s).FetchReports(ctx, s.Address, o.release.names())
			o.fetched, failure = append(o.fetched, reports), errors.Join(failure, err)
		}
		o.fetchedAt = time.Now()
	}
	var sources []map[string]transport.Heard
	for _, broker := range o.brokers {
		sources = append(sources, broker.Heard())
	}
	all := map[string]transport.Heard{}
	for _, source := range append(sources, o.fetched...) {
		for name, h := range source {
			if old, found := all[name]; h.V > 0 && (!found || !isOnline(old) && (isOnline(h) || h.Serial > old.Serial)) {
				all[name] = h
			}
		}
	}
	return all, failure
}

func isOnline(h transport.Heard) bool { return h.Online != nil && *h.Online }

var errDeaf = errors.New("the latest release names no fleet.broker or fleet.report_url: give --broker")

// Status returns the latest release, and the last word of each of its vehicles.
func (f Folder) Status(ctx context.Context, reach Reach) (*Release, []transport.Heard, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	r, err := f.release(0)
	if err != nil {
		return nil, nil, err
	}
	o, err := f.connect(ctx, reach, r)
	if err != nil {
		return nil, nil, err
	}
	if o.isDeaf() {
		return nil, nil, errDeaf
	}
	heard, err := o.heard(ctx)
	var all []transport.Heard
	for _, name := range r.names() {
		h := heard[name]
		h.Vehicle = name
		all = append(all, h)
	}
	return r, all, err
}

// PrintStatus writes what Status returned, for a person.
func PrintStatus(out io.Writer, r *Release, all []transport.Heard) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "VEHICLE\tLINK\tSERIAL\tHEALTH\tVERSION\tNOTES")
	current := 0
	for _, h := range all {
		if h.Serial == r.Serial && h.Pending == "" {
			current++
		}
		cells := statusRow(h)
		for i, cell := range cells {
			cells[i] = plain.Text(cell)
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	fmt.Fprintf(table, "\n%d of %d have release %d.\n", current, len(all), r.Serial)
	return table.Flush()
}

func statusRow(h transport.Heard) []string {
	if h.V == 0 {
		return []string{h.Vehicle, "never heard", "-", "-", "-", ""}
	}
	link, health := "https", "ready"
	if h.Online != nil {
		link = map[bool]string{true: "online", false: "off"}[*h.Online]
	}
	if !h.Healthy {
		health = "NOT READY"
	}
	var faults, remarks []string
	for _, code := range h.Faults {
		faults = append(faults, string(code))
	}
	for _, remark := range [][2]string{{"REFUSED ", h.Refusal}, {"", h.Pending}, {"firmware ", h.Firmware}, {"faults: ", strings.Join(faults, ", ")}} {
		if remark[1] != "" {
			remarks = append(remarks, remark[0]+remark[1])
		}
	}
	return []string{h.Vehicle, link, fmt.Sprint(h.Serial), health, h.Version, strings.Join(remarks, "; ")}
}

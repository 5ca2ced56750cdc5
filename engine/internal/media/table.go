package media

import (
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"edged/engine/internal/media/packet"
	"edged/engine/internal/media/udp"
	"edged/engine/internal/route"
	"edged/engine/internal/wire/amr"
)

// source is how a packet is matched to its leg.
type source struct {
	port   *port
	remote netip.AddrPort
}

// leg is a row of the table, with what lasts from one table to the next. The
// relay's lock guards all but the atomic fields.
type leg struct {
	route.Leg
	port  *port
	class *class

	nextReport  time.Duration // no Media report before this
	ssrc        atomic.Uint32 // for reportMedia
	reportMedia func()        // built once, so that posting it allocates nothing
	gone        atomic.Bool   // silences reports that are already posted

	spokenUntil time.Duration // where its recorded speech ends
	playhead    *playhead     // nil when it hears live speech
}

// class is the listeners that are sent the same bytes.
type class struct {
	payloadType uint8
	packing     amr.Packing
	header      [packet.HeaderSize]byte
	// message is the present packet in this form, less its address.
	message udp.Message
}

// outlet is the listeners on one port.
type outlet struct {
	port      *port
	listeners []*leg
}

// table is a route.Table arranged for the fan-out.
type table struct {
	legs     map[route.LegID]*leg
	sources  map[source]*leg
	outlets  []outlet
	classes  []*class
	messages []udp.Message // room for one outlet's fan-out
	record   bool
	// latest is the last sender, which spares nearly every packet the map.
	latest *leg
}

// legAt returns nil for a stranger.
func (t *table) legAt(from source) *leg {
	if l := t.latest; l == nil || (source{l.port, l.Remote}) != from {
		t.latest = t.sources[from]
	}
	return t.latest
}

func newTable(published route.Table) table {
	size := len(published.Legs)
	return table{
		legs:     make(map[route.LegID]*leg, size),
		sources:  make(map[source]*leg, size),
		messages: make([]udp.Message, 0, size),
		record:   published.Record,
	}
}

// add gives l its new row. A leg with no port neither speaks nor listens.
func (t *table) add(l *leg, row route.Leg) {
	if row.Speaks != l.Speaks {
		l.nextReport = 0
	}
	row.Remote = udp.Canonical(row.Remote)
	l.Leg, l.port = row, nil
	t.legs[row.ID] = l
	if row.Port == nil {
		return
	}
	l.port = row.Port.(*port)
	if from := (source{l.port, row.Remote}); t.sources[from] == nil || row.Speaks {
		t.sources[from] = l
	}
	outlet := t.outletOn(l.port)
	if row.Listens {
		l.class = t.classOf(row.Format)
		outlet.listeners = append(outlet.listeners, l)
	}
}

func (t *table) outletOn(p *port) *outlet {
	if !t.uses(p) {
		t.outlets = append(t.outlets, outlet{port: p})
	}
	return &t.outlets[t.outletIndex(p)]
}

func (t *table) uses(p *port) bool { return t.outletIndex(p) >= 0 }

func (t *table) outletIndex(p *port) int {
	return slices.IndexFunc(t.outlets, func(o outlet) bool { return o.port == p })
}

func (t *table) classOf(format amr.Format) *class {
	for _, c := range t.classes {
		if c.payloadType == format.PayloadType && c.packing == format.Packing {
			return c
		}
	}
	c := &class{payloadType: format.PayloadType, packing: format.Packing}
	t.classes = append(t.classes, c)
	return c
}

package client

import (
	"net/netip"
	"slices"

	"edged/engine/internal/nat"
	"edged/engine/internal/route"
	"edged/engine/internal/signal"
	"edged/engine/internal/wire/amr"
	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/internal/wire/sdp"
)

// maxEarly bounds the floor datagrams that are kept for an answer which they overtook.
const maxEarly = 8

// link is a dialog and its line: one call's own, or the pre-established
// session, which carries one call after another.
type link struct {
	c       *Client
	session signal.Session
	line    route.Line
	local   *sdp.Session
	// terms are the server's, once connected is set.
	terms     sdp.Terms
	connected bool
	early     []datagram
	call      *call
	muted     bool
	probing   bool
	puncher   nat.Puncher
	// changes counts our re-INVITEs that await their response.
	changes int
	// leaving lists the groups whose REFER to leave awaits its response.
	leaving []*group
	// floorSSRC is our mc_floor_ssrc, which asks the server for a token to punch with.
	floorSSRC uint32
	// identity is the user part of the server's session identity.
	identity string
}

type datagram struct {
	from    netip.AddrPort
	payload []byte
}

func (c *Client) newLink() (*link, error) {
	l := &link{c: c, floorSSRC: c.newFloorSSRC()}
	var err error
	l.line, err = c.Voice.Open(l.control, func(ssrc uint32) {
		if l.call != nil {
			l.call.floor.Media(ssrc)
		}
	})
	return l, err
}

// newFloorSSRC is 0 in process, where there is no NAT to punch through.
func (c *Client) newFloorSSRC() uint32 {
	if c.Server.Flow.Transport == signal.InProcess {
		return 0
	}
	return c.Random.Uint32() | 1
}

func (c *Client) localSide(line route.Line) sdp.Local {
	audio, floorPort := line.Numbers()
	return sdp.Local{Address: c.Address(), AudioPort: audio, FloorPort: floorPort}
}

func (l *link) isStandby() bool { return l == l.c.standby }

// isReusable reports whether the link may outlast its call. SIP repeats an open
// re-INVITE, which could then raise what the crew has cancelled, or the reverse.
func (l *link) isReusable() bool { return l.isStandby() && l.changes == 0 }

// mayCarry reports whether the link can take a new call on g. A repeat of a REFER
// to leave would take us out of that call, and nothing would tell us.
func (l *link) mayCarry(g *group) bool { return l.isReusable() && !slices.Contains(l.leaving, g) }

// offer describes our side, at the given floor priority.
func (l *link) offer(priority uint8, asksForFloor bool) *sdp.Session {
	options := sdp.FloorOptions{Queueing: true, Priority: priority, Granted: asksForFloor, ImplicitRequest: asksForFloor, FloorSSRC: l.floorSSRC}
	if l.local == nil {
		l.local = sdp.Offer(l.c.localSide(l.line), options)
	} else {
		l.local = l.local.WithOptions(options)
	}
	return l.local
}

// answer takes an offer, and returns nil if it cannot be used.
func (l *link) answer(offer *sdp.Session) *sdp.Session {
	if !l.connect(offer) {
		return nil
	}
	l.local = sdp.Answer(offer, l.c.localSide(l.line), sdp.FloorOptions{Queueing: l.terms.Options.Queueing, Priority: l.terms.Options.Priority, FloorSSRC: l.floorSSRC})
	return l.local
}

// connect points the line at the server's description, if that can be used.
func (l *link) connect(remote *sdp.Session) bool {
	if remote == nil {
		return false
	}
	terms, err := remote.Terms()
	if err != nil || !terms.Floor.IsValid() {
		return false
	}
	accepts := terms.Formats
	if l.local != nil {
		if ours, err := l.local.Terms(); err == nil {
			accepts = amr.Union(accepts, ours.Formats)
		}
	}
	if terms.Audio != l.terms.Audio || terms.Floor != l.terms.Floor {
		l.puncher.Start(l.c.Clock, l.line, terms)
	}
	l.terms, l.connected = terms, true
	l.line.Connect(terms.Audio, terms.Formats[0], accepts)
	return true
}

func (l *link) control(from netip.AddrPort, payload []byte) bool {
	if !l.connected && len(l.early) < maxEarly {
		l.early = append(l.early, datagram{from, slices.Clone(payload)})
		return true
	}
	if from != l.terms.Floor {
		return false
	}
	messages, err := mcpt.Parse(payload)
	for _, m := range messages {
		if m.Type == mcpt.Taken {
			l.puncher.Renew()
		}
		switch {
		case m.Type.CallControl() && l.isStandby():
			l.c.takeCallControl(m)
		case l.call != nil:
			l.call.ignored = false
			l.call.noteAlias(&m)
			l.call.floor.Receive(m)
		}
	}
	return err == nil
}

func (l *link) send(m mcpt.Message) {
	if m.Type == mcpt.Request {
		l.puncher.Renew()
	}
	l.line.SendControl(l.terms.Floor, m.Append(nil))
}

func (l *link) setAudible(audible bool) {
	if l.muted == audible {
		l.muted = !audible
		l.line.SetAudible(audible)
	}
}

// close ends the dialog, and the call on it.
func (l *link) close(why signal.Status) {
	l.session.End()
	l.lost(signal.Refusal(why))
}

// lost lets go of a link whose dialog is over.
func (l *link) lost(why signal.Response) {
	c, call := l.c, l.call
	if l.isStandby() {
		c.standby = nil
		c.backOff(&c.standbyRetry)
	}
	l.call = nil
	if call != nil {
		call.end(why)
	}
	l.puncher.Stop()
	l.line.Close()
}

// Responded takes the response to the INVITE that started the link.
func (l *link) Responded(response signal.Response) {
	switch {
	case response.Status.Provisional():
		if l.call != nil {
			l.call.giveUpAfter(waitLimit) // somebody's device is ringing
		}
	case !response.Status.Success():
		l.lost(response)
	case !l.connect(response.Media):
		l.close(signal.NotAcceptableHere)
	default:
		l.identity = response.Focus
		for _, d := range l.early {
			l.control(d.from, d.payload)
		}
		l.early = nil
		if l.call != nil {
			l.call.answered(response)
		}
	}
}

func (l *link) Confirmed() {}

// Modified takes new media, and news of the group or of our own request.
func (l *link) Modified(request signal.Request) signal.Response {
	response := signal.Response{Status: signal.OK}
	if request.Media != nil && (request.Method == signal.Invite || request.Method == signal.Update) {
		if response.Media = l.answer(request.Media); response.Media == nil {
			return signal.Refusal(signal.NotAcceptableHere)
		}
	}
	info := request.Params()
	g := l.c.groupOf(info)
	if g == nil && l.call != nil {
		g = l.call.group
	}
	switch {
	case g == nil || request.Info == nil:
	case request.Method != signal.Info:
		l.c.hear(g, info)
	case len(info.NonAcknowledged) > 0 && g.call != nil:
		g.call.missing = info.NonAcknowledged
	default:
		g.states.Told(info)
		if info.Alert != body.Absent {
			l.c.takeReceipt(info)
		}
	}
	return response
}

func (l *link) Renegotiated(answer *sdp.Session) {
	if !l.connect(answer) {
		l.close(signal.RequestTerminated)
	}
}

func (l *link) Ended(signal.EndCause) { l.lost(signal.Refusal(signal.NoSuchDialog)) }

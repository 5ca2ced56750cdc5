package e2e

import (
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

const (
	mcptt       = "rtcp.app_data.mcptt."
	floorKind   = "rtcp.app.subtype"
	grantedUser = "rtcp.mcptt.granted_partys_id"
)

func TestTsharkReadsWhatEdgedSends(t *testing.T) {
	t.Parallel()
	for packing, aligned := range map[string]bool{"octet aligned": true, "BW-efficient": false} {
		t.Run(packing, func(t *testing.T) {
			t.Parallel()
			// The talker has the other packing, so the listener's is edged's own work.
			g := rig.Start(t, crew("max_talk_time: 25s", "queue_limit: 1")+patientFloor)
			ann := g.Register(handheld.Options{User: "ann", Format: handheld.Format{OctetAligned: !aligned}})
			bob := g.Register(handheld.Options{User: "bob", Format: handheld.Format{OctetAligned: aligned}})
			driver := g.Register(as("driver"))
			frames := rig.Say(t, "Copy").Encode(t, 8)
			contend(t, g, ann, bob, driver, frames)

			rows := g.Capture.Decode([]string{"amr.mode:Wideband AMR", "amr.encoding.version:RFC 3267 " + packing},
				"udp.srcport", "udp.dstport", "_ws.expert.message", "sip.Method", "sip.Status-Code", "sip.CSeq.method", "sip.auth.algorithm",
				"sdp.media.media", "sdp.media.proto", "sdp.mime.type", "xml.cdata", "rtp.p_type", "rtp.marker", "rtp.timestamp", "amr.wb.cmr", "amr.wb.toc.ft", "amr.toc.q",
				"rtcp.app.name", floorKind, grantedUser, mcptt+"duration", mcptt+"priority", mcptt+"perm_to_req_floor", mcptt+"rtcp", "rtp.ssrc",
				mcptt+"queue_pos_inf", mcptt+"rej_cause.floor_deny", mcptt+"rej_cause.floor_revoke")
			checkSignalling(t, matching(rows, rig.Row{"udp.srcport": fmt.Sprint(g.SIP(rig.IPv4).Port())}))
			port, _ := bob.Media.Ports()
			checkVoice(t, matching(rows, rig.Row{"udp.dstport": fmt.Sprint(port)}), bob.Media.Format(), len(frames))
			checkFloor(t, rows, ann, bob, driver)
		})
	}
}

// contend draws each of the server's floor messages.
func contend(t *testing.T, g *rig.Gateway, ann, bob, driver *handheld.Handheld, frames []handheld.Frame) {
	t.Helper()
	ann.Call(scene)
	g.Await("all three", inCall("ann", "bob", "driver"))
	ann.Media.Send(handheld.FloorRequest, handheld.Field(handheld.PriorityField, 4, 0))
	ann.Media.Await(handheld.FloorGranted)
	ann.Media.Speak(frames)
	hears(t, bob.Media, frames)
	bob.Media.Send(handheld.FloorRequest)
	bob.Media.Await(handheld.QueueInfo)
	driver.Media.Send(handheld.FloorRequest)
	driver.Media.Await(handheld.FloorDeny)
	stop := keepTalking(t, driver.Media)
	driver.Media.Await(handheld.FloorRevoke)
	stop()
	ann.Media.Send(handheld.FloorRelease)
	bob.Media.Await(handheld.FloorGranted)
	ann.Media.Await(handheld.FloorTaken)
	g.Stop()
}

func matching(rows []rig.Row, want rig.Row) []rig.Row {
	return slices.DeleteFunc(slices.Clone(rows), func(row rig.Row) bool {
		for field, value := range want {
			if row[field] != value {
				return true
			}
		}
		return false
	})
}

func decoded(t *testing.T, rows []rig.Row, wanted ...rig.Row) {
	t.Helper()
	for _, want := range wanted {
		if len(matching(rows, want)) == 0 {
			t.Errorf("tshark found no %v among:\n%v", want, rows)
		}
	}
	for _, row := range rows {
		equal(t, "tshark's complaint", row["_ws.expert.message"], "")
	}
}

func checkSignalling(t *testing.T, rows []rig.Row) {
	t.Helper()
	decoded(t, rows,
		rig.Row{"sip.Status-Code": "401", "sip.CSeq.method": "REGISTER", "sip.auth.algorithm": "MD5,SHA-256"},
		rig.Row{"sip.Status-Code": "200", "sip.CSeq.method": "REGISTER"},
		rig.Row{"sip.Status-Code": "200", "sip.CSeq.method": "INVITE", "sdp.media.media": "audio,application", "sdp.media.proto": "RTP/AVP,udp", "sdp.mime.type": "AMR-WB"},
		rig.Row{"sip.Method": "INVITE", "sdp.media.media": "audio,application",
			"xml.cdata": strings.Join([]string{"prearranged", handheld.URI("bob"), handheld.URI("ann"), handheld.URI("scene")}, ",")},
		rig.Row{"sip.Method": "ACK"}, rig.Row{"sip.Method": "BYE"})
}

func checkVoice(t *testing.T, rows []rig.Row, format handheld.Format, frames int) {
	t.Helper()
	want := rig.Row{"rtp.p_type": fmt.Sprint(format.PayloadType), "amr.wb.cmr": "15", "amr.wb.toc.ft": "8", "amr.toc.q": "1"}
	decoded(t, rows, want)
	equal(t, "voice packets as expected", len(matching(rows, want)), frames)
	var first uint32
	for i, row := range rows {
		if i == 0 {
			_, _ = fmt.Sscan(row["rtp.timestamp"], &first)
		}
		equal(t, "the timestamp", row["rtp.timestamp"], fmt.Sprint(first+320*uint32(i)))
		equal(t, "the marker", row["rtp.marker"] == "1", i == 0)
	}
}

func checkFloor(t *testing.T, rows []rig.Row, ann, bob, driver *handheld.Handheld) {
	t.Helper()
	sentTo := func(h *handheld.Handheld) []rig.Row {
		_, port := h.Media.Ports()
		return matching(rows, rig.Row{"udp.dstport": fmt.Sprint(port), "rtcp.app.name": "MCPT"})
	}
	voicePort, _ := bob.Media.Ports()
	var ssrc uint32
	for _, row := range matching(rows, rig.Row{"udp.dstport": fmt.Sprint(voicePort)}) {
		_, _ = fmt.Sscan(row["rtp.ssrc"], &ssrc)
	}
	decoded(t, sentTo(ann),
		rig.Row{floorKind: "5"},
		rig.Row{floorKind: "1", mcptt + "duration": "25", mcptt + "priority": "4", mcptt + "rtcp": fmt.Sprint(ssrc)},
		rig.Row{floorKind: "2", grantedUser: handheld.URI("bob")})
	decoded(t, sentTo(bob),
		rig.Row{floorKind: "2", grantedUser: handheld.URI("ann"), mcptt + "perm_to_req_floor": "1", mcptt + "rtcp": fmt.Sprint(ssrc)},
		rig.Row{floorKind: "9", mcptt + "queue_pos_inf": "1"})
	decoded(t, sentTo(driver),
		rig.Row{floorKind: "3", mcptt + "rej_cause.floor_deny": "7"},
		rig.Row{floorKind: "6", mcptt + "rej_cause.floor_revoke": "3"})
}

// Every test validates the bodies that it drew. This one draws each type of body.
func TestXMLBodiesValidate(t *testing.T) {
	t.Parallel()
	if os.Getenv(rig.SchemasVariable) == "" {
		t.Skipf("no XML body is validated, in any test: %s does not name a folder of schemas", rig.SchemasVariable)
	}
	source, _ := rig.GPSD(t, 52.5, 13.4)
	g := startWithPosition(t, source)
	ann := g.Register(as("ann"))
	subscribe := func(uri, event, about string) {
		t.Helper()
		response := ann.Do(handheld.Request{
			Method: "SUBSCRIBE", URI: uri, Headers: append(handheld.ServiceHeaders(), "Event: "+event, "Expires: 4294967295"),
			Parts: []handheld.Part{handheld.Info(handheld.Names("mcptt-request-uri", about))},
		})
		equal(t, "the answer to SUBSCRIBE", response.Status(), 200)
		ann.AwaitRequest("NOTIFY")
	}
	subscribe(handheld.URI("mcptt"), "presence", "ann")
	g.Press("emergency")
	ann.AwaitAlert("medic")
	g.Await("the call", inCall("medic", "ann"))
	subscribe(ann.Invited().Setup.Contact(), "conference", "scene")

	for _, kind := range []string{handheld.InfoType, handheld.LocationType, handheld.PresenceType, handheld.ConferenceType} {
		if !slices.ContainsFunc(g.Capture.XMLBodies(), func(body handheld.Part) bool { return body.Type == kind }) {
			t.Errorf("edged sent no %s", kind)
		}
	}
}

func TestVoiceAndSignallingCarryTheirDSCP(t *testing.T) {
	t.Parallel()
	const chosen = "sip: {listen: $LISTEN, dscp: 26}\nmedia: {ports: any, dscp: 34}\n"
	for name, c := range map[string]struct {
		keys              string
		hosts             []netip.Addr
		signalling, voice int
	}{
		"defaults":             {"", []netip.Addr{rig.IPv4}, 40, 46},
		"IPv6":                 {chosen, []netip.Addr{rig.IPv6}, 26, 34},
		"IPv4 on a dual stack": {chosen, []netip.Addr{rig.IPv4, rig.IPv6}, 26, 34},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := rig.Start(t, crew()+c.keys, c.hosts...)
			ann, bob := g.Register(as("ann")), g.Register(as("bob"))
			ann.Call(scene)
			talk(ann.Media, numbered('a', 5))
			hears(t, bob.Media, numbered('a', 5))
			marks := map[handheld.Channel]int{handheld.SIPChannel: c.signalling, handheld.VoiceChannel: c.voice}
			for _, p := range g.Capture.Packets() {
				if want, marked := marks[p.Channel]; marked && p.Inbound {
					equal(t, "the mark on "+string(p.Channel), p.DSCP, want)
				}
			}
		})
	}
}

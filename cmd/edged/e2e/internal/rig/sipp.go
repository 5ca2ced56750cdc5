package rig

import (
	"cmp"
	_ "embed"
	"fmt"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"text/template"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
)

//go:embed steps.tmpl
var stepsText string

var steps = template.Must(template.New("").Funcs(template.FuncMap{
	"uri": handheld.URI, "client": handheld.Client, "names": handheld.Names, "flag": handheld.Flag, "info": handheld.Info,
	"service": handheld.ServiceHeaders, "password": Password,
	"tags":     func() string { return handheld.FeatureTags },
	"domain":   func() string { return handheld.Domain },
	"attempts": func() []bool { return []bool{false, true} },
}).Parse(stepsText))

// Party describes a user whose signalling is SIPp's.
type Party struct {
	User string
	TCP  bool
	// Host is by default the gateway's first.
	Host netip.Addr
}

// SIPp is a registered party.
type SIPp struct {
	Party
	// Media has the ports that its SDP names.
	Media *handheld.Media

	gateway *Gateway
	port    uint16
}

// SIPp registers a party.
func (g *Gateway) SIPp(p Party) *SIPp {
	g.tb.Helper()
	p.Host = cmp.Or(p.Host, g.hosts[0])
	s := &SIPp{Party: p, Media: handheld.NewMedia(g.tb, p.Host, handheld.Format{}, g.Capture.add), gateway: g, port: reservePorts(g.tb)}
	s.Play(Script{Steps: "register"}).Wait()
	return s
}

// Script is a scenario.
type Script struct {
	handheld.Intent
	// Steps names templates of steps.tmpl, with spaces between.
	Steps string
	// Status is the refusal that a step expects or gives.
	Status int
	// PreEstablished keeps the group out of the INVITE, for a REFER to name.
	PreEstablished bool
	// Kind and To make the INVITE one of that session type, to those users.
	Kind string
	To   []string
	// Callee, Indication and NoFocus shape the INVITE of a peer's controlling function.
	Callee, Indication string
	NoFocus            bool
}

// scenario is what the templates see.
type scenario struct {
	*SIPp
	Script
	Sequence int
}

// Next counts the CSeq on.
func (s *scenario) Next() string {
	s.Sequence++
	return ""
}

// ReferredURI is the group, with the INVITE that a REFER stands for in its headers.
func (s *scenario) ReferredURI() string {
	info := s.Info(s.User)
	fields := url.Values{"Content-Type": {info.Type}, "body": {info.Text}}
	for _, header := range handheld.ServiceHeaders() {
		if value, ok := strings.CutPrefix(header, "Accept-Contact: "); ok {
			fields.Add("Accept-Contact", value)
		}
	}
	return handheld.URI(s.Group) + "?" + strings.ReplaceAll(fields.Encode(), "+", "%20")
}

// CallInfo is the info part of the INVITE.
func (s *scenario) CallInfo() string {
	if s.Kind == "" {
		return s.Info(s.User).Text
	}
	return handheld.Info("<session-type>"+s.Kind+"</session-type>", handheld.Client(s.User), strings.Join(s.Elements, "")).Text
}

// VoicePort is for the SDP.
func (s *scenario) VoicePort() uint16 {
	port, _ := s.Media.Ports()
	return port
}

// FloorPort is for the SDP.
func (s *scenario) FloorPort() uint16 {
	_, port := s.Media.Ports()
	return port
}

// write makes a scenario's file, and returns its steps.
func (s *SIPp) write(path string, script Script) string {
	s.gateway.tb.Helper()
	var out strings.Builder
	data := &scenario{SIPp: s, Script: script}
	for step := range strings.FieldsSeq(script.Steps) {
		check(s.gateway.tb, steps.ExecuteTemplate(&out, step, data))
	}
	text := `<?xml version="1.0"?>` + "\n" + `<scenario name="` + script.Steps + `">` + out.String() + "\n</scenario>\n"
	check(s.gateway.tb, os.WriteFile(path, []byte(text), 0o600))
	return out.String()
}

// Play is one run of SIPp, which fails on any message that its steps do not expect.
type Play struct {
	party   *SIPp
	steps   string
	dir     string
	process *process
}

// Play starts SIPp. If it begins by receiving, Play returns once it listens.
func (s *SIPp) Play(script Script) *Play {
	tb := s.gateway.tb
	tb.Helper()
	p := &Play{party: s, steps: script.Steps, dir: tb.TempDir()}
	listens := strings.HasPrefix(strings.TrimSpace(s.write(filepath.Join(p.dir, "scenario.xml"), script)), "<recv")
	protocol, host := map[bool]string{false: "udp", true: "tcp"}[s.TCP], s.Host.String()
	args := []string{
		"-sf", "scenario.xml", "-m", "1", "-r", "1000", "-nostdin", "-t", protocol[:1] + "1", "-max_socket", "16",
		"-i", host, "-p", fmt.Sprint(s.port), "-mi", host, "-mp", fmt.Sprint(s.port + 2), "-ci", IPv4.String(), "-cp", fmt.Sprint(s.port + 1),
		"-trace_msg", "-message_file", "messages", "-trace_err", "-error_file", "errors",
	}
	if !listens {
		s.write(filepath.Join(p.dir, "aside.xml"), Script{Steps: "get-message"})
		args = append(args, "-oocsf", "aside.xml", s.gateway.SIP(s.Host).String())
	}
	p.process = start(tb, p.dir, []string{"TZ=UTC"}, "sipp", args...)
	tb.Cleanup(func() {
		for _, packet := range p.trace() {
			s.gateway.Capture.add(packet)
		}
	})
	if listens {
		Eventually(tb, "SIPp to listen", func() bool { return p.process.exited() || p.process.listens(protocol, s.port) })
	}
	return p
}

// Wait requires SIPp to complete its steps.
func (p *Play) Wait() *Play {
	p.party.gateway.tb.Helper()
	if err := p.process.wait(); err != nil {
		p.fail(err.Error())
	}
	return p
}

func (p *Play) fail(cause string) {
	p.party.gateway.tb.Helper()
	complaints, err := os.ReadFile(filepath.Join(p.dir, "errors"))
	if err != nil {
		complaints = []byte(p.process.String())
	}
	messages, _ := os.ReadFile(filepath.Join(p.dir, "messages")) // absent if SIPp did not start
	p.party.gateway.tb.Fatalf("SIPp as %s (%s): %s\n%s\n%s", p.party.User, p.steps, cause, complaints, messages)
}

var traceHeading = regexp.MustCompile(`(?m)^-+ (\S+ \S+)\n\w+ message (sent|received) [\[(](\d+)\]? bytes\)? ?:\n\n`)

func (p *Play) trace() (packets []handheld.Packet) {
	text, _ := os.ReadFile(filepath.Join(p.dir, "messages")) // absent until SIPp has started
	for _, at := range traceHeading.FindAllSubmatchIndex(text, -1) {
		length, _ := strconv.Atoi(string(text[at[6]:at[7]]))
		if at[1]+length > len(text) {
			break
		}
		packet := handheld.Packet{
			Channel: handheld.SIPChannel, Data: text[at[1] : at[1]+length],
			From: netip.AddrPortFrom(p.party.Host, p.party.port), To: p.party.gateway.SIP(p.party.Host),
		}
		packet.At, _ = time.Parse(time.DateTime, string(text[at[2]:at[3]]))
		if packet.Inbound = string(text[at[4]:at[5]]) == "received"; packet.Inbound {
			packet.From, packet.To = packet.To, packet.From
		}
		packets = append(packets, packet)
	}
	return packets
}

// Got waits until SIPp has received a message such as "BYE" or "200 INVITE", and returns the first.
func (p *Play) Got(what string) *handheld.Message {
	p.party.gateway.tb.Helper()
	return p.GotNth(1, what)
}

// GotNth is Got for a later one, counting from 1 and without retransmissions.
func (p *Play) GotNth(n int, what string) (found *handheld.Message) {
	p.party.gateway.tb.Helper()
	Eventually(p.party.gateway.tb, fmt.Sprintf("SIPp as %s to get %s number %d", p.party.User, what, n), func() bool {
		over, seen := p.process.exited(), map[string]bool{}
		for _, packet := range p.trace() {
			m, err := handheld.Parse(string(packet.Data))
			if err != nil || !packet.Inbound || !m.Is(what) && fmt.Sprint(m.Status(), " ", m.Method()) != what {
				continue
			}
			if seen[string(packet.Data)] = true; len(seen) == n {
				found, m.At = m, packet.At
				return true
			}
		}
		if over {
			p.fail(fmt.Sprintf("it ended without %s number %d", what, n))
		}
		return false
	})
	return found
}

package rig

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"edged/cmd/edged/e2e/internal/handheld"
)

// SchemasVariable names the folder whose all.xsd every XML body from edged must
// satisfy. While it is set, each test checks its own as it ends.
const SchemasVariable = "MCPTT_SCHEMAS"

// Capture is traffic as the clients' sockets saw it, which needs no privilege.
type Capture struct {
	tb      testing.TB
	mutex   sync.Mutex
	packets []handheld.Packet
}

func (c *Capture) add(p handheld.Packet) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.packets = append(c.packets, p)
}

// Packets returns all so far, in order of time.
func (c *Capture) Packets() []handheld.Packet {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return slices.SortedStableFunc(slices.Values(c.packets), func(a, b handheld.Packet) int { return a.At.Compare(b.At) })
}

// String has a line for each packet that is not voice.
func (c *Capture) String() string {
	var text strings.Builder
	for _, p := range c.Packets() {
		summary := fmt.Sprintf("%.60x", p.Data)
		if m, err := handheld.Parse(string(p.Data)); err == nil {
			summary = fmt.Sprintf("%.80s (%s) %s %.200s", m.Start, m.Header("CSeq"), m.Header("Warning"), m.Value("mcptt-Params"))
		}
		if p.Channel != handheld.VoiceChannel {
			fmt.Fprintf(&text, "%s %d > %d %s\n", p.At.Format("15:04:05.000"), p.From.Port(), p.To.Port(), summary)
		}
	}
	return text.String()
}

// XMLBodies returns each different XML body that edged sent.
func (c *Capture) XMLBodies() (bodies []handheld.Part) {
	for _, p := range c.Packets() {
		if !p.Inbound || p.Channel != handheld.SIPChannel || strings.TrimSpace(string(p.Data)) == "" {
			continue
		}
		m, err := handheld.Parse(string(p.Data))
		if err != nil {
			c.tb.Errorf("edged sent malformed SIP: %v\n%s", err, p.Data)
			continue
		}
		for _, part := range m.Parts() {
			if part.Type != handheld.SDPType && !strings.HasPrefix(part.Type, "message/sipfrag") && !slices.Contains(bodies, part) {
				bodies = append(bodies, part)
			}
		}
	}
	return bodies
}

// TS 24.379 puts a URN in a tuple's id, which RFC 3863's schema types as xs:ID.
var tupleID = regexp.MustCompile(`<tuple id="[^"]*"`)

func (c *Capture) validate() {
	// The floor-request body has no published schema.
	schemas, bodies := os.Getenv(SchemasVariable), slices.DeleteFunc(c.XMLBodies(), func(p handheld.Part) bool {
		return strings.Contains(p.Type, "mcptt-floor-request")
	})
	if schemas == "" || len(bodies) == 0 {
		return
	}
	dir := c.tb.TempDir()
	args := []string{"--nonet", "--noout", "--schema", filepath.Join(schemas, "all.xsd")}
	for i, body := range bodies {
		text := tupleID.ReplaceAllStringFunc(body.Text, func(id string) string { return fmt.Sprintf(`<tuple id="t%x"`, id) })
		path := filepath.Join(dir, fmt.Sprint(i, ".xml"))
		check(c.tb, os.WriteFile(path, []byte(text), 0o600))
		args = append(args, path)
	}
	if lint := start(c.tb, "", nil, "xmllint", args...); lint.wait() != nil {
		c.tb.Errorf("xmllint rejects a body that edged sent:\n%v\nThe bodies, from 0: %v", lint, bodies)
	}
}

// Row is the fields of one packet. A field that occurs twice has a comma between its values.
type Row map[string]string

// Decode returns tshark's reading of the handhelds' IPv4 datagrams. It is told where
// SIP and floor control are, and finds the voice from the SDP.
func (c *Capture) Decode(preferences []string, fields ...string) (rows []Row) {
	c.tb.Helper()
	dir := c.tb.TempDir()
	path := filepath.Join(dir, "capture.pcap")
	check(c.tb, os.WriteFile(path, c.pcap(), 0o600))
	args := []string{"-n", "-r", path, "-T", "fields", "-d", fmt.Sprintf("udp.port==%d,sip", c.Packets()[0].To.Port())}
	// Left to guess, it takes some of the kernel's ports for other protocols'.
	for _, p := range c.Packets() {
		for _, port := range []uint16{p.From.Port(), p.To.Port()} {
			if rule := fmt.Sprintf("udp.port==%d,rtcp", port); p.Channel == handheld.FloorChannel && !slices.Contains(args, rule) {
				args = append(args, "-d", rule)
			}
		}
	}
	for _, preference := range preferences {
		args = append(args, "-o", preference)
	}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	for line := range strings.Lines(string(run(c.tb, "tshark", args...))) {
		row := Row{}
		for i, value := range strings.Split(strings.TrimSuffix(line, "\n"), "\t") {
			row[fields[i]] = value
		}
		rows = append(rows, row)
	}
	return rows
}

func (c *Capture) pcap() []byte {
	const magic, version, snapLength, rawIP = 0xa1b2c3d4, 2<<16 | 4, 1 << 16, 101
	const ipHeader, udpHeader, ttl, udp = 20, 8, 64, 17
	var file []byte
	words := func(values ...uint32) {
		for _, value := range values {
			file = binary.BigEndian.AppendUint32(file, value)
		}
	}
	words(magic, version, 0, 0, snapLength, rawIP)
	for _, p := range c.Packets() {
		length := uint32(ipHeader + udpHeader + len(p.Data))
		words(uint32(p.At.Unix()), uint32(p.At.Nanosecond()/1000), length, length)
		words(0x45<<24|uint32(p.DSCP)<<18|length, 0, ttl<<24|udp<<16)
		file = append(append(file, p.From.Addr().AsSlice()...), p.To.Addr().AsSlice()...)
		words(uint32(p.From.Port())<<16|uint32(p.To.Port()), (length-ipHeader)<<16)
		file = append(file, p.Data...)
	}
	return file
}

package simulator

import (
	"bytes"
	"slices"
	"strings"
	"time"
)

// faults is what a script has done to the network.
type faults struct {
	// losses each lose the next message whose line starts so.
	losses []string
	// rewrites each replace text in the next message that has it, with as much
	// text, to make what our own stack would never send.
	rewrites [][2]string
	// cuts and delays are by host.
	cuts   []string
	delays map[string]time.Duration
	// jitter is the most that is added to any delay, at random.
	jitter time.Duration
	// seen holds the requests that were sent, to leave out their second sending.
	seen map[string]bool
}

func (f *faults) add(verb string, a arguments) {
	switch verb {
	case "lose":
		f.losses = append(f.losses, strings.Join(a.words, " "))
	case "rewrite":
		f.rewrites = append(f.rewrites, [2]string{a.words[0], a.words[1]})
	case "cut":
		f.cuts = append(f.cuts, strings.Join(a.words, " "))
	case "mend":
		f.cuts = nil
	case "delay":
		if f.delays == nil {
			f.delays = map[string]time.Duration{}
		}
		f.delays[a.words[0]] = a.parseDuration(a.words[1])
		if len(a.words) > 2 {
			f.jitter = a.parseDuration(a.words[2])
		}
	}
}

func (f *faults) fate(d *datagram) []time.Duration {
	from, to := d.sender.name, d.dest.name
	if slices.ContainsFunc(f.cuts, func(cut string) bool { return cut == from || cut == to || cut == from+" "+to || cut == to+" "+from }) {
		return nil
	}
	if len(f.losses) > 0 && d.kind != voiceKind && strings.HasPrefix(from+" > "+to+" "+describe(d), f.losses[0]) {
		f.losses = f.losses[1:]
		return nil
	}
	if len(f.rewrites) > 0 && bytes.Contains(d.payload, []byte(f.rewrites[0][0])) && bytes.Contains(d.payload, []byte("Authorization")) {
		d.payload = bytes.ReplaceAll(d.payload, []byte(f.rewrites[0][0]), []byte(f.rewrites[0][1]))
		f.rewrites = f.rewrites[1:]
	}
	delay := max(f.delays[from], f.delays[to])
	if f.jitter > 0 {
		delay += time.Duration(d.sender.w.random.Int64N(int64(f.jitter)))
	}
	return []time.Duration{delay}
}

func describe(d *datagram) string {
	switch d.kind {
	case sipKind:
		return describeSIP(string(d.payload))
	case floorKind:
		return describeFloor(d.payload)
	}
	return ""
}

// describe leaves out a request that is sent again only to answer a challenge,
// and a message that is repeated to a host that is cut off or silent.
func (f *faults) describe(d *datagram) string {
	text := describe(d)
	if d.kind != sipKind {
		return text
	}
	message := string(d.payload)
	id := header(message, "Call-ID")
	if strings.HasPrefix(message, "SIP/2.0 401") {
		f.seen[id] = true
	} else if f.seen[id] && strings.Contains(message, "Authorization") {
		delete(f.seen, id)
		f.seen[message] = true
		return ""
	}
	if f.seen[message] {
		return ""
	}
	f.seen[message] = true
	return text
}

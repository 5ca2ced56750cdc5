package simulator

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"edged/engine/internal/wire/body"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/report"
	"edged/hal"
)

var (
	xmlBody      = regexp.MustCompile(`(?s)<(?:\w+:)?(mcpttinfo|location-info|presence|conference-info|resource-lists)\b.*?</(?:\w+:)?(?:mcpttinfo|location-info|presence|conference-info|resource-lists)>`)
	warningCode  = regexp.MustCompile(`399 \S+ "(\d+)`)
	floorOptions = regexp.MustCompile(`mc_granted|mc_implicit_request`)
	callIdentity = regexp.MustCompile(`~[0-9a-f]+`)
)

func header(message, name string) string {
	head, _, _ := strings.Cut(message, "\r\n\r\n")
	_, rest, _ := strings.Cut(head, "\r\n"+name+": ")
	value, _, _ := strings.Cut(rest, "\r\n")
	return value
}

// describeSIP puts a message in a line, or returns "" for routine ones: ACK, 100,
// digest challenges, and a plain 200 to anything but an INVITE.
func describeSIP(message string) string {
	first := strings.Fields(message)
	_, method, _ := strings.Cut(header(message, "CSeq"), " ")
	var codes []string
	for _, match := range warningCode.FindAllStringSubmatch(message, -1) {
		codes = append(codes, match[1])
	}
	details := labelled(
		"warning", strings.Join(codes, ","), "rp", strings.TrimPrefix(header(message, "Resource-Priority"), "mcpttp.4"),
		"answer-state", header(message, "P-Answer-State"), "answer-mode", strings.TrimPrefix(header(message, "Answer-Mode"), "Auto"),
		"forced", header(message, "Priv-Answer-Mode"),
		"retry-after", header(message, "Retry-After"), "min-expires", header(message, "Min-Expires"),
		"sdp", strings.Join(floorOptions.FindAllString(message, -1), ","),
	)
	for _, match := range xmlBody.FindAllStringSubmatch(message, -1) {
		details += describeBody(match[1], []byte(match[0]))
	}
	if strings.Contains(message, "<mcptt-floor-request") {
		details += " talker"
	}
	if header(message, "P-Refused-URI-List") != "" {
		details += " members=" + strconv.Itoa(strings.Count(message, "<entry"))
	}
	switch {
	case method == "ACK" || method == "OPTIONS" || first[1] == "100" || first[1] == "401" || first[1] == "200" && method != "INVITE" && details == "":
		return ""
	case first[0] == "SIP/2.0":
		return first[1] + " " + method + details
	case method == "INVITE" && strings.Contains(header(message, "To"), "tag="):
		method = "re-INVITE"
	case strings.HasPrefix(header(message, "Subscription-State"), "terminated"):
		details = " terminated"
	case strings.Contains(header(message, "Refer-To"), "method=BYE"):
		details = " leave"
	}
	return method + details
}

func describeBody(root string, document []byte) string {
	switch root {
	case "mcpttinfo":
		info, err := body.XMLKeys{}.ParseInfo(document)
		if err != nil {
			return " unreadable-info"
		}
		return describeInfo(info) + describeServices(info)
	case "location-info":
		location, _ := body.ParseLocation(document)
		if text := describeTracking(location); text != "" {
			return text
		}
		return fmt.Sprintf(" at=%.1f,%.1f", location.Latitude, location.Longitude) + labelled("age", strings.TrimPrefix(location.Age.String(), "0s"))
	case "presence":
		presence, _ := body.ParsePresence(document)
		if presence.Aliases != nil {
			return describeAliases(presence.Aliases)
		}
		var groups []string
		for _, client := range presence.Clients {
			for _, affiliation := range client.Groups {
				groups = append(groups, affiliation.Group.Name())
			}
		}
		return " groups=" + strings.Join(groups, ",")
	case "conference-info":
		conference, _ := body.ParseConference(document)
		var users []string
		for _, user := range conference.Users {
			users = append(users, user.User.Name()+strings.Repeat("+", len(user.Endpoints)-1))
		}
		return fmt.Sprintf(" version=%d users=%s", conference.Version, strings.Join(users, ","))
	}
	return ""
}

func describeInfo(info *body.Info) string {
	flag := func(f body.Flag) string { return [...]string{"", "false", "true"}[f] }
	return labelled(
		"group", info.CallingGroup.Name(), "from", info.CallingUser.Name(),
		"E", flag(info.Emergency), "A", flag(info.Alert), "I", flag(info.Peril), "broadcast", flag(info.Broadcast),
		"org", info.Organization, "of", info.OriginatedBy.Name(), "receipt", flag(info.AlertReceived),
		"non-acknowledged", nameList(info.NonAcknowledged), "delivered-to", info.DeliveredTo.Name(),
		"associated", info.AssociatedGroup.Name(), "required", flag(info.Required), "floor-taken", flag(info.FloorTaken),
		"cut-off", flag(info.CutOff), "raised-ago", strings.TrimPrefix(info.RaisedAgo.String(), "0s"),
	)
}

// describeFloor leaves out Ack, and the keep-alives of a standing link.
func describeFloor(payload []byte) string {
	messages, _ := mcpt.Parse(payload)
	m := messages[0]
	if m.Type == mcpt.Ack || !m.Track.Present && (m.Type == mcpt.QueuePositionRequest || m.Queue.Value.Position == mcpt.NotQueued) {
		return ""
	}
	words := slices.DeleteFunc(strings.Fields(callIdentity.ReplaceAllString(m.String(), "")), func(word string) bool {
		return word == "queueing" || word == "ack" || word == "priority=0" || strings.HasPrefix(word, "seq=")
	})
	return strings.Join(words, " ")
}

func describeEar(heard ear) string {
	var pairs []string
	for _, talker := range slices.Sorted(maps.Keys(heard)) {
		pairs = append(pairs, talker, strconv.Itoa(heard[talker]))
	}
	clear(heard)
	return labelled(pairs...)
}

func describeGroup(g report.Group) string {
	var alerts []string
	for _, a := range g.Alerts {
		alerts = append(alerts, a.User.Name()+"("+nameList(a.ReceivedBy)+")")
	}
	line := fmt.Sprint(g.ID.Name(), " ", g.Urgency, labelled("raised-by", nameList(g.RaisedBy), "alerts", strings.Join(alerts, ",")))
	if g.Link != nil {
		line += labelled("link", cmp.Or(g.Link.Peer, "down"), "local-only", map[bool]string{true: "true"}[g.Link.LocalOnly], "trouble", g.Link.Trouble)
	}
	line += labelled("linked", strings.Join(g.Linked, ","), "merged-into", g.MergedInto.Name())
	for _, part := range g.Constituents {
		line += " " + part.Group.Name() + ":" + cmp.Or(part.Trouble, map[bool]string{true: "joined", false: "out"}[part.Joined])
	}
	if g.Call == nil {
		return line + " no call"
	}
	return line + labelled("participants", nameList(g.Call.Participants), "invited", nameList(g.Call.Invited),
		"missing", nameList(g.Call.Missing), "talkers", nameList(g.Call.Talkers), "queue", nameList(g.Call.Queue))
}

// describeCab leaves out the states that are at rest.
func describeCab(c report.Cab, volume int) string {
	var lamps []string
	for _, name := range hal.LampNames() {
		if pattern := c.Lamps[name]; pattern != report.Off {
			lamps = append(lamps, strings.TrimSuffix(string(name)+":"+string(pattern), ":on"))
		}
	}
	rest := strings.NewReplacer(string(report.NoAlert), "", string(report.NoEmergency), "", string(report.NoPeril), "",
		string(report.EmergencyCapable), "", string(report.PerilCapable), "")
	line := labelled("group", c.TalkGroup.Name(), "talk", string(c.Talk), "hearing", nameList(c.Hearing), "volume", strconv.Itoa(volume),
		"lamps", cmp.Or(strings.Join(lamps, ","), "none"), "emergency", map[bool]string{true: "set"}[c.Emergency.Set],
		"MEA", rest.Replace(string(c.Emergency.MEA)), "received-by", c.Emergency.ReceivedBy.Name())
	for _, g := range c.Groups {
		if states := labelled("MEG", rest.Replace(string(g.MEG)), "MEGC", rest.Replace(string(g.MEGC)), "MIG", rest.Replace(string(g.MIG)),
			"MIGC", rest.Replace(string(g.MIGC)), "missing", nameList(g.Missing), "alerts", nameList(g.Alerts)); states != "" {
			line += " " + g.ID.Name() + ":" + states
		}
	}
	return line
}

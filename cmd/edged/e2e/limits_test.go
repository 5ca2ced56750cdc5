package e2e

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"edged/cmd/edged/e2e/internal/handheld"
	"edged/cmd/edged/e2e/internal/rig"
)

func TestABodyIsTakenUpToEachLimitAndRefusedPastIt(t *testing.T) {
	t.Parallel()
	g := rig.Start(t, crew())
	ann := g.Register(handheld.Options{User: "ann", TCP: true})
	register := func(parts ...handheld.Part) *handheld.Message {
		request := ann.Registration()
		request.Parts = parts
		return ann.Do(request)
	}
	nested := func(levels int) []handheld.Part { // mcpttinfo and mcptt-Params are two
		return []handheld.Part{handheld.Info(strings.Repeat("<a>", levels-2), strings.Repeat("</a>", levels-2))}
	}
	parts := func(count int) []handheld.Part {
		return slices.Repeat([]handheld.Part{{Type: "text/plain", Text: "x"}}, count)
	}
	within := func(levels int) []handheld.Part {
		part := handheld.Info()
		for i := range levels {
			part = handheld.Part{Type: fmt.Sprint("multipart/mixed;boundary=b", i), Text: fmt.Sprintf("--b%d\r\nContent-Type: %s\r\n\r\n%s\r\n--b%[1]d--\r\n", i, part.Type, part.Text)}
		}
		return []handheld.Part{part}
	}
	entity := func(use string) []handheld.Part {
		return []handheld.Part{{Type: handheld.InfoType, Text: `<!DOCTYPE mcpttinfo [<!ENTITY kind "chat">]>` + handheld.Info("<session-type>"+use+"</session-type>").Text}}
	}
	for cause, c := range map[string][2][]handheld.Part{
		"deeper than 32": {nested(32), nested(33)}, "parts": {parts(32), parts(33)}, "nest": {within(3), within(4)}, "entity": {entity("chat"), entity("&kind;")},
	} {
		equal(t, "just within "+cause, register(c[0]...).Status(), 200)
		refusal := register(c[1]...)
		equal(t, "past "+cause, refusal.Status(), 400)
		hasHeader(t, refusal, "Warning", cause)
	}
	crowded := ann.Registration()
	crowded.Headers = append(crowded.Headers, "Supported: "+strings.Repeat("a,", 900)+"a")
	equal(t, "900 items in a header", ann.Do(crowded).Status(), 200)
	crowded.Headers = append(crowded.Headers, slices.Repeat([]string{"a: b"}, 200)...)
	hasHeader(t, ann.Do(crowded), "Warning", "over 1024 lines")
	equal(t, "a message of 64000 bytes", register(handheld.Part{Type: "text/plain", Text: strings.Repeat("x", 63000)}).Status(), 200)
	tooLarge := ann.Registration()
	tooLarge.Parts = []handheld.Part{{Type: "text/plain", Text: strings.Repeat("x", 66000)}}
	isClosed(t, "a larger one", connect(t, g, ann.Draft(tooLarge)))
}

// connect opens a connection, and writes as much of text as is taken.
func connect(t *testing.T, g *rig.Gateway, text string) net.Conn {
	conn, err := net.Dial("tcp", g.SIP(rig.IPv4).String())
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(handheld.Patience)))
	_, _ = io.WriteString(conn, text)
	return conn
}

func isClosed(t *testing.T, what string, conn net.Conn) {
	t.Helper()
	if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("the connection of %s stays open", what)
	}
}

func TestSlowConnectionsHoldNothingAndShutNobodyOut(t *testing.T) {
	t.Parallel()
	const limit = 512
	g := rig.Start(t, crew())
	ann := g.Register(handheld.Options{User: "ann", TCP: true})
	var slow net.Conn
	for range limit - 1 {
		slow = connect(t, g, "REGISTER sip:"+handheld.Domain+" SIP/2.0\r\n")
	}
	isClosed(t, "one too many", connect(t, g, ""))
	ann.Register()
	g.Register(handheld.Options{User: "bob", TCP: true, Host: secondHost})
	isClosed(t, "half a message", slow)
	g.Register(handheld.Options{User: "driver", TCP: true})
	ann.Register()
}

func TestASourceOverItsRateIsToldSoAndItsNeighbourIsServed(t *testing.T) {
	g := rig.Start(t, crew())
	ann, hasty := g.Register(handheld.Options{User: "ann", Repeats: true}), g.Handheld(as("bob"))
	request, told := hasty.Draft(hasty.Registration()), func(m *handheld.Message) bool { return m.Status() == 503 }
	rig.Eventually(t, "a refusal", func() bool {
		for range 10 {
			hasty.Spray("junk", 50)
			hasty.Write(request)
		}
		return slices.ContainsFunc(hasty.Received(), told)
	})
	refusal := hasty.Await("the refusal", told)
	hasHeader(t, refusal, "Warning", "too many messages")
	hasHeader(t, refusal, "Retry-After", "1")
	ann.Register()
}

func TestHundredsOfClientsShareAnAddressAndEachHasItsLimits(t *testing.T) {
	t.Parallel()
	const crowd, subscriptions = 300, 16
	var users strings.Builder
	for i := range crowd {
		fmt.Fprintf(&users, "  - {id: u%d, password: %s}\n", i, rig.Password(fmt.Sprint("u", i)))
	}
	g := rig.StartSecure(t, "users:\n"+users.String()+"groups: [{id: a, type: chat, members: [u0]}, {id: b, type: chat, members: [u1]}]\nlimits: {calls: 1}\n")
	var clients []*handheld.Handheld
	for i := range crowd {
		clients = append(clients, g.Register(g.OverTLS(fmt.Sprint("u", i), "")))
	}

	watch := handheld.Request{Method: "SUBSCRIBE", Headers: []string{"Event: presence", "Expires: 4294967295"}}
	clients[1].Do(watch)
	oldest := clients[0].Do(watch).Header("Call-ID")
	for range subscriptions {
		equal(t, "a subscription", clients[0].Do(watch).Status(), 200)
	}
	ends := func(m *handheld.Message) bool { return strings.HasPrefix(m.Header("Subscription-State"), "terminated") }
	equal(t, "the subscription that gives way", clients[0].Await("the end of one", ends).Header("Call-ID"), oldest)
	equal(t, "the end of another user's", slices.ContainsFunc(clients[1].Received(), ends), false)

	clients[0].Call(handheld.Intent{Group: "a", Chat: true})
	refusal := clients[1].Do(clients[1].Invitation(handheld.Intent{Group: "b", Chat: true}))
	equal(t, "a call too many", refusal.Status() == 500 && refusal.Header("Retry-After") != "", true)
	clients[1].Call(handheld.Intent{
		Group: "b", Chat: true, Headers: []string{"Resource-Priority: mcpttp.15"},
		Elements: []string{handheld.Flag("emergency-ind", true), handheld.Flag("alert-ind", false)},
	})
}

package floor

import (
	"testing"

	"edged/engine/internal/clock"
	"edged/engine/internal/wire/mcpt"
	"edged/engine/settings"
)

func TestConnectorScripts(t *testing.T) { runScripts(t, "connector", newScriptedConnector) }

type scriptedConnector struct {
	*script
	connector *Connector
}

func newScriptedConnector(s *script, args arguments) machine {
	return &scriptedConnector{s, NewConnector(s.clock, args.timers(), serverSSRC, func(m mcpt.Message) { s.log("sends %v", overWire(m)) })}
}

func (h *scriptedConnector) do(verb string, args arguments) {
	call := CallDetails{Session: "sip:call7@example.org", Type: settings.Prearranged, Group: idOf("fire")}
	switch verb {
	case "connect":
		h.connector.Connect(call, func(answer ConnectAnswer) { h.log("%s", answer) })
	case "disconnect":
		h.connector.Disconnect(call)
	case "stop":
		h.connector.Stop()
	case "accept", "refuse":
		h.connector.Receive(overWire(Acknowledgement(1, verb == "accept")))
	case "client":
		h.connector.Receive(args.message())
	default:
		h.t.Fatal("unknown command", verb)
	}
}

func (h *scriptedConnector) close() { h.connector.Stop() }

func TestCallDetailsCrossTheWire(t *testing.T) {
	for _, want := range []CallDetails{
		{Session: "sip:call7@example.org", Type: settings.Chat, Group: idOf("fire"), Inviter: idOf("ann"), AudioLine: 1, FloorLine: 2},
		{Session: "sip:call8@example.org", Type: settings.Prearranged, Warning: "122 too many participants", Unconfirmed: true},
		{},
	} {
		var got CallDetails
		NewConnector(new(clock.Clock), settings.DefaultFloor(), 1, func(m mcpt.Message) { got = DetailsOf(overWire(m)) }).Connect(want, func(ConnectAnswer) {})
		if got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

package metrics

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"edged/engine/report"
	"edged/engine/settings"
)

const docs = "../../../../../docs/"

func everything() string {
	crew := []settings.ID{"sip:ann@example.org", "sip:bob@example.org"}
	return string(Write("1.0", report.Snapshot{
		Gateway: "a \"b\"\\\n\xff", Healthy: true, Cab: &report.Cab{Ready: true},
		Config: &report.Configuration{Serial: 20260301001, Refusal: "altered"},
		Users:  []report.User{{ID: crew[0], Devices: []report.Device{{}}}, {ID: crew[1]}},
		Faults: []report.Fault{{Code: "position"}, {Code: "position"}},
		Groups: []report.Group{
			{
				ID: "up", Urgency: report.Emergency, Alerts: []report.Alert{{User: crew[0]}, {ReceivedBy: crew}},
				Call: &report.Call{Participants: crew, Queue: crew[1:]}, Link: &report.Link{Up: true, RoundTripMillis: 80, LossPercent: 25},
			},
			{ID: "down", Link: &report.Link{LocalOnly: true}},
		},
		Counters: report.Counters{VoiceRelayed: 1 << 40},
	}, map[report.Kind]uint64{report.LinkDown: 3}))
}

func promtool(t *testing.T, input string, args ...string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), "promtool", args...)
	command.Stdin = strings.NewReader(input)
	if output, err := command.CombinedOutput(); err != nil {
		t.Errorf("promtool %v: %v\n%s", args, err, output)
	}
}

func TestPromtoolAcceptsTheMetricsAndTheRulesFire(t *testing.T) {
	promtool(t, everything(), "check", "metrics")
	promtool(t, "", "check", "rules", docs+"alerts.yml")
	promtool(t, "", "test", "rules", "testdata/alerts_test.yml")
}

func TestValuesAreInBaseUnitsAndNameNoUser(t *testing.T) {
	text := everything()
	for _, line := range []string{
		`edged_info{gateway="a \"b\"\\\n` + "\uFFFD" + `",version="1.0"} 1`, `edged_users_registered 1`, `edged_fault{code="position"} 1`,
		`edged_group_participants{group="up"} 2`, `edged_group_queued{group="up"} 1`, `edged_group_call{group="down"} 0`,
		`edged_group_alerts_unreceived{group="up"} 1`, `edged_link_round_trip_seconds{group="up"} 0.08`, `edged_link_loss_ratio{group="up"} 0.25`,
		`edged_events_total{kind="link-down"} 3`, `edged_voice_relayed_packets_total 1099511627776`, `edged_config_serial 20260301001`,
	} {
		if n := strings.Count(text, "\n"+line+"\n"); n != 1 {
			t.Errorf("%s is there %d times", line, n)
		}
	}
	for _, unwanted := range []string{"sip:ann", `edged_link_loss_ratio{group="down"}`} {
		if strings.Contains(text, unwanted) {
			t.Errorf("%s is there", unwanted)
		}
	}
}

func TestTheRulesAndTheManualNameTheMetricsThatExist(t *testing.T) {
	rules, _ := os.ReadFile(docs + "alerts.yml")
	manual, _ := os.ReadFile(docs + "console.md")
	text := everything()
	for _, name := range regexp.MustCompile(`edged_\w+`).FindAllString(string(rules)+string(manual), -1) {
		if !strings.Contains(text, "# TYPE "+name+" ") {
			t.Errorf("there is no metric %s", name)
		}
	}
	for _, family := range regexp.MustCompile(`# TYPE (\w+)`).FindAllStringSubmatch(text, -1) {
		if !strings.Contains(string(manual), "`"+family[1]+"`") {
			t.Errorf("the manual lacks %s", family[1])
		}
	}
}

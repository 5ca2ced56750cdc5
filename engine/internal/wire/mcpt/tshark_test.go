package mcpt

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// TestTsharkAgrees leaves out what tshark 4.0 reads wrongly or not at all: the
// list of SSRCs, fields 21 to 23, and the fields of MCPC.
func TestTsharkAgrees(t *testing.T) {
	fields := []string{
		"priority", "duration", "rej_cause.floor_deny", "rej_cause.floor_revoke", "queue_pos_inf", "queue_pri_lev",
		"granted_partys_id", "perm_to_req_floor", "msg_seq_num", "source", "msg_type", "floor_ind", "rtcp", "floor_participant_ref",
	}
	voice := Some[uint32](77)
	cases := []struct {
		message Message
		want    string
	}{
		{Message{Type: Request, Priority: Some[uint8](5), Indicator: Emergency}, "MCPT 0 priority=5 floor_ind=4096"},
		{Message{Type: Granted, AckRequired: true, Seconds: Some[uint16](30), TalkerSSRC: voice, Priority: Some[uint8](5)}, "MCPT 17 priority=5 duration=30 rtcp=77"},
		{Message{Type: Taken, GrantedParty: "sip:ann@example.org", MayRequest: Some(true), Sequence: Some[uint16](3), TalkerSSRC: voice},
			"MCPT 2 granted_partys_id=sip:ann@example.org perm_to_req_floor=1 msg_seq_num=3 rtcp=77"},
		{Message{Type: Deny, DenyCause: DenyQueueFull}, "MCPT 3 rej_cause.floor_deny=7"},
		{Message{Type: Release, Track: Some(TrackInfo{true, "unknown", []uint32{9}})}, "MCPT 4 floor_participant_ref=9"},
		{Message{Type: Idle, Sequence: Some[uint16](4)}, "MCPT 5 msg_seq_num=4"},
		{Message{Type: Revoke, RevokeCause: RevokePreEmpted}, "MCPT 6 rej_cause.floor_revoke=4"},
		{Message{Type: QueuePositionRequest}, "MCPT 8"},
		{Message{Type: QueuePositionInfo, Queue: Some(QueueInfo{2, 5})}, "MCPT 9 queue_pos_inf=2 queue_pri_lev=5"},
		{Message{Type: Ack, Source: Some(FromControlling), Acked: Some(Release)}, "MCPT 10 source=2 msg_type=4"},
		{Message{Type: Connect, AckRequired: true, Group: "sip:fire@example.org"}, "MCPC 16"},
	}
	var dump bytes.Buffer
	for _, c := range cases {
		fmt.Fprintf(&dump, "0000 % x\n", c.message.Append(nil))
	}
	text, capture := filepath.Join(t.TempDir(), "in.txt"), filepath.Join(t.TempDir(), "out.pcap")
	if err := os.WriteFile(text, dump.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	run(t, "text2pcap", "-u", "5000,5002", text, capture)
	args := []string{"-n", "-r", capture, "-d", "udp.port==5002,rtcp", "-Y", "!_ws.malformed", "-T", "fields", "-e", "rtcp.app.name", "-e", "rtcp.app.subtype"}
	for _, name := range fields {
		prefix := "rtcp.app_data.mcptt."
		if name == "granted_partys_id" {
			prefix = "rtcp.mcptt."
		}
		args = append(args, "-e", prefix+name)
	}
	lines := strings.Split(strings.TrimSuffix(run(t, "tshark", args...), "\n"), "\n")
	if len(lines) != len(cases) {
		t.Fatalf("tshark read %d sound packets, want %d: %q", len(lines), len(cases), lines)
	}
	for i, line := range lines {
		values := strings.Split(line, "\t")
		got := values[0] + " " + values[1]
		for j, value := range values[2:] {
			if value != "" {
				got += " " + fields[j] + "=" + value
			}
		}
		if got != cases[i].want {
			t.Errorf("%v: tshark reads %q, want %q", cases[i].message, got, cases[i].want)
		}
	}
}

func run(t *testing.T, name string, args ...string) string {
	t.Helper()
	var complaints bytes.Buffer
	command := exec.CommandContext(t.Context(), name, args...)
	command.Stderr = &complaints
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%s (Debian package tshark): %v\n%s", name, err, &complaints)
	}
	return string(out)
}

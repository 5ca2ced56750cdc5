package media

import (
	"errors"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"edged/engine/internal/media/internal/mediatest"
)

// Datagrams for a handheld that has left the network wait for ARP, and take up
// the room of the socket that every other listener is sent from.
func TestVanishedListenersCostOthersNothing(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	for _, command := range []string{
		"link set lo up", "link add near type veth peer name far",
		"address add 192.0.2.1/24 dev near", "link set far up", "link set near up",
	} {
		if output, err := exec.Command("ip", strings.Fields(command)...).CombinedOutput(); err != nil {
			t.Fatalf("ip %s (from iproute2): %v\n%s", command, err, output)
		}
	}
	c := newCall(t)
	talker := c.joinTalker()
	c.join(mediatest.IPv4, mediatest.Efficient).Remote = netip.MustParseAddrPort("192.0.2.2:4000")
	c.join(mediatest.IPv4, mediatest.Efficient).Remote = netip.MustParseAddrPort("192.0.2.3:4000")
	listener := c.join(mediatest.IPv4, mediatest.Efficient)
	c.publish(false)
	const untilARPGivesUp = 150
	c.say(talker, 1, untilARPGivesUp)
	listener.expect(t, mediatest.Sequence(1, untilARPGivesUp)...)
}

// inOwnNetwork runs the test again in a new network namespace, and is true there.
func inOwnNetwork(t *testing.T) bool {
	const mark = "EDGED_TEST_OWN_NETWORK"
	if os.Getenv(mark) != "" {
		return true
	}
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=1m")
	child.Env = append(os.Environ(), mark+"=1")
	child.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	output, err := child.CombinedOutput()
	if errors.Is(err, os.ErrPermission) {
		t.Skipf("this system allows no network namespace: %v", err)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return false
}

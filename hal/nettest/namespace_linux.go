package nettest

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// InNamespaces runs the test again with mounts and a network of its own, in
// which only loopback is up, and is true there.
func InNamespaces(t *testing.T) bool {
	t.Helper()
	const mark = "EDGED_TEST_NAMESPACES"
	if os.Getenv(mark) != "" {
		IP(t, "link set lo up")
		return true
	}
	again := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=3m")
	again.Env = append(os.Environ(), mark+"=1", "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	again.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET | syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	if output, err := again.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return false
}

// IP runs commands of iproute2's ip, for a test that is InNamespaces.
func IP(t *testing.T, commands ...string) {
	t.Helper()
	for _, command := range commands {
		if output, err := exec.Command("ip", strings.Fields(command)...).CombinedOutput(); err != nil {
			t.Fatalf("ip %s (from iproute2): %v\n%s", command, err, output)
		}
	}
}

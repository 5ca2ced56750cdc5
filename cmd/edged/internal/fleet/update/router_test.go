package update

import (
	"bufio"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"edged/cmd/edged/internal/config"
	. "edged/cmd/edged/internal/fleet/fleettest" //nolint:staticcheck // it is these tests' vocabulary
)

func TestTheRebootIsAskedForThroughThePipeOfTheService(t *testing.T) {
	own := config.Enrolment{InstallCommand: "true"}
	t.Setenv(rebootPipeVariable, "")
	if _, err := routerOf(own); err == nil || !strings.Contains(err.Error(), "fleet.reboot_command") {
		t.Errorf("outside the service: %v", err)
	}
	path := filepath.Join(t.TempDir(), "pipe")
	t.Setenv(rebootPipeVariable, path)
	if _, err := routerOf(config.Enrolment{InstallCommand: path + "-is-no-program"}); err == nil || !strings.Contains(err.Error(), "install RAUC") {
		t.Errorf("with nothing to install with: %v", err)
	}
	Must(0, syscall.Mkfifo(path, 0o600))
	r := Must(routerOf(own))
	if err := r.reboot(); err == nil || !strings.Contains(err.Error(), "nothing takes") {
		t.Errorf("with no reader: %v", err)
	}
	reader := Must(os.OpenFile(path, os.O_RDWR, 0))
	defer reader.Close()
	Must(0, r.reboot())
	if line := Must(bufio.NewReader(reader).ReadString('\n')); line != "reboot\n" {
		t.Errorf("the pipe has %q", line)
	}
}

// serveRAUC runs the real service in dir, on a bus of its own, trusting fleet.pem.
func serveRAUC(t *testing.T, dir string) {
	bus := "unix:path=" + filepath.Join(dir, "bus")
	t.Setenv("DBUS_SYSTEM_BUS_ADDRESS", bus)
	t.Setenv("DBUS_SESSION_BUS_ADDRESS", bus)
	Write(t, filepath.Join(dir, "bus.conf"), `<busconfig><listen>`+bus+`</listen><policy context="default">
		<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>`)
	system := "[system]\ncompatible=test\nbootloader=noop\nstatusfile=status\nmountprefix=" + dir + "\n[keyring]\npath=fleet.pem\n"
	for i, slot := range []string{"A", "B"} {
		Write(t, filepath.Join(dir, slot), "")
		system += fmt.Sprintf("[slot.rootfs.%d]\ndevice=%s\ntype=raw\nbootname=%s\n", i, filepath.Join(dir, slot), slot)
	}
	Write(t, filepath.Join(dir, "system.conf"), system)
	serve := func(isUp func() bool, words ...string) {
		daemon := exec.CommandContext(t.Context(), words[0], words[1:]...)
		daemon.Dir, daemon.SysProcAttr = dir, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
		Must(0, daemon.Start())
		t.Cleanup(func() { _ = daemon.Wait() }) // it is killed
		Eventually(t, words[0], isUp)
	}
	serve(func() bool {
		conn, err := net.Dial("unix", filepath.Join(dir, "bus"))
		return err == nil && conn.Close() == nil
	}, "dbus-daemon", "--nofork", "--config-file=bus.conf")
	serve(func() bool { return exec.Command("rauc", "status").Run() == nil }, "rauc", "service", "--conf=system.conf", "--override-boot-slot=A")
}

// To take an image RAUC must mount it, so that is left to the tests under QEMU.
func TestWithNoCommandRAUCsServiceJudgesTheImageAndItsReasonIsReported(t *testing.T) {
	dir := t.TempDir()
	run := func(line string) {
		words := strings.Fields(line)
		command := exec.Command(words[0], words[1:]...)
		command.Dir = dir
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", line, err, output)
		}
	}
	for _, signer := range []string{"fleet", "stranger"} {
		run(fmt.Sprintf("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=%s -keyout %[1]s.key -out %[1]s.pem", signer))
	}
	noise := make([]byte, 16<<10)
	rand.Read(noise)
	Write(t, filepath.Join(dir, "image/root.img"), string(noise))
	Write(t, filepath.Join(dir, "image/manifest.raucm"), "[update]\ncompatible=test\n[bundle]\nformat=verity\n[image.rootfs]\nfilename=root.img\n")
	run("rauc bundle --cert=stranger.pem --key=stranger.key image update.raucb")
	serveRAUC(t, dir)
	t.Setenv(rebootPipeVariable, filepath.Join(dir, "pipe"))

	image := filepath.Join(dir, "update.raucb")
	a, _ := start(t, dir, fmt.Sprintf("  firmware: {url: %q, sha256: \"%x\"}\n", image, sha256.Sum256(Must(os.ReadFile(image)))), new(testHost), boot{"1", "A"})
	var news string
	Eventually(t, "RAUC's verdict", func() bool {
		data, _ := a.reports.Get()
		news = string(data)
		return strings.Contains(news, "failed")
	})
	if !strings.Contains(news, "failed: rauc install") || !strings.Contains(news, "signature verification failed") {
		t.Errorf("the report is %s", news)
	}
}

package watchdog

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// A real watchdog is fed, disarmed and left to bite in `make test-board`.

func TestMissingDeviceIsAnErrorWithARemedy(t *testing.T) {
	device := Device{Path: filepath.Join(t.TempDir(), "watchdog")}
	timer := New(device)
	for _, err := range []error{device.Check(), timer.Feed()} {
		if !strings.Contains(fmt.Sprint(err), "load its driver") {
			t.Errorf("got %v", err)
		}
	}
	if err := timer.Close(); err != nil {
		t.Error(err)
	}
}

func TestNothingIsWrittenToWhatIsNoWatchdog(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte("kept"), 0o600); err != nil {
		t.Fatal(err)
	}
	timer := New(Device{Path: path})
	if err := timer.Feed(); !strings.Contains(fmt.Sprint(err), "it is no watchdog") {
		t.Errorf("got %v", err)
	}
	_ = timer.Close()
	if content, _ := os.ReadFile(path); string(content) != "kept" {
		t.Errorf("the file now holds %q", content)
	}
}

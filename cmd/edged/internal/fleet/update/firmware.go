package update

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"edged/cmd/edged/internal/config"
	"edged/cmd/edged/internal/faults"
	"edged/engine/report"
)

const (
	imageExtension = ".raucb"
	rebootRetry    = time.Minute
)

var firmwareFault = report.Fault{
	Code: "firmware", Message: "the firmware update failed",
	Remedy: "Correct the cause and push a new bundle. The firmware that is running is not affected.",
}

// boot is one run of the kernel, and the RAUC slot that it came from, if known.
type boot struct {
	ID   string `json:"boot"`
	Slot string `json:"slot"`
}

func thisBoot() (b boot) {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	b.ID = strings.TrimSpace(string(id))
	line, _ := os.ReadFile("/proc/cmdline")
	for _, word := range strings.Fields(string(line)) {
		if slot, ok := strings.CutPrefix(word, "rauc.slot="); ok {
			b.Slot = slot
		}
	}
	return b
}

// installed is the last image that RAUC took, and the boot in which it did.
type installed struct {
	SHA256 string `json:"sha256"`
	boot
}

// firmware is the progress of the image that the good settings name.
type firmware struct {
	machine func() boot
	job     *installation
	// due says that a reboot is waiting for its moment.
	due         bool
	rebootAfter time.Time
	rebootError error
	// news is for the report.
	news string
}

// installation runs in the background. A failed one is tried again for new settings.
type installation struct {
	image    config.Firmware
	settings *config.Config
	router   router
	cancel   context.CancelFunc
	phase    atomic.Pointer[string]
	done     chan struct{}
	err      error // set before done closes
}

func (j *installation) finished() bool {
	select {
	case <-j.done:
		return true
	default:
		return false
	}
}

func (f *firmware) cancel() {
	if f.job != nil {
		f.job.cancel()
	}
}

// followFirmware acts only on settings that have proved themselves.
func (a *Agent) followFirmware(ctx context.Context) {
	f := &a.firmware
	if f.due = false; !a.loaded || a.trial != nil || a.change != nil {
		return
	}
	image := a.running.config.Fleet.Firmware
	image.SHA256 = strings.ToLower(image.SHA256)
	phase, err := a.firmwareStep(ctx, image)
	news := ""
	if err != nil {
		news = reason(image.SHA256[:12]+" failed", err)
	} else if phase != "" {
		news = image.SHA256[:12] + " " + phase
	}
	if news != f.news {
		f.news = news
		faults.Follow(a.Host, firmwareFault, err)
		if news != "" {
			a.record(report.Firmware, news)
		}
	}
}

func (a *Agent) firmwareStep(ctx context.Context, image config.Firmware) (phase string, err error) {
	f := &a.firmware
	if j := f.job; j != nil {
		switch {
		case !j.finished() && j.image == image:
			return *j.phase.Load(), nil
		case !j.finished():
			j.cancel()
			return "", nil
		case j.err == nil:
			a.state.Installed = &installed{j.image.SHA256, f.machine()}
			a.save()
		case j.settings == a.running.config:
			return "", j.err
		}
		f.job = nil
	}
	last := a.state.Installed
	switch {
	case image.SHA256 == "":
		return "", nil
	case last == nil || last.SHA256 != image.SHA256:
		return a.startInstallation(ctx, image)
	}
	switch now := f.machine(); {
	case now.ID == last.ID:
		return a.rebootWhenIdle()
	case now.Slot == "":
		return "is installed", nil
	case now.Slot == last.Slot:
		return "", fmt.Errorf("it did not keep running, and the router went back to slot %s", now.Slot)
	default:
		return "is running, in slot " + now.Slot, nil
	}
}

func (a *Agent) rebootWhenIdle() (string, error) {
	f := &a.firmware
	if f.due = true; time.Now().Before(f.rebootAfter) {
		return "is installed, and the router is rebooting", f.rebootError
	}
	if a.Host.Activity() != Idle {
		return "is installed, and the reboot waits until no call or emergency is live", nil
	}
	r, err := routerOf(a.running.local.Fleet.Enrolment)
	if err == nil {
		err = r.reboot()
	}
	f.rebootAfter, f.rebootError = time.Now().Add(rebootRetry), err
	return "is installed, and the router is rebooting", f.rebootError
}

func (a *Agent) startInstallation(ctx context.Context, image config.Firmware) (string, error) {
	settings := a.running.config
	r, err := routerOf(settings.Fleet.Enrolment)
	if err != nil {
		return "", err
	}
	j := &installation{image: image, settings: settings, router: r, done: make(chan struct{})}
	ctx, j.cancel = context.WithCancel(ctx)
	tell := func(phase string) {
		j.phase.Store(&phase)
		a.poke()
	}
	tell("is being fetched")
	a.firmware.job = j
	go func() {
		defer a.poke()
		defer close(j.done)
		defer j.cancel()
		j.err = a.install(ctx, j, tell)
	}()
	return *j.phase.Load(), nil
}

// install keeps a part of the image, or one that RAUC refused, to spare the next try the download.
func (a *Agent) install(ctx context.Context, j *installation, tell func(string)) error {
	path := filepath.Join(a.disk.dir, j.image.SHA256+imageExtension)
	file, err := openImage(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if !hasSum(file, j.image.SHA256) {
		trouble := func(err error) { tell(reason("is being fetched, with trouble", err)) }
		err = a.dialer(accessTo(j.image.URL, j.settings.Fleet.Links)).Download(ctx, j.image.URL, file, trouble)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err == nil && !hasSum(file, j.image.SHA256) {
			err = fmt.Errorf("%s does not have the SHA-256 sum that the bundle names", j.image.URL)
		}
		if err != nil {
			return errors.Join(err, os.Remove(path))
		}
	}
	// RAUC refuses a bundle of its plain format that is open for writing.
	if err := file.Close(); err != nil {
		return err
	}
	tell("is being installed")
	if err := j.router.install(path); err != nil {
		return err
	}
	_ = os.Remove(path) // or else with the next image
	return nil
}

// openImage removes any other image first.
func openImage(path string) (*os.File, error) {
	dir := filepath.Dir(path)
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if other := filepath.Join(dir, entry.Name()); other != path && filepath.Ext(other) == imageExtension {
			_ = os.Remove(other) // the download tells of a lack of room
		}
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if errors.Is(unix.Access(path, unix.R_OK|unix.W_OK), unix.EACCES) {
		_ = os.Remove(path) // RAUC made it root's at an earlier try; the opening tells of a failure
	}
	return os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
}

func hasSum(file *os.File, want string) bool {
	sum := sha256.New()
	_, err := io.Copy(sum, io.NewSectionReader(file, 0, 1<<62))
	return err == nil && hex.EncodeToString(sum.Sum(nil)) == want
}

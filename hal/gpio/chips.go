package gpio

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"edged/hal/internal/ioctl"
)

type chip struct {
	path, name, label string
	lines             []lineInfo
}

type lineInfo struct{ name, consumer string }

// locate looks at the chips as they are now, which periph does only once.
func locate(pin Pin) (chip, int, error) {
	if filepath.IsAbs(pin.Chip) {
		if target, err := filepath.EvalSymlinks(pin.Chip); err == nil {
			pin.Chip = target
		}
	}
	chips, unread := readChips(chipPaths())
	c, offset, err := find(chips, pin)
	switch {
	case err != nil && unread != nil && len(chips) == 0:
		err = unread
	case err != nil && unread != nil:
		err = fmt.Errorf("%w; also, %w", err, unread)
	}
	return c, offset, err
}

func chipPaths() []string {
	paths, _ := filepath.Glob("/dev/gpiochip*") // only a bad pattern is an error
	return paths
}

// readChips returns the chips that it can read, and why it could not read one.
func readChips(paths []string) (chips []chip, unread error) {
	for _, path := range paths {
		if target, err := filepath.EvalSymlinks(path); err == nil {
			path = target
		}
		if slices.ContainsFunc(chips, func(c chip) bool { return c.path == path }) {
			continue
		}
		c, err := readChip(path)
		switch {
		case errors.Is(err, fs.ErrPermission):
			unread = fmt.Errorf("%w: give edged's user access to it", err)
		case err != nil:
			unread = err
		default:
			chips = append(chips, c)
		}
	}
	return chips, unread
}

func readChip(path string) (chip, error) {
	device, err := os.Open(path)
	if err != nil {
		return chip{}, err
	}
	defer device.Close()
	var info unix.GPIOChipInfo
	if err := ioctl.Do(device, unix.GPIO_GET_CHIPINFO_IOCTL, &info); err != nil {
		return chip{}, fmt.Errorf("%s does not answer as a GPIO chip: %w", path, err)
	}
	text := unix.ByteSliceToString
	c := chip{path: path, name: text(info.Name[:]), label: text(info.Label[:])}
	for offset := range info.Lines {
		l := unix.GPIOV2LineInfo{Offset: offset}
		if err := ioctl.Do(device, unix.GPIO_V2_GET_LINEINFO_IOCTL, &l); err != nil {
			return chip{}, fmt.Errorf("%s does not list its lines, which takes Linux 5.10 or later: %w", path, err)
		}
		c.lines = append(c.lines, lineInfo{text(l.Name[:]), text(l.Consumer[:])})
	}
	return c, nil
}

// find refuses to guess between lines: the wrong one could key a transmitter.
func find(chips []chip, pin Pin) (found chip, offset int, err error) {
	var present, matches []string
	chipSeen := false
	for _, c := range chips {
		present = append(present, fmt.Sprintf("%s (%s, %d lines)", c.name, c.label, len(c.lines)))
		if pin.Chip != "" && pin.Chip != c.label && pin.Chip != c.name && pin.Chip != c.path {
			continue
		}
		chipSeen = true
		for i, l := range c.lines {
			if pin.Name == "" && i == pin.Offset || pin.Name != "" && l.name == pin.Name {
				found, offset = c, i
				matches = append(matches, fmt.Sprintf("%s offset %d", c.name, i))
			}
		}
	}
	switch {
	case len(matches) == 1:
		return found, offset, nil
	case len(matches) > 1:
		err = fmt.Errorf("it could be %s: give one chip and offset in the board file", strings.Join(matches, " or "))
	case len(chips) == 0:
		err = errors.New("there is no /dev/gpiochip device: load the board's GPIO driver, or choose another board")
	case !chipSeen:
		err = fmt.Errorf("no such chip: the board file must name one of %s", strings.Join(present, ", "))
	default:
		err = fmt.Errorf("no such line among %s: compare the board file with what gpioinfo prints", strings.Join(present, ", "))
	}
	return chip{}, 0, err
}

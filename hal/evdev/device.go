package evdev

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/bits"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"

	"edged/hal/internal/ioctl"
)

// The numbers of EVIOCGNAME, EVIOCGKEY and EVIOCGBIT(EV_KEY) in linux/input.h.
const (
	askName     = 0x06
	askKeysDown = 0x18
	askKeys     = 0x20 + typeKey
)

// keySet is the kernel's bitmap of keys.
type keySet [(maxCode + 1) / bits.UintSize]uint

func (s *keySet) has(code Code) bool { return s[code/bits.UintSize]>>(code%bits.UintSize)&1 != 0 }

type device struct {
	*os.File
	name string
	keys keySet
}

func open(key Key) (source, error) {
	path := key.Device
	if !filepath.IsAbs(path) {
		present, unread := survey()
		var err error
		if path, err = find(present, key); err != nil && unread != nil {
			return nil, fmt.Errorf("%w; also, %w", err, unread)
		} else if err != nil {
			return nil, err
		}
	}
	d, err := openDevice(path)
	if err != nil {
		return nil, err
	}
	if !d.keys.has(key.Code) {
		d.Close()
		return nil, errNoSuchKey
	}
	return d, nil
}

var errNoSuchKey = errors.New("the device has no such key: name the one that evtest shows")

func openDevice(path string) (*device, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w: put edged's user in the input group", err)
	case err != nil:
		return nil, fmt.Errorf("%w: plug it in", err)
	}
	d := &device{File: file}
	var name [256]byte
	_ = ask(file, askName, &name) // a device may have none
	if err := ask(file, askKeys, &d.keys); err != nil {
		file.Close()
		return nil, fmt.Errorf("%s does not answer as an input device (%w): name one under /dev/input", path, err)
	}
	d.name = unix.ByteSliceToString(name[:])
	return d, nil
}

// candidate is what find needs to know of a device.
type candidate struct {
	path, name string
	keys       keySet
}

// survey returns the devices that it can open, and why it could not open one.
func survey() (present []candidate, unread error) {
	paths, _ := filepath.Glob("/dev/input/event*") // only a bad pattern is an error
	for _, path := range paths {
		d, err := openDevice(path)
		if err != nil {
			unread = err
			continue
		}
		present = append(present, candidate{path, d.name, d.keys})
		d.Close()
	}
	return present, unread
}

// find prefers an exact name to a part of one. One USB product is often several
// devices of like names, of which only one has the key.
func find(present []candidate, key Key) (path string, err error) {
	var names, exact, partial []string
	named := false
	for _, c := range present {
		names = append(names, c.name)
		if !strings.Contains(strings.ToLower(c.name), strings.ToLower(key.Device)) {
			continue
		}
		named = true
		switch {
		case !c.keys.has(key.Code):
		case c.name == key.Device:
			exact = append(exact, c.path)
		default:
			partial = append(partial, c.path)
		}
	}
	if len(exact) == 0 {
		exact = partial
	}
	switch {
	case len(exact) == 1:
		return exact[0], nil
	case len(exact) > 1:
		return "", fmt.Errorf("it could be %s: give a path under /dev/input/by-path in the board file", strings.Join(exact, " or "))
	case named:
		return "", errNoSuchKey
	case len(names) == 0:
		return "", errors.New("there is no input device: plug it in")
	}
	return "", fmt.Errorf("no input device has that name: plug it in, or name one of %q in the board file", slices.Compact(names))
}

func (d *device) next() (event, error) {
	// A struct input_event starts with two longs of time, even where time_t is longer.
	const timeSize = 2 * bits.UintSize / 8
	var raw [timeSize + 8]byte
	_, err := io.ReadFull(d.File, raw[:])
	order, body := binary.NativeEndian, raw[timeSize:]
	return event{order.Uint16(body), Code(order.Uint16(body[2:])), int32(order.Uint32(body[4:]))}, err
}

func (d *device) isDown(code Code) (bool, error) {
	var down keySet
	err := ask(d.File, askKeysDown, &down)
	return down.has(code), err
}

// ask makes the ioctl _IOR('E', number, T).
func ask[T any](file *os.File, number uintptr, answer *T) error {
	return ioctl.Do(file, 2<<30|unsafe.Sizeof(*answer)<<16|'E'<<8|number, answer)
}

package gpio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"edged/hal/internal/ioctl"
)

// Line flags of linux/gpio.h, which x/sys lacks.
const (
	flagInput    = 1 << 2
	flagOutput   = 1 << 3
	flagRising   = 1 << 4
	flagFalling  = 1 << 5
	flagPullUp   = 1 << 8
	flagPullDown = 1 << 9
	flagBiasOff  = 1 << 10
)

// claimByIoctl makes the requests that claimByPeriph cannot.
func claimByIoctl(c chip, offset int, r request) (line, error) {
	device, err := os.Open(c.path)
	if err != nil {
		return nil, err
	}
	defer device.Close()
	req := lineRequest(offset, r)
	if err := ioctl.Do(device, unix.GPIO_V2_GET_LINE_IOCTL, &req); err != nil {
		return nil, explainRefusal(err, c.lines[offset], r)
	}
	if err := unix.SetNonblock(int(req.Fd), true); err != nil {
		return nil, errors.Join(err, unix.Close(int(req.Fd)))
	}
	return ioctlLine{os.NewFile(uintptr(req.Fd), c.path)}, nil
}

// lineRequest sets direction and level in one step, so an output never glitches.
func lineRequest(offset int, r request) unix.GPIOV2LineRequest {
	req := unix.GPIOV2LineRequest{Num_lines: 1}
	req.Offsets[0] = uint32(offset)
	copy(req.Consumer[:], "edged")
	if !r.output {
		bias := map[Bias]uint64{PullUp: flagPullUp, PullDown: flagPullDown, BiasOff: flagBiasOff}[r.bias]
		req.Config.Flags = flagInput | flagRising | flagFalling | bias
		return req
	}
	req.Config.Flags = flagOutput
	req.Config.Num_attrs = 1
	req.Config.Attrs[0] = unix.GPIOV2LineConfigAttribute{
		Attr: unix.GPIOV2LineAttribute{Id: unix.GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES, Flags: bit(r.startHigh)},
		Mask: 1,
	}
	return req
}

func explainRefusal(err error, info lineInfo, r request) error {
	switch {
	case errors.Is(err, unix.EBUSY) && info.consumer != "":
		return fmt.Errorf("%w: %q holds it; stop that, or use another line", err, info.consumer)
	case errors.Is(err, unix.EBUSY):
		return fmt.Errorf("%w: a driver or another program holds it; free it, or use another line", err)
	case errors.Is(err, unix.ENXIO) && !r.output:
		return fmt.Errorf("%w: it cannot report edges; use a line that has an interrupt", err)
	}
	return fmt.Errorf("the kernel refused it: %w", err)
}

type ioctlLine struct{ file *os.File }

func (l ioctlLine) waitEdge(timeout time.Duration) (bool, error) {
	if err := l.file.SetReadDeadline(time.Now().Add(timeout)); err != nil {
		return false, err
	}
	var event unix.GPIOV2LineEvent
	err := binary.Read(l.file, binary.NativeEndian, &event)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return false, errNoEdge
	}
	return event.Id == unix.GPIO_V2_LINE_EVENT_RISING_EDGE, err
}

func (l ioctlLine) read() (bool, error) {
	values := unix.GPIOV2LineValues{Mask: 1}
	err := ioctl.Do(l.file, unix.GPIO_V2_LINE_GET_VALUES_IOCTL, &values)
	return values.Bits&1 != 0, err
}

func (l ioctlLine) write(high bool) error {
	return ioctl.Do(l.file, unix.GPIO_V2_LINE_SET_VALUES_IOCTL, &unix.GPIOV2LineValues{Bits: bit(high), Mask: 1})
}

func (l ioctlLine) Close() error { return l.file.Close() }

func bit(high bool) uint64 {
	if high {
		return 1
	}
	return 0
}

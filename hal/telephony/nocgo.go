//go:build !cgo

package telephony

import (
	"errors"

	"edged/hal"
)

var errNoCgo = errors.New("this edged was built without cgo")

func newOpus() (hal.PhoneCoder, error) { return nil, errNoCgo }

func newG722() (hal.PhoneCoder, error) { return nil, errNoCgo }

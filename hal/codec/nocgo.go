//go:build !cgo

package codec

import (
	"errors"

	"edged/hal"
)

// New fails: this build has no C libraries.
func New() (hal.Codec, error) {
	return nil, errors.New("this edged was built without cgo, so it has no AMR-WB codec and cannot run a cab: use the full build, or take the cab out of the configuration")
}

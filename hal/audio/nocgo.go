//go:build !cgo

package audio

import (
	"errors"

	"edged/hal"
)

// Open fails: this build has no C libraries.
func (Card) Open() (hal.AudioStream, error) {
	return nil, errors.New("this edged was built without cgo, so it has no PortAudio and cannot use a sound card: use the full build")
}

package voice

import (
	"time"

	"edged/hal"
)

// probation is how many frames a card must pace before its threads are favoured.
const probation = 50

// prioritised wraps one direction's work, and has its thread favoured once the
// card is seen to keep time. A device that never blocks, such as ALSA's null,
// would else take a processor from the whole router.
func prioritised(pass func(hal.AudioStream, *hal.Frame) error) func(hal.AudioStream, *hal.Frame) error {
	began, frames := time.Now(), 0
	return func(stream hal.AudioStream, frame *hal.Frame) error {
		if frames < probation {
			frames++
			card, can := stream.(hal.Prioritiser)
			if can && frames == probation && time.Since(began) > probation*hal.FrameDuration/4 {
				card.Prioritise()
			}
		}
		return pass(stream, frame)
	}
}

package voice

import (
	"edged/engine/internal/wire/amr"
	"edged/hal"
)

// recoder mends speech that was held before its line was known, in a mode that
// the line turns out to forbid. Once begun it takes the rest of the burst,
// since a change of encoder in mid-word would be heard.
type recoder struct {
	decoder hal.Decoder
	encoder hal.Encoder
	burst   uint64 // the serial of the burst that it has taken
	sound   hal.Frame
	frame   coded
}

func (r *recoder) needed(burst uint64, frame *coded, format amr.Format) bool {
	return r.burst == burst || !format.Allows(amr.TypeOf(frame.data[0]))
}

func (r *recoder) recode(burst uint64, frame coded, mode uint8) coded {
	if r.burst != burst {
		r.burst = burst
		r.decoder.Reset()
		r.encoder.Reset()
	}
	r.frame = frame
	r.decoder.Decode(&r.sound, r.frame.bytes())
	r.frame.encode(r.encoder, &r.sound, mode)
	return r.frame
}

package hal

import "time"

// All audio is AMR-WB's: 16 kHz mono, in frames of 20 ms.
const (
	SampleRate    = 16000
	FrameSamples  = 320
	FrameDuration = 20 * time.Millisecond
)

// Frame is 20 ms of sound.
type Frame [FrameSamples]int16

// Audio is a sound card, which may be absent or go away.
type Audio interface {
	// Open starts capture and playback. After a stream fails, close it and
	// call Open again.
	Open() (AudioStream, error)
}

// AudioStream is a running sound card. One goroutine may read while another
// writes. Both calls block at the card's pace, and an error means that the
// card is gone: an overrun or underrun is not an error.
type AudioStream interface {
	// Read fills frame, and says when its first sample met the microphone.
	Read(frame *Frame) (captured time.Time, err error)
	Write(frame *Frame) error
	// Close is called once Read and Write have returned.
	Close() error
}

// Prioritiser is an AudioStream whose deadlines are real.
type Prioritiser interface {
	// Prioritise has the calling goroutine run ahead of other work for the rest
	// of its life, where the system allows that.
	Prioritise()
}

// Prompter is an Audio whose talker is simulated, and so has to be told of a
// press.
type Prompter interface {
	// Prompt starts the speech from its beginning. It does not block.
	Prompt()
}

// MaxCodedFrame is the size of the largest AMR-WB frame in the storage form of
// RFC 4867 5.3: one header octet, then the speech bits.
const MaxCodedFrame = 61

// Codec makes AMR-WB coders. Coded frames are in the storage form.
type Codec interface {
	NewEncoder() (Encoder, error)
	NewDecoder() (Decoder, error)
}

// Encoder codes one stream of speech.
type Encoder interface {
	// Encode codes frame in mode 0 (6.60 kbit/s) to 8 (23.85 kbit/s) into dst,
	// which holds MaxCodedFrame octets, and returns the length.
	Encode(dst []byte, frame *Frame, mode uint8) int
	// Reset forgets all earlier sound.
	Reset()
	Close()
}

// Decoder decodes one stream of speech.
type Decoder interface {
	// Decode fills frame. An empty or damaged coded frame is concealed.
	Decode(frame *Frame, coded []byte)
	// Reset forgets all earlier sound.
	Reset()
	Close()
}

// EchoCanceller takes a speaker's sound out of a microphone's. It is for one
// goroutine at a time. One that is an io.Closer is closed when its cab stops, and
// is Reset before any further use.
type EchoCanceller interface {
	// Reset forgets the room. It is called before the first Cancel of each call.
	Reset()
	// Cancel cleans captured in place. played is the next frame that went to the
	// speaker, and its echo must not come before it.
	Cancel(captured, played *Frame)
}

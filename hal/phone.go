package hal

// PhoneCodec is a codec of ordinary SIP phones.
type PhoneCodec uint8

// The codecs, the best first.
const (
	Opus PhoneCodec = iota
	G722
	PCMA
	PCMU
	// PhoneCodecCount is for arrays that a codec indexes.
	PhoneCodecCount
)

func (c PhoneCodec) String() string { return [...]string{"opus", "G722", "PCMA", "PCMU"}[c] }

const (
	// MaxPhonePayload is room for 20 ms in any of the codecs.
	MaxPhonePayload = 256
	// MaxPhoneSamples is the 120 ms that the longest packet holds.
	MaxPhoneSamples = 6 * FrameSamples
)

// Telephony makes coders for phones.
type Telephony interface {
	// NewCoder fails if this system lacks the codec.
	NewCoder(PhoneCodec) (PhoneCoder, error)
}

// PhoneCoder codes one stream of speech each way, at SampleRate whatever the
// codec's own.
type PhoneCoder interface {
	// Encode appends frame's RTP payload to dst, which has room for MaxPhonePayload.
	Encode(dst []byte, frame *Frame) []byte
	// Decode appends a payload's sound to dst, which has room for MaxPhoneSamples.
	// A damaged or overlong payload has none.
	Decode(dst []int16, payload []byte) []int16
	Close()
}

package mcpt

// The RTCP APP header (RFC 3550 6.7).
const (
	headerSize  = 12
	version2    = 0x80
	versionMask = 0xc0
	paddingBit  = 0x20
	ackBit      = 0x10
	subtypeMask = 0x0f
	packetAPP   = 204

	floorName = "MCPT"
	callName  = "MCPC"
)

// The fields of floor control (TS 24.380 8.2.3).
const (
	fieldPriority     = 0
	fieldDuration     = 1
	fieldCause        = 2
	fieldQueueInfo    = 3
	fieldGrantedParty = 4
	fieldMayRequest   = 5
	fieldUser         = 6
	fieldSequence     = 8
	fieldSource       = 10
	fieldTrack        = 11
	fieldAcked        = 12
	fieldIndicator    = 13
	fieldSSRC         = 14
	fieldGrantedUsers = 15
	fieldGrantedSSRCs = 16
	fieldAlias        = 17
	fieldPurpose      = 21
	fieldQueuedUsers  = 22
	fieldResult       = 23
)

// The fields of call control (TS 24.380 8.3.3).
const (
	fieldStreams     = 0
	fieldSession     = 1
	fieldWarning     = 2
	fieldGroup       = 3
	fieldAnswerState = 4
	fieldInviter     = 5
	fieldReason      = 6
)

const (
	// firstLongField is the lowest ID whose length takes two octets.
	firstLongField = 192
	maxValue       = 255
)

func padded(size int) int { return (size + 3) &^ 3 }

// currentID undoes the numbering of early Release 13.
func currentID(id byte) byte {
	switch {
	case id >= 102 && id <= 106:
		return id - 102
	case id >= 108 && id <= 116:
		return id - 103
	}
	return id
}

package settings

// MaxVolume is the loudest step; 0 is mute.
const MaxVolume = 10

// Cab is a client with buttons, lamps and a sound card.
type Cab struct {
	User ID
	// Group is selected at start.
	Group ID
	// Groups are the selector's positions, in order. Group is among them.
	Groups []ID
	// Scan lists the groups that are heard besides the selected one.
	Scan   []ID
	Volume int
	// PreEstablished makes calls over a session that is set up in advance.
	PreEstablished bool
	// ManualAnswer makes every private call ring, unless its answer is forced.
	ManualAnswer bool
	// AmbientListening lets the cab take part in ambient listening, at either end.
	AmbientListening bool
	// Server is the gateway that the cab is a client of, with User's password.
	// Nil means the cab's own gateway.
	Server *Endpoint
}

// DefaultCab returns a cab with one group.
func DefaultCab(user, group ID) Cab {
	return Cab{User: user, Group: group, Groups: []ID{group}, Volume: 8}
}

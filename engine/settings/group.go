package settings

import "time"

// GroupType says how a group's call gathers its members.
type GroupType string

const (
	// Prearranged calls invite the affiliated members.
	Prearranged GroupType = "prearranged"
	// Chat calls are joined by each member.
	Chat GroupType = "chat"
)

// AckAction is what becomes of a call that a required member does not answer.
type AckAction string

// The actions.
const (
	Proceed AckAction = "proceed"
	Abandon AckAction = "abandon"
)

// FloorMode says who may talk while somebody else does.
type FloorMode string

const (
	// SingleTalker lets one talk; pre-emption revokes the floor.
	SingleTalker FloorMode = "single"
	// DualFloor lets one who pre-empts talk over the holder.
	DualFloor FloorMode = "dual"
	// CutIn gives the floor to whoever asked last.
	CutIn FloorMode = "cut-in"
	// MultiTalker lets up to MaxTalkers talk at once.
	MultiTalker FloorMode = "multi-talker"
)

// Member is a user's entry in a group.
type Member struct {
	User ID
	// Priority is the member's highest floor priority in this group.
	Priority    uint8
	Required    bool
	ReceiveOnly bool
	// MayInitiate and MayJoin gate starting a call and entering a live one.
	MayInitiate, MayJoin bool
}

// Group is a group document (TS 24.481).
type Group struct {
	// RequireProtection keeps out every leg and link whose media is in clear.
	RequireProtection bool

	ID       ID
	Name     string
	Type     GroupType
	Disabled bool
	// Priority decides which group wins a scanning cab's speaker.
	Priority uint8
	Members  []Member

	AckTimeout     time.Duration // TNG1
	OnAckTimeout   AckAction
	MinimumToStart int
	// MaxParticipants is unlimited at 0.
	MaxParticipants int
	// UnconfirmedAnswers lets the caller talk once a member's network has
	// answered for it (RFC 4964).
	UnconfirmedAnswers bool
	// ConferenceState lets participants subscribe to who is in the call.
	ConferenceState bool

	// The five conditions that end a call (TS 24.379 6.3.8.1).
	HangTime               time.Duration // T4
	EndWhenAlone           bool
	EndWhenInitiatorLeaves bool
	MinimumAffiliated      int
	MaxDuration            time.Duration // TNG3

	FloorMode   FloorMode
	MaxTalkers  int
	MaxTalkTime time.Duration // T2
	// QueueLimit is the most waiting floor requests; 0 turns queueing off.
	QueueLimit int

	EmergencyCalls, EmergencyAlerts, PerilCalls bool

	// Links lists where the group's standing link may go, best first. One is
	// up at a time.
	Links []Link
	// Constituents makes this a temporary group over those groups, ours or our
	// peers'. It then has no members of its own.
	Constituents []ID
	// Exclusive refuses calls to a temporary group's own constituents.
	Exclusive bool
}

// DefaultGroup returns a group with no members. A prearranged call ends when it
// is idle or one participant is left. A chat group waits, because nothing would
// call its members back.
func DefaultGroup(id ID, groupType GroupType) Group {
	hangTime := 30 * time.Second
	if groupType == Chat {
		hangTime = Never
	}
	return Group{
		ID: id, Type: groupType,
		AckTimeout: 5 * time.Second, OnAckTimeout: Proceed,
		UnconfirmedAnswers: true, ConferenceState: true,
		HangTime: hangTime, EndWhenAlone: groupType == Prearranged, MaxDuration: Never,
		FloorMode: SingleTalker, MaxTalkers: 2, MaxTalkTime: 30 * time.Second, QueueLimit: 10,
		EmergencyCalls: true, EmergencyAlerts: true, PerilCalls: true,
	}
}

// DefaultMember returns user's entry with no restrictions.
func DefaultMember(user *User) Member {
	return Member{User: user.ID, Priority: user.Priority, MayInitiate: true, MayJoin: true}
}

// Member returns user's entry, or nil.
func (g *Group) Member(user ID) *Member {
	for i := range g.Members {
		if g.Members[i].User == user {
			return &g.Members[i]
		}
	}
	return nil
}

package config

import (
	"net/netip"
	"time"

	"edged/board/document"
	s "edged/engine/settings"
)

// This file is the table of every key. docs/configuration.md describes each.

var file = section(
	key[Config]{"version", versionForm},
	key[Config]{"gateway", section(
		field("name", label, func(c *Config) *string { return &c.Gateway.Name }),
		field("domain", domain, func(c *Config) *string { return &c.Gateway.Domain }),
		field("board", boardName, func(c *Config) *string { return &c.Board }),
	)},
	field("sip", sipKeys, func(c *Config) *s.SIP { return &c.Gateway.SIP }),
	field("tls", tlsKeys, func(c *Config) *s.TLSFiles { return &c.Gateway.TLS }),
	field("media", mediaKeys, func(c *Config) *s.Media { return &c.Gateway.Media }),
	field("limits", limitKeys, func(c *Config) *s.Limits { return &c.Gateway.Limits }),
	key[Config]{"system", section(
		field("memory_limit", memoryLimit, func(c *Config) *int64 { return &c.MemoryLimit }),
	)},
	key[Config]{"console", section(
		field("listen", consoleAddress, func(c *Config) *string { return &c.Console.Listen }),
		field("https", boolean, func(c *Config) *bool { return &c.Console.HTTPS }),
		field("token", secret, func(c *Config) *string { return &c.Console.Token }),
		field("public_metrics", boolean, func(c *Config) *bool { return &c.Console.PublicMetrics }),
	)},
	field("fleet", fleetKeys, func(c *Config) *Fleet { return &c.Fleet }),
	field("cab", optionalCab(cabKeys), func(c *Config) **s.Cab { return &c.Gateway.Cab }),
	key[Config]{"sim", section(
		field("microphone", localPath, func(c *Config) *string { return &c.wantedMicrophone }),
		field("speaker", localPath, func(c *Config) *string { return &c.Sim.Speaker }),
	)},
	key[Config]{"position", section(
		field("source", positionSource, func(c *Config) *string { return &c.Position }),
	)},
	field("emergency", emergencyKeys, func(c *Config) *s.Emergency { return &c.Gateway.Emergency }),
	field("floor", floorKeys, func(c *Config) *s.Floor { return &c.Gateway.Floor }),
	field("peers", peers, func(c *Config) *[]s.Peer { return &c.Gateway.Peers }),
	field("users", records(userKeys, baseUser, "id"), func(c *Config) *[]s.User { return &c.Gateway.Users }),
	field("groups", records(groupKeys, baseGroup, "id", "type"), func(c *Config) *[]s.Group { return &c.Gateway.Groups }),
	field("private_calls", privateKeys, func(c *Config) *s.Private { return &c.Gateway.Private }),
	field("aliases", aliasRecords, func(c *Config) *[]s.Alias { return &c.Gateway.Aliases }),
	field("location", locationKeys, func(c *Config) *s.Location { return &c.Gateway.Location }),
	field("areas", areaRecords, func(c *Config) *[]s.Area { return &c.Gateway.Areas }),
	field("tokens", tokenKeys, func(c *Config) *s.Tokens { return &c.Gateway.Tokens }),
	field("xml_keys", xmlKeys, func(c *Config) *[]s.XMLKey { return &c.Gateway.XMLKeys }),
	field("radios", radios, func(c *Config) *[]radio { return &c.radios }),
	field("phones", phones, func(c *Config) *[]s.Phone { return &c.Gateway.Phones }),
)

var versionForm = form[Config]{
	read:  func(*reader, document.Node, *Config) {}, // isOurs has read it
	write: func(*writer, *Config) value { return number(version) },
}

var sipKeys = section(
	field("listen", notEmpty(setOf(listenEndpoint)), func(v *s.SIP) *[]s.Endpoint { return &v.Listen }),
	field("digest", notEmpty(setOf(choice(s.MD5, s.SHA256))), func(v *s.SIP) *[]s.DigestAlgorithm { return &v.Digest }),
	field("proxies", absentIfEmpty(setOf(hostAddress)), func(v *s.SIP) *[]netip.Addr { return &v.Proxies }),
	field("core", absentIfEmpty(setOf(hostAddress)), func(v *s.SIP) *[]netip.Addr { return &v.Core }),
	// RFC 4028 allows no less than 90 s.
	field("session_interval", span(90*time.Second, 24*time.Hour), func(v *s.SIP) *time.Duration { return &v.SessionInterval }),
	field("answer_timeout", timer, func(v *s.SIP) *time.Duration { return &v.AnswerTimeout }),
	field("dscp", dscp, func(v *s.SIP) *uint8 { return &v.DSCP }),
)

var mediaKeys = section(
	key[s.Media]{"ports", portRange},
	field("speech_buffer", span(0, time.Minute), func(v *s.Media) *time.Duration { return &v.SpeechBuffer }),
	field("dscp", dscp, func(v *s.Media) *uint8 { return &v.DSCP }),
)

var limitKeys = section(
	field("calls", integer[int](1, maxCount), func(v *s.Limits) *int { return &v.Calls }),
	field("retry_after", span(time.Second, time.Hour), func(v *s.Limits) *time.Duration { return &v.RetryAfter }),
)

var cabKeys = section(
	field("user", knownUser, func(v *s.Cab) *s.ID { return &v.User }),
	field("group", knownGroup, func(v *s.Cab) *s.ID { return &v.Group }),
	field("groups", notEmpty(setOf(knownGroup)), func(v *s.Cab) *[]s.ID { return &v.Groups }),
	field("scan", setOf(knownGroup), func(v *s.Cab) *[]s.ID { return &v.Scan }),
	field("volume", integer[int](0, s.MaxVolume), func(v *s.Cab) *int { return &v.Volume }),
	field("pre_established", boolean, func(v *s.Cab) *bool { return &v.PreEstablished }),
	field("manual_answer", boolean, func(v *s.Cab) *bool { return &v.ManualAnswer }),
	field("ambient_listening", boolean, func(v *s.Cab) *bool { return &v.AmbientListening }),
	field("server", serverEndpoint, func(v *s.Cab) **s.Endpoint { return &v.Server }),
)

var emergencyKeys = section(
	field("hold", span(0, time.Minute), func(v *s.Emergency) *time.Duration { return &v.Hold }),
	field("cancel_hold", span(shortestTimer, time.Minute), func(v *s.Emergency) *time.Duration { return &v.CancelHold }),
	field("open_microphone", span(0, time.Hour), func(v *s.Emergency) *time.Duration { return &v.OpenMicrophone }),
	field("silent", boolean, func(v *s.Emergency) *bool { return &v.Silent }),
	field("time_limit", timer, func(v *s.Emergency) *time.Duration { return &v.TimeLimit }),
	field("priority", resourcePriority, func(v *s.Emergency) *s.ResourcePriority { return &v.Priority }),
	field("peril_priority", resourcePriority, func(v *s.Emergency) *s.ResourcePriority { return &v.PerilPriority }),
	field("normal_priority", resourcePriority, func(v *s.Emergency) *s.ResourcePriority { return &v.NormalPriority }),
)

var floorKeys = section(
	field("end_of_media", timer, func(v *s.Floor) *time.Duration { return &v.EndOfMedia }),
	field("revoke_grace", timerOrZero, func(v *s.Floor) *time.Duration { return &v.RevokeGrace }),
	field("retry_after", timerOrZero, func(v *s.Floor) *time.Duration { return &v.RetryAfter }),
	field("dual_end_of_media", timer, func(v *s.Floor) *time.Duration { return &v.DualEndOfMedia }),
	field("dual_talk_time", timer, func(v *s.Floor) *time.Duration { return &v.DualTalkTime }),
	field("client_end_of_media", timer, func(v *s.Floor) *time.Duration { return &v.ClientEndOfMedia }),
	field("accept_grant", timer, func(v *s.Floor) *time.Duration { return &v.AcceptGrant }),
	field("idle", repeatKeys, func(v *s.Floor) *s.Repeat { return &v.Idle }),
	field("revoke", repeatKeys, func(v *s.Floor) *s.Repeat { return &v.Revoke }),
	field("granted", repeatKeys, func(v *s.Floor) *s.Repeat { return &v.Granted }),
	field("connect", repeatKeys, func(v *s.Floor) *s.Repeat { return &v.Connect }),
	field("disconnect", repeatKeys, func(v *s.Floor) *s.Repeat { return &v.Disconnect }),
	field("release", repeatKeys, func(v *s.Floor) *s.Repeat { return &v.Release }),
	field("request", repeatKeys, func(v *s.Floor) *s.Repeat { return &v.Request }),
	field("queue_position", repeatKeys, func(v *s.Floor) *s.Repeat { return &v.QueuePosition }),
)

var repeatKeys = section(
	field("interval", timer, func(v *s.Repeat) *time.Duration { return &v.Interval }),
	field("sends", integer[int](1, maxCount), func(v *s.Repeat) *int { return &v.Sends }),
)

var userKeys = section(
	field("id", newIdentity, func(v *s.User) *s.ID { return &v.ID }),
	field("name", label, func(v *s.User) *string { return &v.Name }),
	field("organization", label, func(v *s.User) *string { return &v.Organization }),
	key[s.User]{"password", password},
	field("priority", priority, func(v *s.User) *uint8 { return &v.Priority }),
	field("affiliate", setOf(groupHereOrAtPeer), func(v *s.User) *[]s.ID { return &v.Affiliate }),
	key[s.User]{"allow", allowed},
	key[s.User]{"deny", denied},
	field("emergency_groups", setOf(groupHereOrAtPeer), func(v *s.User) *[]s.ID { return &v.EmergencyGroups }),
	field("peril_groups", setOf(groupHereOrAtPeer), func(v *s.User) *[]s.ID { return &v.PerilGroups }),
	field("private_calls_to", someUsers, func(v *s.User) *[]s.ID { return &v.PrivateCallsTo }),
	field("private_calls_from", someUsers, func(v *s.User) *[]s.ID { return &v.PrivateCallsFrom }),
	field("answer_modes", answerModes, func(v *s.User) *[]s.AnswerMode { return &v.AnswerModes }),
	field("max_calls", count, func(v *s.User) *int { return &v.MaxCalls }),
	field("max_affiliations", count, func(v *s.User) *int { return &v.MaxAffiliations }),
)

var groupKeys = section(
	field("id", newIdentity, func(v *s.Group) *s.ID { return &v.ID }),
	key[s.Group]{"type", groupType},
	field("name", label, func(v *s.Group) *string { return &v.Name }),
	field("disabled", boolean, func(v *s.Group) *bool { return &v.Disabled }),
	field("priority", priority, func(v *s.Group) *uint8 { return &v.Priority }),

	key[s.Group]{"members", members},
	key[s.Group]{"member_priorities", memberPriorities},
	memberFlag("receive_only", true, func(m *s.Member) *bool { return &m.ReceiveOnly }),
	memberFlag("may_not_initiate", false, func(m *s.Member) *bool { return &m.MayInitiate }),
	memberFlag("may_not_join", false, func(m *s.Member) *bool { return &m.MayJoin }),

	prearranged(memberFlag("required", true, func(m *s.Member) *bool { return &m.Required })),
	prearranged(field("ack_timeout", timer, func(v *s.Group) *time.Duration { return &v.AckTimeout })),
	prearranged(field("on_ack_timeout", choice(s.Proceed, s.Abandon), func(v *s.Group) *s.AckAction { return &v.OnAckTimeout })),
	prearranged(field("minimum_to_start", count, func(v *s.Group) *int { return &v.MinimumToStart })),
	field("max_participants", count, func(v *s.Group) *int { return &v.MaxParticipants }),
	field("unconfirmed_answers", boolean, func(v *s.Group) *bool { return &v.UnconfirmedAnswers }),
	field("conference_state", boolean, func(v *s.Group) *bool { return &v.ConferenceState }),

	field("hang_time", timer, func(v *s.Group) *time.Duration { return &v.HangTime }),
	field("end_when_alone", boolean, func(v *s.Group) *bool { return &v.EndWhenAlone }),
	field("end_when_initiator_leaves", boolean, func(v *s.Group) *bool { return &v.EndWhenInitiatorLeaves }),
	field("minimum_affiliated", count, func(v *s.Group) *int { return &v.MinimumAffiliated }),
	field("max_duration", timer, func(v *s.Group) *time.Duration { return &v.MaxDuration }),

	field("floor_mode", choice(s.SingleTalker, s.DualFloor, s.CutIn, s.MultiTalker), func(v *s.Group) *s.FloorMode { return &v.FloorMode }),
	field("max_talkers", integer[int](1, maxTalkers), func(v *s.Group) *int { return &v.MaxTalkers }),
	field("max_talk_time", timer, func(v *s.Group) *time.Duration { return &v.MaxTalkTime }),
	field("queue_limit", integer[int](0, maxQueue), func(v *s.Group) *int { return &v.QueueLimit }),

	field("emergency_calls", boolean, func(v *s.Group) *bool { return &v.EmergencyCalls }),
	field("emergency_alerts", boolean, func(v *s.Group) *bool { return &v.EmergencyAlerts }),
	field("peril_calls", boolean, func(v *s.Group) *bool { return &v.PerilCalls }),

	field("require_protection", boolean, func(v *s.Group) *bool { return &v.RequireProtection }),
	key[s.Group]{"links", links},
	field("constituents", absentIfEmpty(setOf(groupHereOrAtPeer)), func(v *s.Group) *[]s.ID { return &v.Constituents }),
	field("exclusive", boolean, func(v *s.Group) *bool { return &v.Exclusive }),
)

var peerKeys = section(
	field("name", label, func(v *s.Peer) *string { return &v.Name }),
	field("domain", domain, func(v *s.Peer) *string { return &v.Domain }),
	field("address", serverEndpoint, func(v *s.Peer) **s.Endpoint { return &v.Address }),
	field("auth", choice(s.ByAddress, s.BySecret, s.ByCertificate), func(v *s.Peer) *s.PeerAuth { return &v.Auth }),
	field("secret", secret, func(v *s.Peer) *string { return &v.Secret }),
	field("require_protection", boolean, func(v *s.Peer) *bool { return &v.RequireProtection }),
	field("allow", peerPermissions, func(v *s.Peer) *[]s.Permission { return &v.Allow }),
	field("mutual_aid", choice(s.NoAid, s.UntrustedAid, s.TrustedAid), func(v *s.Peer) *s.MutualAid { return &v.MutualAid }),
	field("groups", absentIfEmpty(notEmpty(setOf(knownGroup))), func(v *s.Peer) *[]s.ID { return &v.Groups }),
)

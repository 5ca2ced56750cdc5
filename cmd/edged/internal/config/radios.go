package config

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"edged/board"
	"edged/board/document"
	"edged/engine/settings"
	"edged/hal/wav"
)

// radio is a donor radio, and its files on the sim board.
type radio struct {
	settings.Radio
	files board.Files
}

// RadioFiles returns the sim board's files for each radio, by its port.
func (c *Config) RadioFiles() map[string]board.Files {
	files := map[string]board.Files{}
	for _, r := range c.radios {
		files[r.Port] = r.files
	}
	return files
}

var radios = records(radioKeys, func(*radio) radio { return radio{Radio: settings.DefaultRadio()} })

var radioKeys = section(
	field("user", knownUser, func(v *radio) *settings.ID { return &v.User }),
	field("group", groupHereOrAtPeer, func(v *radio) *settings.ID { return &v.Group }),
	field("group_type", choice(settings.Prearranged, settings.Chat), func(v *radio) *settings.GroupType { return &v.GroupType }),
	field("port", label, func(v *radio) *string { return &v.Port }),
	field("encrypted", boolean, func(v *radio) *bool { return &v.Encrypted }),
	field("key_up_delay", span(0, 3*time.Second), func(v *radio) *time.Duration { return &v.KeyUpDelay }),
	field("key_hang", span(100*time.Millisecond, 5*time.Second), func(v *radio) *time.Duration { return &v.KeyHang }),
	field("key_timeout", span(5*time.Second, 10*time.Minute), func(v *radio) *time.Duration { return &v.KeyTimeout }),
	field("carrier_timeout", span(time.Second, 10*time.Minute), func(v *radio) *time.Duration { return &v.CarrierTimeout }),
	field("squelch_tail", span(0, 500*time.Millisecond), func(v *radio) *time.Duration { return &v.SquelchTail }),
	field("recovery", span(0, 10*time.Second), func(v *radio) *time.Duration { return &v.Recovery }),
	field("receive_gain", decibels, func(v *radio) *int { return &v.ReceiveGain }),
	field("transmit_gain", decibels, func(v *radio) *int { return &v.TransmitGain }),
	field("voice", voiceKeys, func(v *radio) *settings.VoiceDetection { return &v.Voice }),
	field("codes", codeKeys, func(v *radio) *settings.Codes { return &v.Codes }),
	key[radio]{"sim", section(
		field("receiver", localPath, func(v *radio) *string { return &v.files.Microphone }),
		field("transmitter", localPath, func(v *radio) *string { return &v.files.Speaker }),
	)},
)

var decibels = integer[int](-40, 30)

var voiceKeys = section(
	field("threshold", integer[int](-70, -10), func(v *settings.VoiceDetection) *int { return &v.Threshold }),
	field("hang", span(100*time.Millisecond, 5*time.Second), func(v *settings.VoiceDetection) *time.Duration { return &v.Hang }),
)

var codeKeys = section(
	field("emergency", code, func(v *settings.Codes) *string { return &v.Emergency }),
	field("cancel", code, func(v *settings.Codes) *string { return &v.Cancel }),
)

// One digit would be too easy to press, or to mistake in speech.
var codePattern = regexp.MustCompile(`^[0-9A-D*#]{2,16}$`)

var code = scalar(func(_ *reader, n document.Node) (string, bool) {
	v, ok := word(n)
	if v = strings.ToUpper(v); ok && !codePattern.MatchString(v) {
		n.Fail(n.Quoted()+" is not a DTMF code", `Write 2 to 16 of 0-9, A-D, * and #, in quotes, such as "911".`)
		return "", false
	}
	return v, ok
}, printText)

func checkCodes(n document.Node, codes settings.Codes) {
	if codes.Emergency != "" && codes.Cancel != "" && (strings.Contains(codes.Emergency, codes.Cancel) || strings.Contains(codes.Cancel, codes.Emergency)) {
		n.Fail("one code is part of the other", "Choose two that differ, so that dialling one never obeys the other.")
	}
}

func (r *reader) checkRadios(root document.Node) {
	c, items := r.config, root.Get("radios").List()
	users, ports := map[settings.ID]string{}, map[string]int{}
	if cab := c.Gateway.Cab; cab != nil {
		users[cab.User] = "the cab"
	}
	for i, item := range items {
		donor := &c.radios[i]
		requireKey(item, "user", "Name the user that the radio speaks as.")
		requireKey(item, "group", "Name the group that the radio is patched to.")
		r.requireMember(item.Get("group"), donor.User, r.group(item.Get("group")))
		checkCodes(item.Get("codes"), donor.Codes)
		r.checkRadioProtection(item, donor.Radio)
		r.checkRadioFiles(item.Get("sim"), donor.files)
		donor.Port = cmp.Or(donor.Port, donor.User.Name())
		switch {
		case donor.User == "":
		case users[donor.User] != "":
			item.Get("user").Fail(fmt.Sprintf("%s is already the user of %s", item.Get("user").Quoted(), users[donor.User]), "Give each radio a user of its own.")
		case ports[donor.Port] != 0:
			item.Fail(fmt.Sprintf("the port %q is also that of the radio on line %d", donor.Port, ports[donor.Port]), "Give each radio a port of its own.")
		default:
			r.checkRadioPort(firstPresent(item.Get("port"), item), donor.Port)
		}
		users[donor.User], ports[donor.Port] = fmt.Sprintf("the radio on line %d", item.Line()), item.Line()
		c.Gateway.Radios = append(c.Gateway.Radios, donor.Radio)
	}
}

// checkRadioProtection only warns of a patch in clear: somebody asked for it by name,
// and a crew may depend on it.
func (r *reader) checkRadioProtection(item document.Node, donor settings.Radio) {
	const remedy = "If the radio's channel is encrypted, set encrypted: true. If not, "
	user := r.user(donor.User)
	for _, group := range r.config.Gateway.Groups {
		switch {
		case donor.Encrypted || !group.RequireProtection:
		case group.ID == donor.Group:
			item.Get("group").Warn("this group requires protection, and the radio puts its speech on the air", remedy+"patch it to another group.")
		case user != nil && slices.Contains(user.Affiliate, group.ID):
			item.Warn(fmt.Sprintf("the radio is kept out of %s, which requires protection", group.ID.Name()), remedy+"take that group out of its user's affiliate.")
		}
	}
}

func (r *reader) checkRadioPort(n document.Node, port string) {
	profile, err := board.Load(r.config.Board, r.config.Dir)
	if err == nil && !profile.Simulated() && !profile.HasRadioPort(port) {
		n.Fail(fmt.Sprintf("the board %s has no radio port called %q", profile.Name, port),
			"Add its wiring under radios in a board file of your own, or set port to one that is there.")
	}
}

func (r *reader) checkRadioFiles(n document.Node, files board.Files) {
	if files.Microphone != "" {
		if _, err := wav.ReadFile(files.Microphone); err != nil {
			n.Get("receiver").Fail(err.Error(), "Give a readable WAV file, or remove the key for silence.")
		}
	}
	if files.Speaker == "" {
		return
	}
	uses, all := 0, []string{r.config.wantedMicrophone, r.config.Sim.Speaker}
	for _, other := range r.config.radios {
		all = append(all, other.files.Microphone, other.files.Speaker)
	}
	for _, path := range all {
		if path == files.Speaker {
			uses++
		}
	}
	if uses > 1 {
		n.Get("transmitter").Fail("this would overwrite a file that is in use", "Give the transmitter a file of its own.")
	}
}

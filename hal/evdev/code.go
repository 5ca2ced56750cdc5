package evdev

import (
	"strconv"
	"strings"
)

// Code is a key's number in linux/input-event-codes.h.
type Code uint16

const maxCode = 0x2ff

// runs lists the keys that microphones, headsets and pedals send. Each row names
// consecutive codes. Any other key is given by its number.
var runs = []struct {
	first         Code
	prefix, names string
}{
	{1, "KEY_", `ESC 1 2 3 4 5 6 7 8 9 0 MINUS EQUAL BACKSPACE TAB Q W E R T Y U I O P LEFTBRACE RIGHTBRACE ENTER
		LEFTCTRL A S D F G H J K L SEMICOLON APOSTROPHE GRAVE LEFTSHIFT BACKSLASH Z X C V B N M COMMA DOT SLASH
		RIGHTSHIFT KPASTERISK LEFTALT SPACE CAPSLOCK F1 F2 F3 F4 F5 F6 F7 F8 F9 F10 NUMLOCK SCROLLLOCK`},
	{87, "KEY_", "F11 F12"},
	{96, "KEY_", `KPENTER RIGHTCTRL KPSLASH SYSRQ RIGHTALT LINEFEED HOME UP PAGEUP LEFT RIGHT END DOWN PAGEDOWN
		INSERT DELETE MACRO MUTE VOLUMEDOWN VOLUMEUP POWER KPEQUAL KPPLUSMINUS PAUSE`},
	{148, "KEY_", "PROG1 PROG2"},
	{163, "KEY_", "NEXTSONG PLAYPAUSE PREVIOUSSONG STOPCD RECORD REWIND PHONE"},
	{183, "KEY_", "F13 F14 F15 F16 F17 F18 F19 F20 F21 F22 F23 F24"},
	{226, "KEY_", "MEDIA"},
	{248, "KEY_", "MICMUTE"},
	{0x100, "BTN_", "0 1 2 3 4 5 6 7 8 9"},
	{0x110, "BTN_", "LEFT RIGHT MIDDLE SIDE EXTRA"},
	{0x120, "BTN_", "TRIGGER THUMB THUMB2 TOP TOP2 PINKIE BASE"},
	{0x246, "KEY_", "VOICECOMMAND"},
}

func namedCodes(yield func(string, Code) bool) {
	for _, run := range runs {
		for i, name := range strings.Fields(run.names) {
			if !yield(run.prefix+name, run.first+Code(i)) {
				return
			}
		}
	}
}

// ParseCode takes a name such as KEY_F13 or BTN_0, in any case, or a number in
// decimal or with 0x.
func ParseCode(text string) (Code, bool) {
	text = strings.ToUpper(strings.TrimSpace(text))
	for name, code := range namedCodes {
		if name == text {
			return code, true
		}
	}
	base := 10
	if digits, hex := strings.CutPrefix(text, "0X"); hex {
		text, base = digits, 16
	}
	number, err := strconv.ParseUint(text, base, 16)
	if err != nil || number == 0 || number > maxCode {
		return 0, false
	}
	return Code(number), true
}

func (c Code) String() string {
	for name, code := range namedCodes {
		if code == c {
			return name
		}
	}
	return strconv.Itoa(int(c))
}

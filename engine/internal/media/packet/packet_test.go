package packet_test

import (
	"errors"
	"slices"
	"testing"

	"edged/engine/internal/media/internal/mediatest"
	"edged/engine/internal/media/packet"
	"edged/engine/internal/wire/amr"
)

func TestParseNamesTheFault(t *testing.T) {
	good := mediatest.Numbered(7, mediatest.Aligned, 1)
	for name, c := range map[string]struct {
		datagram []byte
		want     error
	}{
		"good":         {good, nil},
		"empty":        {nil, packet.ErrNotRTP},
		"half header":  {good[:8], packet.ErrNotRTP},
		"version 0":    {slices.Concat([]byte{0}, good[1:]), packet.ErrNotRTP},
		"report":       {[]byte{0x80, 201, 0, 1, 0, 0, 0, 7}, packet.ErrRTCP},
		"payload type": {slices.Concat([]byte{0x80, 8}, good[2:]), packet.ErrPayloadType},
		"cut short":    {good[:len(good)-1], amr.ErrShort},
	} {
		if err := new(packet.Packet).Parse(c.datagram, mediatest.Formats); !errors.Is(err, c.want) {
			t.Errorf("%s: %v, want %v", name, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, format := range mediatest.Formats {
		f.Add(mediatest.Numbered(7, format, 1))
	}
	f.Add([]byte{0xb1, 98, 0, 1, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 4, 0xbe, 0xde, 0, 1, 0x10, 9, 0, 0, 0xf0, 0x7c, 0, 2})
	f.Fuzz(func(t *testing.T, datagram []byte) {
		var p packet.Packet
		if p.Parse(datagram, mediatest.Formats) != nil {
			return
		}
		again := p.Speech.Append(p.Append(nil, p.Format.PayloadType), p.Format.Packing)
		if q := mediatest.Parse(t, again); q.Header != p.Header || len(again) > packet.MaxSize {
			t.Fatalf("%+v became %+v in %d octets", p.Header, q.Header, len(again))
		}
	})
}

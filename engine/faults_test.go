//go:build cgo

package engine

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"edged/engine/internal/exchange"
	"edged/engine/settings"
	"edged/hal/telephony"
)

func TestAStorageFaultEndsWithItsFile(t *testing.T) {
	v := &vehicle{t: t, shared: vehicleSettings(settings.Chat, "udp://127.0.0.1:0")}
	notADirectory := filepath.Join(t.TempDir(), "state")
	v.must(os.WriteFile(notADirectory, nil, 0o600))
	phone := settings.DefaultPhone()
	phone.User = annUser
	s, options := v.as(cabUser, nil, notADirectory)
	s.Phones, s.Tokens.KeyURL = []settings.Phone{phone}, "https://issuer.invalid/keys"
	options.Devices.Telephony = telephony.Codecs{}
	options.Fetch = func(context.Context, string, string, time.Time) ([]byte, error) {
		return nil, errors.New("no backhaul")
	}
	var err error
	v.Gateway, err = Start(s, options)
	v.must(err)
	t.Cleanup(v.Close)

	var call exchange.Line
	v.loop.Do(func() {
		if call, err = v.openPhone(phone, sceneGroup); err == nil {
			call.Join()
		}
	})
	v.must(err)
	v.await("the call's fault", func() bool { return v.shows("storage:phone-") })
	v.loop.Do(call.Close)
	v.await("the call to end", func() bool { return len(v.phones.list()) == 0 })
	if v.shows("storage:phone-") {
		t.Error("a phone's fault outlasts its call")
	}

	v.await("the cache's fault", func() bool { return v.shows("storage:token-keys") })
	s.Tokens.KeyURL = ""
	if v.must(v.Apply(s)); v.shows("storage:token-keys") {
		t.Error("the fault of the keys' cache outlasts their address")
	}
}

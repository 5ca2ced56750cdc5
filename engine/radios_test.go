//go:build cgo

package engine_test

import (
	"slices"
	"testing"

	"edged/engine/report"
	"edged/engine/settings"
	"edged/hal"
)

const uhf, air settings.ID = "sip:uhf@example.org", "sip:air@example.org"

func TestSeveralRadiosEachCarryTheirOwnGroupAndFailAlone(t *testing.T) {
	t.Parallel()
	v := newVehicle(t)
	first, s := v.withRadio()
	second, apart := v.addRadio(&s, uhf, "b", fire), v.addRadio(&s, air, "c", staging)
	g := v.startWithRadio(s)

	endApart, end := apart.receives(), first.receives()
	v.awaitAired(second)
	v.until("two to receive while one transmits", func() bool {
		radios := g.Snapshot().Radios
		return radios[0].Receiving && radios[1].Keyed && radios[2].Receiving
	})
	end()
	endApart()
	v.awaitKey(second, false)
	if first.aired.Load()+apart.aired.Load() > 0 {
		t.Error("a radio transmitted its own reception, or another group's")
	}

	end = second.receives()
	v.awaitAired(first)
	end()
	v.awaitKey(first, false)

	first.card.Unplug()
	v.awaitFaults(g, "radio-sound-card:vhf")
	g.Cab().Press(hal.PTT)
	if v.awaitAired(second); first.key.On() {
		t.Error("a radio with no card was keyed")
	}
}

func TestRadioTakesNewSettingsWhileItReceives(t *testing.T) {
	t.Parallel()
	v := newVehicle(t)
	talker, s := v.withRadio()
	s.Groups[0].MaxTalkTime = settings.Never
	listener := v.addRadio(&s, uhf, "b", staging)
	g := v.startWithRadio(s)
	apply := func(change func([]settings.Radio)) {
		s.Radios = slices.Clone(s.Radios)
		change(s.Radios)
		must(t, g.Apply(s))
	}
	defer talker.receives()()
	v.await(report.TalkGranted, 1)

	apply(func(radios []settings.Radio) { radios[1].Group = fire })
	v.awaitAired(listener)
	apply(func(radios []settings.Radio) { radios[0].ReceiveGain = 6 })
	v.until("twice the level", func() bool { return g.Snapshot().Radios[0].Peak == -6 })
	if v.count(report.TalkGranted) != 1 || v.count(report.TalkFinished) > 0 {
		t.Error("the changes broke the reception")
	}
	apply(func(radios []settings.Radio) { radios[0].CarrierTimeout = 0 })
	v.awaitFaults(g, "radio-carrier-stuck:vhf")
	v.awaitKey(listener, false)
}

func TestOnlyAnEncryptedRadioCarriesAProtectedGroupThatItIsNotPatchedTo(t *testing.T) {
	t.Parallel()
	v := newVehicle(t)
	patched, s := v.withRadio()
	open, encrypted := v.addRadio(&s, uhf, "b", staging), v.addRadio(&s, air, "c", staging)
	s.Groups[0].RequireProtection, s.Radios[2].Encrypted = true, true
	s.User(uhf).Affiliate, s.User(air).Affiliate = []settings.ID{fire}, []settings.ID{fire}
	g := v.startWithRadio(s)
	g.Cab().Press(hal.Emergency)
	v.awaitAired(patched)
	v.awaitAired(encrypted)
	if members := g.Snapshot().Groups[0].Call.Participants; open.key.On() || open.aired.Load() > 0 || slices.Contains(members, uhf) {
		t.Errorf("a radio in clear has the emergency, among %v", members)
	}

	s.Radios = slices.Clone(s.Radios)
	s.Radios[2].Encrypted = false
	must(t, g.Apply(s))
	v.until("the radio to leave", func() bool { return !slices.Contains(g.Snapshot().Groups[0].Call.Participants, air) })
}

package body

import (
	"reflect"
	"strings"
	"testing"
)

func TestTheDraftsServiceElementsAreRead(t *testing.T) {
	info, err := noKeys.ParseInfo([]byte(`<mcpttinfo><mcptt-Params><anyExt>
		<request-type>remotely-initiated-private-call-response</request-type><urgency-indication>High</urgency-indication>
		<release-reason>authentication of the MIKEY-SAKKE I_MESSAGE failed</release-reason><response-type>unheard-of</response-type>
		<time-of-request>2030-01-02T03:04:05</time-of-request><novelty kind="x"/></anyExt></mcptt-Params></mcpttinfo>`))
	want := Services{Request: RemotePrivateCall, Urgency: "high", ReleaseReason: AuthenticationFailed, RequestedAt: "2030-01-02T03:04:05"}
	if err != nil || info.Services != want {
		t.Errorf("got %+v, %v", info, err)
	}
}

func TestKeysAreCarriedIntact(t *testing.T) {
	info, err := noKeys.ParseInfo([]byte(`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0" xmlns:k="urn:3gpp:ns:mcpttGKTP:1.0" xmlns:v="urn:vendor"><mcptt-Params>
		<MKFC-GKTPs><k:GKTP id="a&amp;b" v:note="n">0A1B</k:GKTP>
		<k:on-network-regrouped-GKTPs temporary-MCPTT-group-ID="sip:t@x"><k:GKTP id="2">FF</k:GKTP></k:on-network-regrouped-GKTPs></MKFC-GKTPs>
		</mcptt-Params></mcpttinfo>`))
	if err != nil {
		t.Fatal(err)
	}
	if again, err := noKeys.ParseInfo(info.Marshal()); err != nil || again.Keys != info.Keys {
		t.Errorf("%s\ncame back as %+v, %v", info.Keys, again, err)
	}
	for _, part := range []string{`<GKTP xmlns="urn:3gpp:ns:mcpttGKTP:1.0" id="a&amp;b"`, `"urn:vendor"`, `note="n">0A1B<`, `group-ID="sip:t@x"`, `id="2">FF<`} {
		if !strings.Contains(string(info.Keys), part) {
			t.Errorf("%s lacks %s", info.Keys, part)
		}
	}
}

func TestOtherMakersElementsAreIgnoredWhateverTheirNames(t *testing.T) {
	const foreign = `<v:required>maybe</v:required><v:cut-off>30</v:cut-off><v:emergency-ind>true</v:emergency-ind><v:pin type="Encrypted">x</v:pin>`
	info, err := noKeys.ParseInfo([]byte(`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0" xmlns:v="urn:example:vendor">` + foreign +
		`<mcptt-Params>` + foreign + `<alert-ind>true</alert-ind><slip:broadcast-ind>true</slip:broadcast-ind><anyExt>` + foreign + `</anyExt></mcptt-Params></mcpttinfo>`))
	if err != nil || !reflect.DeepEqual(info, &Info{Alert: True, Broadcast: True}) {
		t.Errorf("got %+v, with error %v", info, err)
	}
}

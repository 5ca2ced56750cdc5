package body

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"edged/engine/settings"
)

const (
	ann      settings.ID = "sip:ann@example.org"
	bob      settings.ID = "sip:bob@example.org"
	fire     settings.ID = "sip:fire@example.org"
	clientID             = "urn:uuid:00000000-0000-4000-8000-000000000001"
)

type document interface{ Marshal() []byte }

type resourceList []string

func (l resourceList) Marshal() []byte { return MarshalResourceList(l) }

var samples = []document{
	&Info{},
	&Info{
		AccessToken: "token", SessionType: Prearranged, RequestURI: fire, CallingUser: ann, CalledParty: bob, CallingGroup: fire,
		Emergency: True, Alert: False, Peril: False, Broadcast: True, Organization: `Fire & <Rescue> "Süd"`, OriginatedBy: bob,
		ClientID: clientID, AlertReceived: True, NonAcknowledged: []settings.ID{ann, bob}, WantsDeliveryReport: true, DeliveredTo: bob,
	},
	&Info{
		CallingGroup: fire, Required: True, Emergency: False, Organization: "Fire", FloorTaken: True, AssociatedGroup: fire, OriginatedBy: bob,
		WantsLinkState: true, CutOff: False, LinkPath: []string{"engine-7 " + string(fire), "station"}, Incident: "a<1", RaisedAgo: time.Hour,
	},
	&Info{FloorTaken: False, CutOff: True},
	&FloorRequest{},
	&FloorRequest{Dual: true, SSRC: math.MaxUint32, Priority: 255, User: ann, Queueing: true, ParticipantType: "medic", References: []uint32{7, 0}, Indicator: 0x8400},
	&Presence{User: fire, Clients: []ClientAffiliations{{"ann", []Affiliation{{Client: clientID, Status: Affiliated}}}}},
	&Location{},
	&Location{Known: true, Latitude: -45, Longitude: -90, Age: 90 * time.Second},
	&Presence{User: ann},
	&Presence{User: ann, PublicationID: "p1", Clients: []ClientAffiliations{{clientID, []Affiliation{{Group: fire, Status: Affiliated}, {Group: bob}}}, {ClientID: "spare"}}},
	&Conference{Group: fire},
	&Conference{Group: fire, Version: math.MaxUint32, Users: []ConferenceUser{{ann, []Endpoint{{"sip:ann@192.0.2.1", Connected}, {"sip:ann@192.0.2.2", DialingOut}}}}},
	resourceList{string(fire) + "?a=b&body=%3Cx%3E", string(bob)},
	&ServiceSettings{clientID, NoAnswerMode},
	&ServiceSettings{clientID, Automatic},
	&ServiceSettings{clientID, Manual},
}

var noKeys XMLKeys

// parseAs reads data as the kind of document that like is.
func parseAs(like document, data []byte) (document, error) {
	switch like.(type) {
	case *Info:
		return noKeys.ParseInfo(data)
	case *Location:
		return ParseLocation(data)
	case *FloorRequest:
		return ParseFloorRequest(data)
	case *Presence:
		return ParsePresence(data)
	case *Conference:
		return ParseConference(data)
	case *ServiceSettings:
		return ParseServiceSettings(data)
	}
	uris, err := ParseResourceList(data)
	return resourceList(uris), err
}

func checkParse(t *testing.T, text string, want document) {
	t.Helper()
	if got, err := parseAs(want, []byte(text)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%q\n got %+v, %v\nwant %+v", text, got, err, want)
	}
}

func info(params string) string {
	return "<mcpttinfo><mcptt-Params>" + params + "</mcptt-Params></mcpttinfo>"
}

func point(latitude, longitude string) string {
	return "<location-info><Report><CurrentLocation><CurrentCoordinate><longitude>" + longitude + "</longitude><latitude>" +
		latitude + "</latitude></CurrentCoordinate></CurrentLocation></Report></location-info>"
}

func TestRoundTrip(t *testing.T) {
	for _, sample := range samples {
		checkParse(t, string(sample.Marshal()), sample)
	}
}

func TestBodiesMatchTheSchemas(t *testing.T) {
	schemas := os.Getenv("MCPTT_SCHEMAS")
	if schemas == "" {
		t.Skip("no schemas: MCPTT_SCHEMAS is not set, so no body was validated")
	}
	for _, sample := range samples {
		args := []string{"--nonet", "--noout"}
		// The set has no schema for these two, which are only checked to be well formed.
		switch sample.(type) {
		case *ServiceSettings, *FloorRequest:
		default:
			args = append(args, "--schema", filepath.Join(schemas, "all.xsd"))
		}
		// PIDF's schema refuses the URN that MCPTT puts in a tuple's id.
		text := strings.ReplaceAll(string(sample.Marshal()), `tuple id="`+clientID, `tuple id="client`)
		command := exec.CommandContext(t.Context(), "xmllint", append(args, "-")...)
		command.Stdin = strings.NewReader(text)
		if out, err := command.CombinedOutput(); err != nil {
			t.Errorf("xmllint (Debian package libxml2-utils): %v\n%s\n%s", err, out, text)
		}
	}
}

func TestFormsThatPeersSend(t *testing.T) {
	for text, want := range map[string]document{
		info(`<session-type> Chat </session-type><mcptt-request-uri>SIP:fire@Example.ORG;x=1</mcptt-request-uri>
			<emergency-ind>TRUE</emergency-ind><alert-ind>0</alert-ind><originated-by/><new-thing a="b"><x/></new-thing>
			<broadcast-ind><mcpttBoolean>1</mcpttBoolean></broadcast-ind>`): &Info{SessionType: Chat, RequestURI: fire, Emergency: True, Alert: False, Broadcast: True},

		`<m:mcpttinfo xmlns:m="urn:other"><m:mcptt-Params><m:session-type>first-to-answer</m:session-type></m:mcptt-Params>
			<m:anyExt><m:non-acknowledged-user>sip:bob@example.org</m:non-acknowledged-user></m:anyExt>
			</m:mcpttinfo>`: &Info{SessionType: "first-to-answer", NonAcknowledged: []settings.ID{bob}},

		`<presence entity="pres:ann@example.org"><tuple id="c"><status><x:affiliation group="sip:fire@example.org"
			status="Affiliated"/></status></tuple></presence>`: &Presence{User: ann, Clients: []ClientAffiliations{{"c", []Affiliation{{Group: fire, Status: Affiliated}}}}},

		info(`<required>true</required><floor-state>Floor-Idle</floor-state>
			<associated-group-id><mcpttURI>sip:fire@example.org</mcpttURI></associated-group-id>`): &Info{Required: True, FloorTaken: False, AssociatedGroup: fire},

		`<mcptt-floor-request><ssrc> 9 </ssrc><track-info><queueing-capability>true</queueing-capability></track-info>
			</mcptt-floor-request>`: &FloorRequest{SSRC: 9, Queueing: true},

		`<poc-settings><entity id="c"><am-settings><answer-mode>MANUAL</answer-mode></am-settings></entity></poc-settings>`: &ServiceSettings{"c", Manual},

		`<resource-lists><list><list><entry uri="a"/></list><entry uri="b"/></list></resource-lists>`: resourceList{"a", "b"},

		point("4194304", "4194304"):                   &Location{Known: true, Latitude: 45, Longitude: 90},
		point("<EncryptedData/>", "<EncryptedData/>"): &Location{},
	} {
		checkParse(t, text, want)
	}
}

func TestEncodings(t *testing.T) {
	for _, c := range []struct {
		declared string
		actual   encoding.Encoding
	}{
		{"UTF-8", unicode.UTF8BOM},
		{"UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		{"UTF-16", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
		{"UTF-16BE", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
		{"ISO-8859-15", charmap.ISO8859_15},
		{"windows-1252", charmap.Windows1252},
		{"UTF-16", unicode.UTF8},
		{"UTF-8", charmap.Windows1252},
	} {
		text, err := c.actual.NewEncoder().String(`<?xml version="1.0" encoding="` + c.declared + `"?>` + info("<mc-org>Süd €</mc-org>"))
		if err != nil {
			t.Fatal(err)
		}
		checkParse(t, text, &Info{Organization: "Süd €"})
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for _, c := range []struct {
		kind       document
		text, want string
	}{
		{&Info{}, "", "no root element"},
		{&Info{}, "<mcpttinfo><a>", "unexpected EOF"},
		{&Info{}, "<presence/>", `root element is "presence"`},
		{&Info{}, info(strings.Repeat("<a>", 1000)), "nest deeper"},
		{&Info{}, `<!DOCTYPE x [<!ENTITY e "text">]>` + info("<mc-org>&e;</mc-org>"), "entity &e;"},
		{&Info{}, `<?xml version="1.0" encoding="x-new"?><mcpttinfo/>`, `"x-new" is not supported`},
		{&Info{}, info("<mcptt-calling-user-id>no body</mcptt-calling-user-id>"), `mcptt-calling-user-id is "no body"`},
		{&Info{}, info(`<mcptt-request-uri type="Encrypted"><EncryptedData/></mcptt-request-uri>`), "encrypted"},
		{&Info{}, info("<emergency-ind>maybe</emergency-ind>"), `emergency-ind is "maybe"`},
		{&Info{}, info("<floor-state>busy</floor-state>"), "not floor-idle or floor-taken"},
		{&Info{}, info("<raised-ago>-1</raised-ago>"), `raised-ago is "-1"`},
		{&FloorRequest{}, "<mcptt-floor-request/>", "no ssrc"},
		{&FloorRequest{}, "<mcptt-floor-request><ssrc>1</ssrc><floor-priority>256</floor-priority></mcptt-floor-request>", "below 256"},
		{&Location{}, point("16777216", "1"), `latitude is "16777216"`},
		{&Presence{}, `<presence entity="@"/>`, "presence entity"},
		{&Presence{}, `<presence><tuple><status><affiliation/></status></tuple></presence>`, "affiliation group"},
		{&Conference{}, `<conference-info version="-1"/>`, "version"},
		{&ServiceSettings{}, "<poc-settings><entity><am-settings><answer-mode>x</answer-mode></am-settings></entity></poc-settings>", "answer-mode"},
		{resourceList{}, "<resource-lists><list><entry/></list></resource-lists>", "no uri"},
	} {
		if _, err := parseAs(c.kind, []byte(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.100q: got %v, want %q", c.text, err, c.want)
		}
	}
}

func TestCoordinates(t *testing.T) {
	for _, c := range []struct {
		latitude, longitude float64
		codes               [2]int
	}{
		{52.5, 13.4, [2]int{4893354, 624485}},
		{-33.9, -70.6, [2]int{11548317, 13487017}},
		{52.5, -70.6, [2]int{4893354, 13487017}},
		{-33.9, 13.4, [2]int{11548317, 624485}},
		{90, -180, [2]int{8388607, 8388608}},
		{0, 0, [2]int{0, 0}},
	} {
		text := (&Location{Known: true, Latitude: c.latitude, Longitude: c.longitude}).Marshal()
		for i, name := range []string{"latitude", "longitude"} {
			if want := name + ` type="Normal"><threebytes>` + strconv.Itoa(c.codes[i]) + "<"; !strings.Contains(string(text), want) {
				t.Errorf("no %s in %s", want, text)
			}
		}
		got, err := ParseLocation(text)
		if err != nil || math.Abs(got.Latitude-c.latitude) > 3e-5 || math.Abs(got.Longitude-c.longitude) > 3e-5 {
			t.Fatalf("%v came back as %+v, %v", c, got, err)
		}
		if !slices.Equal(got.Marshal(), text) {
			t.Errorf("%v drifts when it is passed on", c)
		}
	}
	checkParse(t, string((&Location{Known: true, Latitude: math.NaN()}).Marshal()), &Location{})
}

// FuzzParse gives each input to every parser. What one accepts must be written
// in a form that it accepts again.
func FuzzParse(f *testing.F) {
	for _, sample := range samples {
		f.Add(sample.Marshal())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, kind := range []document{&Info{}, &Location{}, &Presence{}, &Conference{}, &ServiceSettings{}, resourceList{}} {
			if parsed, err := parseAs(kind, data); err == nil {
				if _, err := parseAs(kind, parsed.Marshal()); err != nil {
					t.Fatalf("%s: %v", parsed.Marshal(), err)
				}
			}
		}
	})
}

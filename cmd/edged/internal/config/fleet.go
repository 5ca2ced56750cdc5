package config

import (
	"cmp"
	"crypto/x509"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"aead.dev/minisign"
	"filippo.io/age"

	"edged/board/document"
)

// Fleet says whose updates a gateway takes, and where it finds them.
type Fleet struct {
	Enrolment
	Links
	// Trial is how long a new bundle has to show that it works.
	Trial    time.Duration
	Firmware Firmware
}

// Enrolment is what only the local file can say.
type Enrolment struct {
	Name string
	// Vehicle is empty when it is the gateway's name.
	Vehicle string
	// Keys are minisign public keys. Without any, no bundle is taken.
	Keys []string
	// Identity is an age secret key.
	Identity                      string
	InstallCommand, RebootCommand string
}

// Links are the ways by which bundles come. An empty one is not used.
type Links struct {
	Broker, URL, ReportURL, Folder string
	Poll                           time.Duration
	Access
}

// Access is how a client of the broker or the web server proves itself, and checks them.
type Access struct {
	Username, Password string
	// CA is PEM text or a path. Certificate and Key are paths.
	CA, Certificate, Key string
}

// Firmware names a RAUC image.
type Firmware struct{ URL, SHA256 string }

var defaultFleet = Fleet{Links: Links{Poll: 5 * time.Minute}, Trial: 2 * time.Minute}

// Enrolled reports whether the gateway takes bundles.
func (e *Enrolment) Enrolled() bool { return len(e.Keys) > 0 }

// VehicleName is the name that a bundle for this gateway must have.
func (c *Config) VehicleName() string { return cmp.Or(c.Fleet.Vehicle, c.Gateway.Name) }

// FleetName matches the names of fleets, vehicles and tags, which become parts
// of topics, URLs and file names.
var FleetName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// FleetNameRemedy goes with a name that FleetName does not match.
const FleetNameRemedy = "Use up to 64 letters, digits, dots, dashes and underscores, such as engine-7."

// PEMStart begins a certificate that is given as text.
const PEMStart = "-----BEGIN "

var fleetKeys = section(
	field("name", fleetName, func(f *Fleet) *string { return &f.Name }),
	field("vehicle", fleetName, func(f *Fleet) *string { return &f.Vehicle }),
	field("keys", absentIfEmpty(setOf(publicKey)), func(f *Fleet) *[]string { return &f.Keys }),
	field("identity", ageIdentity(), func(f *Fleet) *string { return &f.Identity }),
	field("broker", address("mqtts", "mqtt"), func(f *Fleet) *string { return &f.Broker }),
	field("url", address("https", "http"), func(f *Fleet) *string { return &f.URL }),
	field("report_url", address("https", "http"), func(f *Fleet) *string { return &f.ReportURL }),
	field("poll", span(100*time.Millisecond, 24*time.Hour), func(f *Fleet) *time.Duration { return &f.Poll }),
	field("folder", localPath, func(f *Fleet) *string { return &f.Folder }),
	field("username", label, func(f *Fleet) *string { return &f.Username }),
	field("password", secret, func(f *Fleet) *string { return &f.Password }),
	field("ca", authority(), func(f *Fleet) *string { return &f.CA }),
	field("certificate", filePath, func(f *Fleet) *string { return &f.Certificate }),
	field("key", filePath, func(f *Fleet) *string { return &f.Key }),
	field("trial", span(time.Second, 24*time.Hour), func(f *Fleet) *time.Duration { return &f.Trial }),
	key[Fleet]{"firmware", section(
		field("url", firmwareAddress(), func(f *Fleet) *string { return &f.Firmware.URL }),
		field("sha256", checked(sha256Text.MatchString, "a SHA-256 sum", "Write the 64 digits that sha256sum prints."),
			func(f *Fleet) *string { return &f.Firmware.SHA256 }),
	)},
	field("install_command", label, func(f *Fleet) *string { return &f.InstallCommand }),
	field("reboot_command", label, func(f *Fleet) *string { return &f.RebootCommand }),
)

var (
	sha256Text = regexp.MustCompile(`^[0-9A-Fa-f]{64}$`)
	fleetName  = checked(FleetName.MatchString, "a usable name", FleetNameRemedy)
	publicKey  = checked(func(v string) bool { return new(minisign.PublicKey).UnmarshalText([]byte(v)) == nil },
		"a minisign public key", "Copy the second line of the key's .pub file.")
)

func checked(valid func(string) bool, what, remedy string) form[string] {
	return scalar(func(_ *reader, n document.Node) (string, bool) {
		v, ok := n.Text()
		if v = strings.TrimSpace(v); ok && !valid(v) {
			n.Fail(n.Quoted()+" is not "+what, remedy)
			return "", false
		}
		return v, ok
	}, printText)
}

func ageIdentity() form[string] {
	const remedy = "Copy the line that starts with AGE-SECRET-KEY-1 from what edged fleet enrol or age-keygen wrote."
	f := secret
	f.read = func(r *reader, n document.Node, into *string) {
		secret.read(r, n, into)
		switch _, err := age.ParseX25519Identity(*into); {
		case err == nil || *into == mask:
		case n.IsScalar():
			n.Fail("this is not an age secret key", remedy)
		case *into != "":
			// The crew can talk without updates.
			n.Warn("the file holds no age secret key, so no bundle can be opened", remedy)
		}
	}
	return f
}

func address(secure, plain string) form[string] {
	return scalar(func(_ *reader, n document.Node) (string, bool) {
		v, ok := n.Text()
		u, err := url.Parse(strings.TrimSpace(v))
		switch {
		case !ok:
		case err != nil || u.Hostname() == "" || u.Scheme != secure && u.Scheme != plain:
			n.Fail("this is not an address that starts with "+secure+":// or "+plain+"://", "Write one such as "+secure+"://fleet.example.org.")
		case u.User != nil:
			n.Fail("the address has a user or a password in it", "Put them in fleet.username and fleet.password, which are kept out of logs.")
		default:
			if u.Scheme == plain && !slices.Contains([]string{"localhost", "127.0.0.1", "::1"}, u.Hostname()) {
				n.Warn(plain+":// is not encrypted, so fleet.password and the reports can be read and forged", "Use "+secure+"://, unless the network is private.")
			}
			return strings.TrimRight(u.String(), "/"), true
		}
		return "", false
	}, printText)
}

// firmwareAddress is a URL or a path.
func firmwareAddress() form[string] {
	return textOrPath(address("https", "http"), localPath, func(v string) bool { return strings.Contains(v, "://") })
}

// authority is PEM text, which can travel in a bundle, or a path.
func authority() form[string] {
	pem := checked(func(v string) bool { return x509.NewCertPool().AppendCertsFromPEM([]byte(v)) },
		"a certificate", "Paste the whole PEM text, under ca: | and indented.")
	return textOrPath(pem, filePath, func(v string) bool { return strings.Contains(v, PEMStart) })
}

func textOrPath(f, path form[string], isText func(string) bool) form[string] {
	choose := func(v string) form[string] {
		if isText(v) {
			return f
		}
		return path
	}
	return form[string]{
		read: func(r *reader, n document.Node, into *string) {
			v, _ := n.Text()
			choose(v).read(r, n, into)
		},
		write: func(w *writer, from *string) value { return choose(*from).write(w, from) },
	}
}

func checkFleet(n document.Node, c *Config) {
	f := &c.Fleet
	if f.Enrolled() {
		n.Get("name").Require("Give the fleet's name, as in its fleet.yaml.")
		n.Get("identity").Require("Give this vehicle's secret key, which edged fleet enrol writes.")
		if !FleetName.MatchString(c.VehicleName()) {
			n.Get("vehicle").Require("The gateway's name cannot stand for it. " + FleetNameRemedy)
		}
	} else if f.Broker+f.URL+f.Folder+f.Firmware.URL != "" {
		n.Get("keys").Warn("is not set, so no update is taken", "Enrol this gateway with: edged fleet enrol")
	}
	together := func(n document.Node, one, other string) {
		if n.Get(one).Present() != n.Get(other).Present() {
			n.Fail(one+" and "+other+" go together", "Give both, or neither.")
		}
	}
	together(n, "certificate", "key")
	together(n.Get("firmware"), "url", "sha256")
	if f.Password != "" {
		n.Get("username").Require("A password goes with a username.")
	}
}

package report

// What the program around an engine reports of its configuration. Detail says
// which one, and why.
const (
	ConfigApplied    Kind = "config-applied"
	ConfigWaiting    Kind = "config-waiting"
	ConfigRefused    Kind = "config-refused"
	ConfigRolledBack Kind = "config-rolled-back"
	Firmware         Kind = "firmware"
)

// ConfigSource is the way by which a configuration came.
type ConfigSource string

// The sources. All but the first bring bundles.
const (
	FromFile   ConfigSource = "file"
	FromMQTT   ConfigSource = "mqtt"
	FromHTTPS  ConfigSource = "https"
	FromFolder ConfigSource = "folder"
	FromAPI    ConfigSource = "api"
)

// Configuration says which settings are in force, and what became of newer ones.
type Configuration struct {
	// Serial is the bundle's, or 0 for the local file.
	Serial uint64       `json:"serial"`
	Source ConfigSource `json:"source"`
	// Pending says which change is not final yet, and what it waits for.
	Pending string `json:"pending,omitempty"`
	// Refusal says which change was last refused or undone, and why.
	Refusal string `json:"refusal,omitempty"`
}

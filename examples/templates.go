// Package examples holds the specs that "ltune init" starts from.
package examples

import (
	"embed"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

//go:embed paper-plant.yaml can-gateway.yaml mqtt-gateway.yaml cell.yaml j1939.yaml serial.yaml plc-link.yaml
var files embed.FS

// Template is a commented spec to start from.
type Template struct{ Name, About, file string }

// Templates lists the templates, the usual one first.
func Templates() []Template {
	return []Template{
		{"paper", "the paper's plant: equal sensors, and a server that can interrupt", "paper-plant.yaml"},
		{"cell", "a machine cell: drives that answer at once, bursts of urgent alarms, and a proof", "cell.yaml"},
		{"can", "a CAN gateway: whole frames, three periods with their own deadlines, diagnostic bursts", "can-gateway.yaml"},
		{"j1939", "a J1939 controller: a transmit queue, other senders on the bus, and a proof", "j1939.yaml"},
		{"serial", "an RS-485 uplink: alarms beside bulk uploads, and a proof", "serial.yaml"},
		{"plc", "a PLC that decides once a scan what a slow link sends, and a proof", "plc-link.yaml"},
		{"mqtt", "an MQTT gateway: thousands of sensors, and reconnect storms", "mqtt-gateway.yaml"},
	}
}

// Find returns a template by its name, or by that of its file, in any letter case. The error matches param.ErrInvalid.
func Find(name string) (Template, error) {
	var names []string
	for _, t := range Templates() {
		if key := param.Canonical(strings.TrimSuffix(name, ".yaml")); key == t.Name || key+".yaml" == param.Canonical(t.file) {
			return t, nil
		}
		names = append(names, t.Name)
	}
	return Template{}, param.Invalidf("unknown template %q; %s", name, param.Suggest(name, names))
}

// Text returns the spec.
func (t Template) Text() []byte {
	text, _ := files.ReadFile(t.file) // it is embedded
	return text
}

package service

import (
	"net/http"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic"
	logs "github.com/ltune/ltune/sim/traffic/reader"
)

// parametersJSON is what a form needs to know of a spec's keys, and of a fit's options.
type parametersJSON struct {
	Top   []parameterJSON `json:"top"`
	Plant []parameterJSON `json:"plant"`
	Group []parameterJSON `json:"group"`
	Fit   []parameterJSON `json:"fit"`
	// Given names the keys of Top and Plant that are options of a fit too.
	Given    []string     `json:"given"`
	Policies []policyJSON `json:"policies"`
}

type parameterJSON struct {
	Name    string   `json:"name"`
	Help    string   `json:"help"`
	Default string   `json:"default,omitempty"`
	Choices []string `json:"choices,omitempty"`
	Words   []string `json:"words,omitempty"`
	Units   []string `json:"units,omitempty"`
	Bare    string   `json:"bare"` // the unit of a number that has none
}

type policyJSON struct {
	Name    sim.Policy `json:"name"`
	Summary string     `json:"summary"`
}

// unitMenus has, for each dimension, the unit of a bare number and those that a form offers, the usual one first.
var unitMenus = map[param.Unit]struct {
	bare    string
	offered []string
}{
	param.Time:    {"ms", []string{"ms", "us", "s", "min", "h"}},
	param.Rate:    {"/ms", []string{"/s", "/ms", "/min", "/h", "/day"}},
	param.Size:    {"bit", []string{"B", "bit", "kB"}},
	param.BitRate: {"kbit/s", []string{"kbit/s", "Mbit/s", "bit/s", "baud"}},
	param.Share:   {"", []string{"%"}},
}

func newParameterJSON(def param.Def) parameterJSON {
	menu := unitMenus[def.Unit]
	j := parameterJSON{Name: def.Name, Help: def.Help, Choices: def.Choices, Units: menu.offered, Bare: menu.bare}
	if !def.Numeric() || def.Default >= def.Min || len(def.Words) > 0 {
		j.Default = def.Readable(def.Default)
	}
	if def.ZeroWord != "" {
		j.Words = []string{def.ZeroWord}
	}
	for _, word := range def.Words {
		j.Words = append(j.Words, word.Text)
	}
	return j
}

func describeParameters(defs ...param.Def) (described []parameterJSON) {
	for _, def := range defs {
		described = append(described, newParameterJSON(def))
	}
	return described
}

func listParameters(w http.ResponseWriter, _ *http.Request) error {
	policy := param.Def{Name: "policy", Help: "the rule that is tuned"}
	name := parameterJSON{Name: "name", Help: "what the table and its exports are called"}
	j := parametersJSON{Plant: describeParameters(param.Plant()...), Group: describeParameters(param.Group()...), Fit: fitOptions()}
	for _, p := range sim.Policies() {
		if j.Policies = append(j.Policies, policyJSON{p, p.Summary()}); p.Tuned() {
			policy.Choices = append(policy.Choices, string(p))
		}
	}
	j.Top = append([]parameterJSON{name},
		describeParameters(policy, param.MaxMiss, param.MaxRegret, param.Precision, param.Reps, param.Horizon, param.Warmup)...)
	j.Given = append(param.Names(traffic.Assumed()), name.Name, policy.Name, param.MaxMiss.Name)
	for i := range j.Group {
		j.Group[i].Default = "" // most are the plant's
	}
	return writeJSON(w, http.StatusOK, j)
}

// fitOptions describes the options of a fit that are neither a spec's keys nor classes of streams.
func fitOptions() []parameterJSON {
	yesOrNo := func(name, help string) parameterJSON {
		return parameterJSON{Name: name, Help: help, Choices: []string{"false", "true"}, Default: "false"}
	}
	eventRate := param.EDRate
	eventRate.Help, eventRate.Default = "of each message of a DBC file that is sent on an event", traffic.DefaultEventRate
	return []parameterJSON{
		newParameterJSON(logs.Bitrate),
		{Name: "ours", Help: "the streams that your scheduler sends, if not all: 1A0, 2*"},
		{Name: "node", Help: "your sender, as the DBC file names it"},
		yesOrNo("recorded", "tune on the captured packets, not on a model of them"),
		{Name: "due", Help: "the deadlines of single streams: 1A0=5ms, 7E*=50ms"},
		newParameterJSON(logs.DataBitrate), newParameterJSON(eventRate), newParameterJSON(traffic.MinGap),
		newParameterJSON(logs.From), newParameterJSON(logs.To),
		{Name: "bus", Help: "the one to read, if the log has several"},
		yesOrNo("ports", "tell streams apart by TCP and UDP ports too"),
		{Name: "time_column", Help: "of a CSV"},
		{Name: "source_column", Help: "of a CSV; several are joined"},
		{Name: "size_column", Help: "of a CSV"},
		newParameterJSON(logs.Size),
		{Name: "time_unit", Help: "of a CSV's times", Choices: []string{"s", "ms", "us", "ns"}},
		{Name: "size_unit", Help: "of a CSV's sizes", Choices: []string{"bytes", "bits"}, Default: "bytes"},
		{Name: "times", Help: "delta if each is the gap since the last", Choices: []string{"absolute", "delta"}},
		{Name: "date_order", Help: "of a date such as 01/02/2024", Choices: []string{"dmy", "mdy"}},
	}
}

package reader

import (
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

// busChoice keeps the packets of the bus that Options.Bus names.
type busChoice struct {
	found  bool
	others []string // the first few, for a message
}

// onOtherBus reports whether a record is to be left out.
func (in *input) onOtherBus(bus string) bool {
	const mostNamed = 20
	if in.opts.Bus == "" {
		return false
	}
	if strings.EqualFold(bus, in.opts.Bus) {
		in.buses.found = true
		return false
	}
	if others := in.buses.others; len(others) < mostNamed && !slices.Contains(others, bus) {
		in.buses.others = append(others, strings.Clone(bus))
	}
	return true
}

// checkBus returns an error if the whole file had packets, but none on the chosen bus.
func (in *input) checkBus() error {
	if in.buses.found || len(in.buses.others) == 0 {
		return nil
	}
	var named []string
	for _, bus := range in.buses.others {
		if bus != "" {
			named = append(named, Printable(bus[:min(len(bus), MaxID)]))
		}
	}
	if len(named) == 0 {
		return param.Invalidf("%s does not say which bus a packet is on; leave %s out", in.name, BusField)
	}
	slices.Sort(named)
	return param.Invalidf("%s has no bus %q; give %s one of %s", in.name, in.opts.Bus, BusField, strings.Join(named, ", "))
}

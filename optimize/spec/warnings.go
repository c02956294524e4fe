package spec

import (
	"fmt"

	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim/param"
)

// Forecast is search.Forecast for a build: it goes by the heaviest node, and takes some overloaded nodes as usual.
// The note, if it is not empty, says what the spec leaves unstated about its server.
func (s Spec) Forecast(spell param.Spelling) (warnings []string, note string, err error) {
	lightest, heaviest, err := s.LoadExtremes()
	if err != nil {
		return nil, "", err
	}
	if lightest.Status() == param.Overloaded {
		warnings = append(warnings, fmt.Sprintf("every node is overloaded: the offered load is %.3g or more. %s",
			lightest.Load(), search.UnitsHint))
	}
	if s.AssumesInterruption {
		note = "the spec does not state preempt, so interruption is assumed: the server can suspend a packet at any instant. " +
			`CAN, Ethernet, a serial line and most message handlers cannot. For those, write "preempt: false" under plant; ` +
			`"preempt: true" ends this note.`
	}
	more, err := search.Forecast(heaviest, s.Options, spell)
	return append(warnings, more...), note, err
}

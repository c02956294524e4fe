package sim

import (
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

// Policy is a scheduling rule.
type Policy string

// The policies.
const (
	// Threshold lets events go first until an update has waited l_t.
	Threshold Policy = "threshold"
	// Defer is Threshold, and sets an event aside, for idle time, at age l_e.
	Defer Policy = "defer"
	// FCFS serves by arrival time, without preemption.
	FCFS Policy = "fcfs"
	// EDD serves by due date, without preemption. An event is due at its inflection.
	EDD Policy = "edd"
	// PUPriority lets updates preempt events.
	PUPriority Policy = "pu-priority"
	// EDPriority lets events preempt updates.
	EDPriority Policy = "ed-priority"
)

// Policies lists every policy, the tuned ones last.
func Policies() []Policy { return []Policy{FCFS, EDD, PUPriority, EDPriority, Threshold, Defer} }

// ParsePolicy reads a policy's name in any letter case.
func ParsePolicy(text string) (Policy, error) {
	name := strings.ReplaceAll(param.Canonical(text), "_", "-")
	var names []string
	for _, policy := range Policies() {
		names = append(names, string(policy))
	}
	if !slices.Contains(names, name) {
		return "", param.Invalidf("%s: unknown value %q; %s", param.Field("policy"), text, param.Suggest(name, names))
	}
	return Policy(name), nil
}

// Tuned reports whether the policy has values to tune.
func (p Policy) Tuned() bool { return p == Threshold || p == Defer }

// Setting is a policy with its tuned values, in ms.
type Setting struct {
	Policy Policy
	LT     float64 // used by Threshold and Defer
	LE     float64 // used by Defer; may be param.Forever
}

// Validate checks the setting for use on a plant. The error matches param.ErrInvalid.
func (s Setting) Validate(p Plant) error { return s.validate(p.ShortestDeadline()) }

func (s Setting) validate(deadline float64) error {
	if !slices.Contains(Policies(), s.Policy) {
		return param.Invalidf("policy: unknown value %q; use one of %v", s.Policy, Policies())
	}
	if !s.Policy.Tuned() {
		return nil
	}
	if s.LT > deadline {
		given, most := param.LT.Contrast(s.LT, deadline)
		return param.Invalidf("%s: %s is above the deadline; use a value from 0 to %s", param.LT.Field(), given, most)
	}
	if err := param.LT.Check(s.LT); err != nil || s.Policy != Defer {
		return err
	}
	return param.LE.Check(s.LE)
}

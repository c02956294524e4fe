package sim

import (
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/internal/engine"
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
	// Paced is Threshold, but promotes a batch of updates one at a time: each waits l_t from its turn.
	Paced Policy = "paced"
	// FCFS serves by arrival time, without preemption.
	FCFS Policy = "fcfs"
	// EDD serves by due date, without preemption. An event is due at its inflection.
	EDD Policy = "edd"
	// PUPriority lets updates preempt events.
	PUPriority Policy = "pu-priority"
	// EDPriority lets events preempt updates.
	EDPriority Policy = "ed-priority"
)

// policyRow is all that the simulator and the search know of a policy.
type policyRow struct {
	policy  Policy
	summary string
	tunes   tunedValues
	engine.Discipline
}

// tunedValues says which of a Setting's values a policy uses.
type tunedValues uint8

const (
	tunesNothing tunedValues = iota + 1
	tunesLT
	tunesLTAndLE
)

// policyTable has a row for each policy, the tuned ones last.
var policyTable = []policyRow{
	{
		FCFS, "first come, first served", tunesNothing,
		engine.Discipline{Order: engine.ByArrival, Preemption: engine.NoPreemption, Engines: engine.GeneralEngines},
	},
	{
		EDD, "the earliest due date goes first", tunesNothing,
		engine.Discipline{Order: engine.ByDueTime, Preemption: engine.NoPreemption, Engines: engine.GeneralEngines},
	},
	{
		PUPriority, "updates go first", tunesNothing, // with l_t left at 0, every update is promoted at once
		engine.Discipline{Order: engine.ByPromotion, Preemption: engine.UpdatesPreempt, Engines: engine.AllEngines},
	},
	{
		EDPriority, "events go first", tunesNothing,
		engine.Discipline{Order: engine.EventsFirst, Preemption: engine.EventsPreempt, Engines: engine.GeneralEngines},
	},
	{
		Threshold, "events go first until an update has waited l_t", tunesLT,
		engine.Discipline{Order: engine.ByPromotion, Preemption: engine.UpdatesPreempt, Engines: engine.AllEngines},
	},
	{
		Defer, "events go first until an update has waited l_t; an event still unfinished at age l_e is set aside",
		tunesLTAndLE,
		engine.Discipline{Order: engine.ByPromotion, Preemption: engine.UpdatesPreempt, Engines: engine.AllEngines},
	},
	{
		Paced, "events go first until an update has waited l_t from its turn, so a batch goes ahead one by one", tunesLT,
		engine.Discipline{Order: engine.ByTurn, Preemption: engine.UpdatesPreempt, Engines: engine.AllEngines},
	},
}

// row is the zero value for a name that is no policy.
func (p Policy) row() policyRow {
	for _, row := range policyTable {
		if row.policy == p {
			return row
		}
	}
	return policyRow{}
}

// Policies lists every policy, the tuned ones last.
func Policies() []Policy {
	policies := make([]Policy, len(policyTable))
	for i, row := range policyTable {
		policies[i] = row.policy
	}
	return policies
}

// TunedPolicies lists the policies that have values to tune, and so can have a table.
func TunedPolicies() []Policy {
	return slices.DeleteFunc(Policies(), func(p Policy) bool { return !p.Tuned() })
}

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

// Tuned reports whether the policy has values to tune. Every such policy has an l_t.
func (p Policy) Tuned() bool { return p.row().tunes >= tunesLT }

// Defers reports whether the policy sets stale events aside, and so has an l_e to tune too.
func (p Policy) Defers() bool { return p.row().tunes == tunesLTAndLE }

// Summary says in a few words what the policy does.
func (p Policy) Summary() string { return p.row().summary }

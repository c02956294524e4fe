package advice

import (
	"cmp"
	"context"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/proof"
)

const (
	// Each choice gets about this many packets at a node. On shared traffic that tells V apart to well within the tolerance.
	samplePackets = 1e6
	fewestReps    = 4
	// A proof across the whole range looks at its corners, which double with each axis.
	mostProvedAxes = 10
)

// site is a sampled node, with the setting that each choice has there.
type site struct {
	Sample
	plant    sim.Plant
	settings []sim.Setting
	paced    sim.Estimate // at the table's l_t, if the table's policy is threshold
}

// comparison is every choice at every sampled node.
type comparison struct {
	table   *lut.Table
	spec    spec.Spec
	choices []Choice
	sites   []site
	whole   *proof.Test // covers the table's whole range; nil if nothing does
}

func compare(ctx context.Context, table *lut.Table, s spec.Spec, ok []int) (*comparison, error) {
	policy := sim.Policy(table.Policy())
	c := &comparison{table: table, spec: s, choices: []Choice{{Kind: Table, Policy: policy}, constantOf(table, s, ok)}}
	for _, simple := range slices.DeleteFunc(sim.Policies(), sim.Policy.Tuned) {
		c.choices = append(c.choices, Choice{Kind: Simple, Policy: simple})
	}
	for _, sample := range sampleOf(table, s, ok) {
		at, err := c.visit(ctx, sample)
		if err != nil {
			return nil, err
		}
		c.sites = append(c.sites, at)
	}
	c.whole = proveWhole(table, s)
	for i := range c.choices {
		c.summarize(i)
	}
	return c, nil
}

// constantOf returns the one setting that stands in for the table: the one that its build measured, if it did.
func constantOf(table *lut.Table, s spec.Spec, ok []int) Choice {
	constant := Choice{Kind: Constant, Policy: sim.Policy(table.Policy())}
	if audit := auditOf(table); audit != nil {
		constant.LT, constant.LE = audit.SingleLT, audit.SingleLE
		return constant
	}
	byLT := slices.SortedStableFunc(slices.Values(ok), func(a, b int) int { return cmp.Compare(table.Node(a).LT, table.Node(b).LT) })
	node := table.Node(byLT[(len(byLT)-1)/2])
	if s.Options.Bounded() {
		node = table.Node(byLT[0]) // only the lowest l_t is on the safe side of every node
	}
	constant.LT, constant.LE = node.LT, node.LE
	return constant
}

// auditOf is nil unless the table's build measured a single setting between the nodes.
func auditOf(table *lut.Table) *lut.Audit {
	if meta := table.Meta(); meta.Regret != nil && meta.Regret.Points > 0 && len(meta.Axes) > 0 {
		return meta.Audit
	}
	return nil
}

func (c *comparison) visit(ctx context.Context, sample Sample) (site, error) {
	plant, err := c.spec.PlantAt(c.table.Coordinates(sample.Node))
	if err != nil {
		return site{}, err
	}
	at, node := site{Sample: sample, plant: plant}, c.table.Node(sample.Node)
	for _, choice := range c.choices {
		if choice.Kind == Table {
			choice.LT, choice.LE = node.LT, node.LE
		}
		lt := min(choice.LT, plant.ShortestDeadline())
		at.settings = append(at.settings, sim.Setting{Policy: choice.Policy, LT: lt, LE: choice.LE})
	}
	run, settings := c.spec.Options.Sim(), slices.Clone(at.settings)
	window, err := plant.Window(run)
	if err != nil {
		return site{}, err
	}
	run.Reps = int(min(cmp.Or(float64(run.Reps), param.Reps.Default), max(samplePackets/window.RunPackets(), fewestReps)))
	if own := settings[tableChoice]; own.Policy == sim.Threshold {
		settings = append(settings, sim.Setting{Policy: sim.Paced, LT: own.LT})
	}
	estimates, err := sim.Sweep(ctx, plant, settings, run)
	if err != nil {
		return site{}, err
	}
	if at.Estimates = estimates[:len(c.choices)]; len(estimates) > len(c.choices) {
		at.paced = estimates[len(c.choices)]
	}
	return at, nil
}

func proveWhole(table *lut.Table, s spec.Spec) *proof.Test {
	axes := table.Meta().Axes
	if len(axes) > mostProvedAxes {
		return nil
	}
	corners, point := make([]sim.Plant, 1<<len(axes)), make([]float64, len(axes))
	for corner := range corners {
		for a, axis := range axes {
			point[a] = axis.Values[(corner>>a&1)*(len(axis.Values)-1)]
		}
		var err error
		if corners[corner], err = s.PlantAt(point); err != nil {
			return nil
		}
	}
	test, _ := proof.Across(corners) // its error only says why there is no proof
	return test
}

func (c *comparison) summarize(i int) {
	choice, bound := &c.choices[i], c.spec.Options
	choice.LeastV, choice.KeepsBound = 1, !bound.Proved || c.proved(i)
	for _, at := range c.sites {
		e := at.Estimates[i]
		choice.MeanV += e.V / float64(len(c.sites))
		choice.LeastV, choice.Miss, choice.Late = min(choice.LeastV, e.V), max(choice.Miss, e.Miss.Value), max(choice.Late, e.Late.Value)
		// The table's build has confirmed its own settings, on more traffic than this.
		if choice.Kind == Simple && bound.MaxMiss > 0 && e.Miss.Value > bound.MaxMiss {
			choice.KeepsBound = false
		}
	}
}

// proved reports whether a choice can miss nothing, wherever the table's status is ok.
func (c *comparison) proved(i int) bool {
	choice := c.choices[i]
	if choice.Kind != Table && c.whole != nil && c.whole.Holds(sim.Setting{Policy: choice.Policy, LT: choice.LT}) {
		return true
	}
	// Whatever promotes no later than a proved answer is proved too.
	for n := range c.table.Len() {
		if node := c.table.Node(n); node.Status == param.OK && !node.Proved {
			return false
		} else if node.Status == param.OK && choice.LT > node.LT && !c.table.Proved() {
			return false // in a proved table, the build has proved its constant
		}
	}
	return choice.Kind != Simple || choice.Policy == sim.PUPriority
}

// gain returns how much more V one choice gives than another, on average and at most.
func (c *comparison) gain(of, over int) (mean, most float64) {
	most = -1
	for _, at := range c.sites {
		gain := at.Estimates[of].V - at.Estimates[over].V
		mean, most = mean+gain/float64(len(c.sites)), max(most, gain)
	}
	return mean, most
}

// choose returns the simplest choice that will do.
func (c *comparison) choose(ctx context.Context, tolerance float64) (int, error) {
	tuned := tableChoice
	if audit := auditOf(c.table); c.closeToTable(constantChoice, tolerance) && (audit == nil || audit.SingleP99 <= tolerance) {
		tuned = constantChoice
	}
	for i, choice := range c.choices {
		// A proof is worth more than simplicity, even where none was asked for.
		if choice.Kind != Simple || !c.closeToTable(i, tolerance) || c.proved(tuned) && !c.proved(i) {
			continue
		}
		if kept, err := c.confirm(ctx, i); kept || err != nil {
			return i, err
		}
	}
	return tuned, nil
}

func (c *comparison) closeToTable(i int, tolerance float64) bool {
	_, loss := c.gain(tableChoice, i)
	missesMore := !c.spec.Options.Bounded() && c.choices[i].Miss > c.choices[tableChoice].Miss+tolerance
	return c.choices[i].KeepsBound && loss <= tolerance && !missesMore
}

// confirm holds a simple policy to the table's bound with the confidence that a node has, from the heaviest load down.
func (c *comparison) confirm(ctx context.Context, i int) (kept bool, err error) {
	if c.spec.Options.MaxMiss == 0 || c.proved(i) {
		return true, nil
	}
	for _, at := range slices.Backward(c.sites) {
		simulator, err := sim.New(at.plant, c.spec.Options.Sim())
		if err != nil {
			return false, err
		}
		miss, verdict, err := search.Judge(ctx, simulator, search.VerificationReps, at.settings[i], c.spec.Options)
		if err != nil || verdict != search.Kept {
			c.choices[i].KeepsBound, c.choices[i].Miss = false, max(c.choices[i].Miss, miss.Value)
			return false, err
		}
	}
	return true, nil
}

func (c *comparison) bestSimple() sim.Policy {
	simple := c.choices[constantChoice+1:]
	if kept := slices.DeleteFunc(slices.Clone(simple), func(choice Choice) bool { return !choice.KeepsBound }); len(kept) > 0 {
		simple = kept
	}
	return slices.MaxFunc(simple, func(a, b Choice) int { return cmp.Compare(a.MeanV, b.MeanV) }).Policy
}

// pacedGain counts only where pacing misses no more, or is covered by the node's proof.
func (c *comparison) pacedGain() (most float64) {
	for _, at := range c.sites {
		own := at.Estimates[tableChoice]
		if gain := at.paced.V - own.V; gain >= notableGain && at.paced.Miss.Value <= max(own.Miss.Value, c.spec.Options.MaxMiss) {
			most = max(most, gain)
		}
	}
	return most
}

// mostExposed returns the sampled node at which a choice misses most. If it misses nothing, that is the node
// where the proof has the least headroom, and among equals the heaviest.
func (c *comparison) mostExposed(i int) site {
	headroom := func(at site) float64 {
		test, err := proof.New(at.plant)
		if err != nil {
			return 0
		}
		return test.Headroom(at.settings[i])
	}
	heaviestFirst := slices.Clone(c.sites)
	slices.Reverse(heaviestFirst)
	return slices.MaxFunc(heaviestFirst, func(a, b site) int {
		return cmp.Or(cmp.Compare(a.Estimates[i].Miss.Value, b.Estimates[i].Miss.Value), cmp.Compare(headroom(b), headroom(a)))
	})
}

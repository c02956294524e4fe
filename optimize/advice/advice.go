// Package advice turns a table into one recommendation: what to deploy, what that gains, and how sure it is.
//
// It runs the table's answer, one constant and each simple policy on the same traffic, at a sample of the nodes. It
// recommends the simplest of them that keeps the table's promise and loses no V that matters.
package advice

import (
	"context"
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
)

// Kind says what is to be deployed.
type Kind string

// The kinds, from the simplest.
const (
	Simple   Kind = "simple"   // a policy with nothing to tune
	Constant Kind = "constant" // the table's policy with one setting
	Table    Kind = "table"
	Nothing  Kind = "nothing" // no node of the table can be relied on
)

// Options says how the recommendation is worked out.
type Options struct {
	Workers int // 0 means all cores; never changes a result
}

// Choice is one thing that could be deployed, and what it delivers at the sampled nodes.
type Choice struct {
	Kind   Kind       `json:"kind"`
	Policy sim.Policy `json:"policy"`
	// LT and LE are those of a Constant, in ms.
	LT float64 `json:"lt"`
	LE float64 `json:"le,omitempty"`

	MeanV  float64 `json:"v_mean"`
	LeastV float64 `json:"v_least"`
	Miss   float64 `json:"miss"` // the largest share of updates missed, in any group and at any of the nodes
	Late   float64 `json:"late"` // the same for late events
	// KeepsBound is false if the choice misses more than the table's bound, or lacks the proof that the table has.
	KeepsBound bool `json:"keeps_bound"`
	// MeanGain and MostGain are how much more V the recommended choice gives than this one.
	MeanGain float64 `json:"gain_mean"`
	MostGain float64 `json:"gain_most"`
}

// Sample is a node at which the choices were compared.
type Sample struct {
	Node int // its index in the table
	// Nominal marks the plant's own point, such as a recording's traffic at scales of 1.
	Nominal bool
	// Estimates has one for each of Recommendation.Choices.
	Estimates []sim.Estimate
}

// Recommendation is what to deploy, across the nodes of a table whose status is ok.
type Recommendation struct {
	Deploy Choice `json:"deploy"`
	// Choices has the table, the best constant, and each simple policy, in that order. It is empty for Nothing.
	Choices []Choice `json:"choices"`
	// BestSimple has the most V among the simple policies that keep the bound, or among all if none does.
	BestSimple sim.Policy `json:"best_simple,omitempty"`
	// Proved says that what is recommended can miss no update, anywhere that the table's status is ok.
	Proved bool `json:"proved"`
	// PacedGain is the most V that the paced policy would add at the table's own l_t. It is 0 unless that is notable.
	PacedGain float64 `json:"paced_gain,omitempty"`
	Nodes     int     `json:"nodes"`
	OKNodes   int     `json:"ok_nodes"`

	// Stress is that of the recommended choice, at the sampled node where it stands nearest to a miss.
	Stress search.Stresses `json:"-"`
	// StressedAt names that node's point. It is empty in a table without axes.
	StressedAt string   `json:"stressed_at,omitempty"`
	Samples    []Sample `json:"-"` // by ascending load

	bound     search.Options
	tolerance float64
	// constantLoss is the most V that the constant loses, at the sampled nodes or where the build measured it.
	constantLoss float64
}

const (
	// Simplicity may cost this much V, or the spec's max_regret if that is more.
	leastTolerance = 2 * search.Negligible
	// notableGain is the V from which another policy is worth a new build.
	notableGain = 0.02
)

// The first two of Recommendation.Choices.
const (
	tableChoice = iota
	constantChoice
)

// For works out the recommendation for a table. It simulates for a second or two. The result depends on the table
// alone. The error matches param.ErrInvalid for a table without its spec or its recording.
func For(ctx context.Context, table *lut.Table, o Options) (Recommendation, error) {
	s, err := spec.Of(table)
	if err != nil {
		return Recommendation{}, err
	}
	s.Options.Workers = o.Workers
	ok := okNodes(table)
	r := Recommendation{
		Deploy: Choice{Kind: Nothing, Policy: s.Options.Policy}, Nodes: table.Len(), OKNodes: len(ok),
		Stress: search.Stresses{Headroom: math.NaN()}, bound: s.Options, tolerance: max(s.MaxRegret, leastTolerance),
	}
	if len(ok) == 0 {
		return r, nil
	}
	c, err := compare(ctx, table, s, ok)
	if err != nil {
		return Recommendation{}, err
	}
	chosen, err := c.choose(ctx, r.tolerance)
	if err != nil {
		return Recommendation{}, err
	}
	for i := range c.choices {
		c.choices[i].MeanGain, c.choices[i].MostGain = c.gain(chosen, i)
	}
	r.Deploy, r.Choices, r.BestSimple, r.Proved = c.choices[chosen], c.choices, c.bestSimple(), c.proved(chosen)
	r.PacedGain, r.constantLoss = c.pacedGain(), c.choices[constantChoice].MostGain
	if audit := auditOf(table); audit != nil {
		r.constantLoss = max(r.constantLoss, audit.SingleMax)
	}
	for _, at := range c.sites {
		r.Samples = append(r.Samples, at.Sample)
	}
	at := c.mostExposed(chosen)
	r.StressedAt = describePoint(table, at.Node)
	r.Stress, err = search.Stress(ctx, at.plant, at.settings[chosen], s.Options, s.Stated...)
	return r, err
}

// Estimate returns what a choice delivers at a sampled node.
func (r Recommendation) Estimate(at Sample, choice Choice) sim.Estimate {
	if i := slices.Index(r.Choices, choice); i >= 0 {
		return at.Estimates[i]
	}
	return sim.Estimate{Unmeasured: true}
}

// Choice returns the entry of a simple policy among the choices.
func (r Recommendation) Choice(simple sim.Policy) Choice {
	if i := slices.IndexFunc(r.Choices, func(c Choice) bool { return c.Policy == simple }); i >= 0 {
		return r.Choices[i]
	}
	return Choice{Kind: Simple, Policy: simple}
}

package regret

import (
	"context"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/internal/envelope"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/proof"
)

const (
	// A node whose l_t falls by less than this share of the deadline keeps its figures.
	negligibleLowering = 0.001
	// The end of the range in which anything can be proved is found to this share of an axis.
	proofEdgeResolution = 1.0 / 32
)

// Prove returns a table whose answers say rightly whether they are proved. A build, a merge and Thin end with it.
//
// In a table with max_miss 0, it lowers nodes until every l_t between them is proved too, and scores those nodes anew.
// A node without a proof gets the status Unmet. In any other table it only marks the nodes that are proved as they
// are. Workers is 0 for all cores, and never changes a result.
func Prove(ctx context.Context, table *lut.Table, workers int) (*lut.Table, error) {
	s, err := spec.Of(table)
	if err != nil {
		return nil, err
	}
	proved, err := fitUnderProof(ctx, s, table)
	if err != nil || !table.Proved() {
		return proved, err
	}
	nodes := proved.Nodes()
	err = inParallel(ctx, workers, len(nodes), nil, func(ctx context.Context, i int) error {
		point := table.Coordinates(i)
		if table.Node(i).LT-nodes[i].LT <= negligibleLowering*table.Deadline(point) {
			return nil
		}
		return s.ErrorAt(point, rescore(ctx, s, point, &nodes[i]))
	})
	if err != nil {
		return nil, err
	}
	return lut.New(table.Meta(), nodes)
}

func rescore(ctx context.Context, s spec.Spec, point []float64, node *lut.Node) error {
	plant, err := s.PlantAt(point)
	if err != nil {
		return err
	}
	options, unmet := s.Options, node.Status == param.Unmet
	options.Workers = 1
	result, err := search.Evaluate(ctx, plant, sim.Setting{Policy: options.Policy, LT: node.LT, LE: node.LE}, options)
	if *node = result.Node(); unmet {
		node.Status = param.Unmet
	}
	return err
}

// fitUnderProof is Prove without the scoring, so it simulates nothing.
func fitUnderProof(ctx context.Context, s spec.Spec, table *lut.Table) (*lut.Table, error) {
	nodes, limits := table.Nodes(), envelope.New(s, table)
	wished := make([]float64, len(nodes))
	_, unprovable := proof.New(s.Plant)
	for i, n := range nodes {
		if wished[i] = n.LT; table.Proved() && n.Status == param.Unmet ||
			!table.Proved() && (unprovable != nil || n.LT > limits.Limit(i)) {
			wished[i] = envelope.None
		}
	}
	fitted, err := limits.Fit(ctx, wished)
	if err != nil {
		return nil, err
	}
	for i, lt := range fitted {
		switch n := &nodes[i]; {
		case !table.Proved():
			n.Proved = lt == n.LT
		case lt == envelope.None:
			n.Status, n.LT = param.Unmet, min(n.LT, max(limits.Limit(i), 0))
		default:
			n.LT = lt
		}
	}
	return lut.New(table.Meta(), nodes)
}

// Proof is the outcome of proving a table's answers anew.
type Proof struct {
	// Nodes counts those that are not Unmet, and Unproved those of them at or beside which an answer is not proved.
	Nodes, Unproved int
	// Where is the point of the first such node, and nil if there is none.
	Where []float64
}

// Holds reports whether every answer that does not say Unmet is proved, and whether there is such an answer.
func (p Proof) Holds() bool { return p.Nodes > 0 && p.Unproved == 0 }

func reprove(ctx context.Context, s spec.Spec, table *lut.Table) (*Proof, error) {
	var p Proof
	wished := wishedWhereMet(table, func(n lut.Node) float64 { return n.LT })
	fitted, err := envelope.New(s, table).Fit(ctx, wished)
	for i, lt := range fitted {
		if wished[i] == envelope.None {
			continue
		}
		if p.Nodes++; lt != wished[i] {
			if p.Unproved++; p.Where == nil {
				p.Where = table.Coordinates(i)
			}
		}
	}
	return &p, err
}

func wishedWhereMet(table *lut.Table, wish func(lut.Node) float64) []float64 {
	wished := make([]float64, table.Len())
	for i := range wished {
		if wished[i] = envelope.None; table.Node(i).Status != param.Unmet {
			wished[i] = wish(table.Node(i))
		}
	}
	return wished
}

// largestConstant returns an l_t that is proved wherever the table's answers can be, and 0 if they can be nowhere.
func largestConstant(ctx context.Context, s spec.Spec, table *lut.Table) (float64, error) {
	limits, constant := envelope.New(s, table), param.LT.Max
	lowerTo := func(lts []float64) {
		for _, lt := range lts {
			if lt != envelope.None {
				constant = min(constant, lt)
			}
		}
	}
	wished := wishedWhereMet(table, func(lut.Node) float64 { return 0 })
	for i := range wished {
		if wished[i] != envelope.None {
			wished[i] = limits.Limit(i)
		}
	}
	if lowerTo(wished); constant == param.LT.Max {
		return 0, nil
	}
	fitted, err := limits.Fit(ctx, wishedWhereMet(table, func(lut.Node) float64 { return constant }))
	lowerTo(fitted)
	return constant, err
}

// WhyUnproved says why nothing can be proved at the lightest node of a proved table that is Unmet, and what
// would help. It is nil if there is no such node.
func WhyUnproved(table *lut.Table) error {
	s, err := spec.Of(table)
	if err != nil || !table.Proved() {
		return nil
	}
	for _, node := range byLoad(table, param.Unmet) {
		point := table.Coordinates(node)
		plant, err := s.PlantAt(point)
		if err != nil {
			return err
		}
		test, err := proof.New(plant)
		if err == nil {
			_, err = test.Largest()
		}
		if err != nil {
			return s.ErrorAt(point, err)
		}
	}
	return nil
}

// proofEdgeSplits returns a finer grid of at most budget nodes, or nil. It halves the intervals in which the proof
// ends, since a table says Unmet throughout those, although a part of each could be proved.
func proofEdgeSplits(table *lut.Table, budget int) []lut.Axis {
	axes, finer := table.Meta().Axes, table.Meta().Axes
	nodes, stride := table.Len(), table.Len()
	below, above := table.ProofEnds()
	for a, axis := range axes {
		x := axis.Values
		stride /= len(x)
		for node := range table.Len() {
			i := node / stride % len(x)
			if !(below | above).Has(a) || i == len(x)-1 || table.Node(node).Proved == table.Node(node+stride).Proved {
				continue
			}
			plane := nodes / len(finer[a].Values)
			wide := axis.Def().Integer() || x[i+1]-x[i] > proofEdgeResolution*(x[len(x)-1]-x[0])
			if wide && nodes+plane <= budget && splittable(axis, i, finer[a]) {
				finer[a].Values, nodes = slices.Sorted(slices.Values(append(finer[a].Values, middle(axis, i)))), nodes+plane
			}
		}
	}
	if nodes == table.Len() {
		return nil
	}
	return finer
}

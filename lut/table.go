// Package lut holds a tuned table in memory and looks settings up in it.
// A Table is immutable and safe for concurrent use. The package uses the
// standard library only, so a gateway can link it.
package lut

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim/load"
	"github.com/ltune/ltune/sim/param"
)

// Limits of a table.
const (
	MaxAxes        = 16
	MaxBreakpoints = 65_535 // on one axis
	MaxNodes       = 10_000_000
)

// The policies that a table can be tuned for.
const (
	Threshold = "threshold"
	Defer     = "defer"
	Paced     = "paced"
)

// Axis is a parameter that varies, with its breakpoints in ascending order.
type Axis struct {
	Name   string    // of a parameter, such as "sensors" or "fast.period"
	Values []float64 // in the parameter's base unit; at least one
}

// Node is the tuned result at one grid point. Times are in ms.
type Node struct {
	LT, LE     float64      // LE is finite in a Defer table, and 0 in any other
	V, VStderr float64      // the utility, from 0 to 1, and its standard error
	UPU, UED   float64      // the mean utilities of updates and of events
	Load       float64      // offered load
	Deferred   float64      // share of events that were set aside
	Status     param.Status // how far the setting can be relied on
	// Miss is the share of updates missed in the worst group, and Late that of events not served by the
	// inflection. They are no part of the digest. A table from a release that did not measure them
	// has the share of all updates for Miss, and Unknown for Late.
	Miss, Late float64
	// Proved says that the setting can miss nothing, and nor can any that is interpolated among nodes which all
	// say so. It is no part of the digest. In a table that is Proved, New sets it wherever the status is not Unmet.
	Proved bool
}

// Unknown is the Late of a node that was stored without it.
const Unknown = -1

// WithoutShares returns a node as it reads from a file that holds neither Miss nor Late.
func (n Node) WithoutShares() Node {
	n.Miss, n.Late = param.Tidy(max(1-n.UPU, 0)), Unknown
	return n
}

// Regret is a measurement of how much V the table's answers lose, against the
// best setting, at fresh points across its range.
type Regret struct {
	Points         int     // how many were measured
	Mean, P99, Max float64 // of the loss of V at those points
	NoiseFloor     float64 // the P99 that sampling noise alone would give
	Bound          float64 // the spec's max_regret; 0 if it has none
}

// Audit is what a measurement of regret found beside it. It is no part of the digest.
type Audit struct {
	// SingleLT and SingleLE are the one setting that does best over the whole range, and
	// SingleMean, SingleP99 and SingleMax its regret: what a plant would lose without the table.
	SingleLT, SingleLE               float64
	SingleMean, SingleP99, SingleMax float64
	// With a bound on misses: the points at which some setting keeps it, and the share that the
	// table's answer misses there, as a multiple of the bound. All are 0 without a bound.
	Keepable         int
	MissP99, MissMax float64
}

// Meta is everything about a table but its nodes.
type Meta struct {
	Name   string        // for people; no part of the digest
	Policy string        // Threshold, Defer or Paced
	Axes   []Axis        // may be empty: the table then has one node
	Fixed  []param.Value // the other parameters of the plant; an optional one only away from its default
	Seed   uint64        // of all random numbers behind the nodes
	Model  int           // version of the simulator and search that computed the nodes
	Spec   string        // canonical spec, without the name, as JSON
	Regret *Regret       // nil if never measured
	Audit  *Audit        // nil if never measured
	// Recording is the file of the recorded traffic that the spec names by its digest. It is empty
	// for a plant without one, and in a table that was read from an export.
	Recording string
	// Stated names the optional parameters that the spec gives at their defaults, such as "tx_queue: 1". They change
	// no node and are no part of the digest, but a user who has stated one needs no warning about it.
	Stated []string
}

// Table maps operating points to settings.
type Table struct {
	meta   Meta
	nodes  []Node
	rulers []ruler // one for each axis
	maxLE  float64
	load   load.Plant
	stated statedSpec
	groups []string
	digest string

	margin, txQueue, scan    reading
	classes                  bool
	harderBelow, harderAbove AxisSet // see ProofEnds
}

// New checks meta and nodes and makes a table of them. Nodes are in row-major
// order: the last axis varies fastest. The table takes over the nodes slice.
//
// No setting is better than another at an infeasible node, so New gives each
// the setting of its nearest feasible neighbours; interpolation beside it then
// stays near the settings that work.
func New(meta Meta, nodes []Node) (*Table, error) {
	count, err := CountNodes(meta.Axes)
	if err != nil {
		return nil, err
	}
	if len(nodes) != count {
		return nil, param.Invalidf("the axes span %d nodes, but %d are given", count, len(nodes))
	}
	if meta.Policy != Threshold && meta.Policy != Defer && meta.Policy != Paced {
		return nil, param.Invalidf("a table's policy is %s, %s or %s, not %q", Threshold, Defer, Paced, meta.Policy)
	}
	for _, fixed := range meta.Fixed {
		if _, err := checkValues(fixed.Name, fixed.Value); err != nil {
			return nil, err
		}
	}
	for i, n := range nodes {
		if !n.valid() {
			return nil, param.Invalidf("node %d holds an impossible value: %+v", i, n)
		}
	}
	t := &Table{meta: meta.clone(), nodes: nodes, rulers: make([]ruler, len(meta.Axes))}
	t.meta.Fixed = slices.DeleteFunc(t.meta.Fixed, param.Value.Implied)
	for a, axis := range meta.Axes {
		count /= len(axis.Values)
		t.rulers[a] = newRuler(axis.Values, count)
	}
	t.stated, t.groups = readStated(meta.Spec), groupNames(meta)
	t.load = t.loadInputs()
	t.margin, t.txQueue, t.scan = t.reading(param.Margin), t.reading(param.TxQueue), t.reading(param.Scan)
	t.classes = hasClasses(meta)
	t.findProofEnds()
	if t.MaxMiss() == 0 && !t.Proved() { // under a bound each node's own setting matters, however low its V
		t.fillInfeasible()
	}
	for i, n := range nodes {
		t.maxLE = max(t.maxLE, n.LE)
		if t.Proved() {
			nodes[i].Proved = n.Status != param.Unmet
		}
	}
	t.digest = t.computeDigest()
	return t, nil
}

// CountNodes checks the axes and returns the number of nodes that they span.
func CountNodes(axes []Axis) (int, error) {
	if len(axes) > MaxAxes {
		return 0, param.Invalidf("%d axes are more than the limit of %d; fix some parameters", len(axes), MaxAxes)
	}
	count := 1.0
	for a, axis := range axes {
		if slices.ContainsFunc(axes[:a], func(other Axis) bool { return other.Name == axis.Name }) {
			return 0, param.Invalidf("axis %s is given twice; remove one", axis.Name)
		}
		if err := axis.check(); err != nil {
			return 0, err
		}
		count *= float64(len(axis.Values))
	}
	if count > MaxNodes {
		return 0, param.Invalidf("the axes span %.0f nodes, more than the limit of %d; use fewer breakpoints", count, MaxNodes)
	}
	return int(count), nil
}

func (a Axis) check() error {
	if len(a.Values) == 0 || len(a.Values) > MaxBreakpoints {
		return param.Invalidf("axis %s has %d breakpoints; give it from 1 to %d", a.Name, len(a.Values), MaxBreakpoints)
	}
	def, err := checkValues(a.Name, a.Values...)
	if err != nil {
		return err
	}
	if !def.Numeric() {
		return param.Invalidf("%s is not a number, so it cannot be an axis; build a table for each value", a.Name)
	}
	for i := 1; i < len(a.Values); i++ {
		if a.Values[i] <= a.Values[i-1] {
			return param.Invalidf("axis %s: breakpoint %g follows %g; they must ascend", a.Name, a.Values[i], a.Values[i-1])
		}
	}
	return nil
}

func checkValues(name string, values ...float64) (param.Def, error) {
	def, err := param.Find(name)
	if err != nil {
		return def, err
	}
	if def.Name != name {
		return def, param.Invalidf("parameter %q must be written %q", name, def.Name)
	}
	for _, v := range values {
		if err := def.Check(v); err != nil {
			return def, err
		}
	}
	return def, nil
}

func (n Node) numbers() [8]float64 {
	return [...]float64{n.LT, n.LE, n.V, n.VStderr, n.UPU, n.UED, n.Load, n.Deferred}
}

func (n Node) valid() bool {
	for _, v := range n.numbers() {
		if !(v >= 0) || math.IsInf(v, 1) {
			return false
		}
	}
	return n.Status <= param.Unmeasured && n.Miss >= 0 && n.Miss <= 1 && (n.Late >= 0 && n.Late <= 1 || n.Late == Unknown)
}

func (m Meta) clone() Meta {
	m.Axes, m.Fixed, m.Stated = slices.Clone(m.Axes), slices.Clone(m.Fixed), slices.Clone(m.Stated)
	for a := range m.Axes {
		m.Axes[a].Values = slices.Clone(m.Axes[a].Values)
	}
	if m.Regret != nil {
		m.Regret = new(*m.Regret)
	}
	if m.Audit != nil {
		m.Audit = new(*m.Audit)
	}
	return m
}

// Meta returns a copy of the table's description.
func (t *Table) Meta() Meta { return t.meta.clone() }

// Name returns the table's name.
func (t *Table) Name() string { return t.meta.Name }

// Policy returns Threshold, Defer or Paced.
func (t *Table) Policy() string { return t.meta.Policy }

// Len returns the number of nodes.
func (t *Table) Len() int { return len(t.nodes) }

// Node returns node i, from 0 to Len()-1.
func (t *Table) Node(i int) Node { return t.nodes[i] }

// Nodes returns a copy of all nodes, in row-major order.
func (t *Table) Nodes() []Node { return slices.Clone(t.nodes) }

// Coordinates returns the point of node i, one value for each axis.
func (t *Table) Coordinates(i int) []float64 { return Coordinates(t.meta.Axes, i) }

// Coordinates returns the point of node i in the grid that axes span.
func Coordinates(axes []Axis, i int) []float64 {
	point := make([]float64, len(axes))
	for a, axis := range slices.Backward(axes) {
		point[a] = axis.Values[i%len(axis.Values)]
		i /= len(axis.Values)
	}
	return point
}

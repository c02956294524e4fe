package export

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// After its settings, a grid says two things of missed updates. Its bound part holds
// max_miss and a bit for each unmet node; templates/unmet.h reads that. In a bin file a
// coarse map of the missed share follows, which the estimator holds the real misses
// against; templates/misses.bin.h reads that. The first release's readers skip the map.
const (
	boundBytes = 4
	missBits   = 4 // a code c stands for a share of 2^-c
	// Up to this many nodes, each has a code. Beyond, blocks of nodes share their worst,
	// so that the map adds at most a fifteenth to the 12 bits of a node's l_t.
	ownMissCodes  = 400
	nodesPerBlock = 5
	maxShift      = 15
)

func unmet(n lut.Node) bool { return n.Status == param.Unmet }

// bounded reports whether the table has a bound on misses, which may be 0.
func bounded(t *lut.Table) bool { return t.Proved() || boundOf(t) > 0 }

// boundOf returns max_miss, or 0 for none. A table that a program made may have unmet
// nodes and no spec; it gets the loosest bound.
func boundOf(t *lut.Table) float64 {
	for i := 0; t.MaxMiss() == 0 && !t.Proved() && i < t.Len(); i++ {
		if unmet(t.Node(i)) {
			return param.MaxMiss.Max
		}
	}
	return t.MaxMiss()
}

// unmetBits has a bit for each node; it is nil for a table without a bound.
func unmetBits(t *lut.Table) []byte {
	if !bounded(t) {
		return nil
	}
	codes := make([]uint64, t.Len())
	for i := range codes {
		if unmet(t.Node(i)) {
			codes[i] = 1
		}
	}
	return appendCodes(nil, codes, 1)
}

func appendBound(grid []byte, t *lut.Table) []byte {
	return append(binary.LittleEndian.AppendUint32(grid, math.Float32bits(float32(boundOf(t)))), unmetBits(t)...)
}

// Bounded reports whether the grid has a bound part.
func (s integerSource) Bounded() bool {
	g, err := openGrid(s.Grid)
	return err == nil && len(g.tail()) > 0
}

// blocks cuts each axis into runs of 2^shift breakpoints.
type blocks struct {
	*shape
	shifts []uint8
}

func (b blocks) along(a int) int { return (len(b.axes[a].Values)-1)>>b.shifts[a] + 1 }

func (b blocks) of(node int) (block int) {
	for a := range b.axes {
		block = block*b.along(a) + b.position(node, a)>>b.shifts[a]
	}
	return block
}

func appendMissMap(grid []byte, t *lut.Table) []byte {
	b, last := blocks{new(shapeOf(t)), make([]uint8, len(t.Meta().Axes))}, t.Len()-1
	for b.of(last) >= max(ownMissCodes, t.Len()/nodesPerBlock) {
		finest := 0
		for a := range b.axes {
			if b.along(a) > b.along(finest) {
				finest = a
			}
		}
		b.shifts[finest]++
	}
	codes := slices.Repeat([]uint64{1<<missBits - 1}, b.of(last)+1)
	for node := range t.Len() {
		// The nearest power of two, by ratio.
		if fraction, exponent := math.Frexp(t.Node(node).Miss * math.Sqrt2); fraction > 0 {
			codes[b.of(node)] = min(codes[b.of(node)], uint64(max(1-exponent, 0)))
		}
	}
	return appendCodes(append(grid, b.shifts...), codes, missBits)
}

// tail returns what follows the settings, which must have been checked.
func (g *gridReader) tail() []byte {
	nodes := 1
	for _, record := range g.records {
		nodes *= int(record.Count)
	}
	return g.data[int(g.LEAt)+packedSize(nodes, g.LEBits):]
}

// readBound marks the unmet nodes, puts max_miss into the spec, and returns the rest of the tail.
// The spec of a proved table must have its max_miss already, since 0 in the file also stands for none.
func readBound(tail []byte, nodes []lut.Node, spec *binSpec) (rest []byte, err error) {
	if len(tail) < boundBytes {
		return nil, damagedBin("its bound on misses is cut short")
	}
	bound, tail := binary.LittleEndian.Uint32(tail), tail[boundBytes:]
	if bound == 0 && spec.MaxMiss == nil {
		return tail, nil
	}
	bits, err := unpack(tail, len(nodes), 1)
	if err != nil {
		return nil, err
	}
	for i, bit := range bits {
		if bit != 0 {
			nodes[i].Status = param.Unmet
		}
	}
	spec.MaxMiss = new(widen(math.Float32frombits(bound)))
	return tail[packedSize(len(nodes), 1):], param.MaxMiss.Check(*spec.MaxMiss)
}

// readMissMap sets each node's Miss. Without a map that is 1, which no real misses exceed.
func readMissMap(tail []byte, s *shape, nodes []lut.Node) error {
	if len(tail) == 0 {
		for i := range nodes {
			nodes[i].Miss = 1
		}
		return nil
	}
	if len(tail) < len(s.axes) || slices.ContainsFunc(tail[:len(s.axes)], func(shift uint8) bool { return shift > maxShift }) {
		return damagedBin("its map of misses is impossible")
	}
	b := blocks{s, tail[:len(s.axes)]}
	codes, err := unpack(tail[len(s.axes):], b.of(len(nodes)-1)+1, missBits)
	if err != nil {
		return err
	}
	for i := range nodes {
		nodes[i].Miss = math.Ldexp(1, -int(codes[b.of(i)]))
	}
	return nil
}

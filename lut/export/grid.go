package export

import (
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// A grid is a table's breakpoints and settings as packed integers. It is the
// body of a bin file and the data of the integer C export; templates/grid.h
// looks up in it, and docs/export.md gives the layout.
const (
	// A setting is stored in steps of a basis. For l_t that is its own node's
	// deadline, so the error is one share of it however widely that varies.
	stepsPerBasis  = 4000
	minSettingBits = 12
	maxCodeBits    = 63
	noDeadlineAxis = 255
	timeDecimals   = 6  // ms as ns, and every unit but a rate's in millionths
	rateDecimals   = 12 // 1/ms as nHz
	nsPerMs        = 1e6
	resultRounding = 0.55 / nsPerMs // to whole ns, and the truncations before it
)

type gridHeader struct {
	Axes, DeadlineAxis uint8
	LTBits, LEBits     uint8  // LEBits is 0 unless the policy is defer
	LTAt, LEAt         uint32 // offsets from the start of the grid
	DeadlineNs         uint64 // 0 if the deadline is an axis
	LEBasisNs          uint64
	SafeLENs           uint64
}

// gridAxis gives breakpoint i as First + Step × code i. Even spacing needs no
// codes: with Bits 0, code i is i.
type gridAxis struct {
	First, Step    uint64
	CodesAt        uint32
	Count          uint16
	Bits, Decimals uint8
}

const gridRemedy = "spread the breakpoints, or export as floating-point c or as st"

func decimalsOf(unit param.Unit) int {
	if unit == param.Rate {
		return rateDecimals
	}
	return timeDecimals
}

// packedGrid is a table as a grid, with the error of that.
type packedGrid struct {
	data     []byte
	guardNs  uint64 // see quantiser.guardNs; 0 unless the table is proved
	accuracy Accuracy
}

func encodeGrid(t *lut.Table) (grid packedGrid, err error) {
	s, err := settingsOf(t)
	if err != nil {
		return grid, err
	}
	scales, breakpoints := make([]float64, len(s.axes)), make([][]uint64, len(s.axes))
	for a, axis := range s.axes {
		scales[a] = math.Pow10(decimalsOf(axis.Def().Unit))
		if breakpoints[a], err = wholeBreakpoints(axis, scales[a]); err != nil {
			return grid, err
		}
	}
	deadlinesNs := []uint64{toNs(s.deadlines[0])}
	if s.deadlineAxis >= 0 {
		deadlinesNs = breakpoints[s.deadlineAxis]
	}
	q := quantiser{s, scales, breakpoints, deadlinesNs, leBasisNs(s.le, deadlinesNs[0])}
	if s.proved {
		grid.guardNs = q.guardNs()
	}
	grid.accuracy, err = s.accuracy(rounding{
		lt: codingError(q.ltCode, grid.guardNs), le: codingError(q.leCode, 0), shift: q.shift, remedy: gridRemedy,
	})
	if err != nil {
		return grid, err
	}
	grid.data, err = q.pack()
	if s.unmet != nil {
		grid.data = appendBound(grid.data, t)
	}
	return grid, err
}

func toNs(ms float64) uint64 { return uint64(math.Round(ms * nsPerMs)) }

// wholeBreakpoints rounds the ends outward, so that no point of the table reads as clamped.
func wholeBreakpoints(axis lut.Axis, scale float64) ([]uint64, error) {
	whole, last := make([]uint64, len(axis.Values)), len(axis.Values)-1
	for i, v := range axis.Values {
		rounded := math.Round(v * scale)
		switch {
		case i == 0 && last > 0 && rounded/scale > v:
			rounded--
		case i == last && last > 0 && rounded/scale < v:
			rounded++
		}
		whole[i] = uint64(rounded)
		if i > 0 && whole[i] <= whole[i-1] {
			return nil, tooClose(axis, i, gridRemedy)
		}
	}
	return whole, nil
}

type quantiser struct {
	*settings
	scales      []float64 // integer units in each axis' base unit
	breakpoints [][]uint64
	deadlinesNs []uint64
	leBasisNs   uint64
}

// leBasisNs is the shortest deadline, or less if an l_e is shorter: events have
// a time scale of their own, and must not be rounded to a long deadline's.
func leBasisNs(le []float64, basis uint64) uint64 {
	for _, v := range le {
		for v > 0 && basis >= 10 && toNs(v) < basis {
			basis /= 10
		}
	}
	return basis
}

// A coder returns a node's setting in steps, and the step in ms.
type coder func(v, deadline float64) (code uint64, step float64)

func stepOf(basisNs uint64) float64 { return float64(basisNs) / (nsPerMs * stepsPerBasis) }

// ltCode rounds down, since a tuned l_t may lie at the edge of a cliff.
func (q quantiser) ltCode(v, deadline float64) (code uint64, step float64) {
	const hair = 1e-7 // of a step: the division may fall just short of a whole number
	i, _ := slices.BinarySearch(q.deadlines, deadline)
	step = stepOf(q.deadlinesNs[i])
	code = uint64(v/step + hair)
	if v <= deadline {
		code = min(code, stepsPerBasis)
	}
	return code, step
}

func (q quantiser) leCode(v, _ float64) (code uint64, step float64) {
	step = stepOf(q.leBasisNs)
	return uint64(math.Round(v / step)), step
}

func codingError(encode coder, guardNs uint64) valueError {
	return func(v, deadline float64) float64 {
		code, step := encode(v, deadline)
		// The outer conversion forbids a fused multiply-add, which would differ between processors.
		return math.Abs(float64(float64(code)*step)-v) + resultRounding + float64(guardNs)/nsPerMs
	}
}

func (q quantiser) shift(a, i int) float64 {
	return math.Abs(float64(q.breakpoints[a][i])/q.scales[a] - q.axes[a].Values[i])
}

func (q quantiser) codes(values []float64, encode coder) (codes []uint64, width uint8) {
	if values == nil {
		return nil, 0
	}
	codes = make([]uint64, len(values))
	for node, v := range values {
		codes[node], _ = encode(v, q.deadlineAt(node))
	}
	return codes, max(minSettingBits, widthOf(codes))
}

func (q quantiser) pack() ([]byte, error) {
	header := gridHeader{Axes: uint8(len(q.axes)), DeadlineAxis: uint8(q.deadlineAxis)}
	if q.deadlineAxis < 0 {
		header.DeadlineAxis, header.DeadlineNs = noDeadlineAxis, q.deadlinesNs[0]
	}
	records := make([]gridAxis, len(q.axes))
	grid := make([]byte, binary.Size(header)+binary.Size(records))
	for a, axis := range q.axes {
		record, codes := packAxis(q.breakpoints[a])
		record.CodesAt, record.Decimals = uint32(len(grid)), uint8(decimalsOf(axis.Def().Unit))
		records[a], grid = record, appendCodes(grid, codes, record.Bits)
	}
	lt, ltBits := q.codes(q.lt, q.ltCode)
	header.LTAt, header.LTBits = uint32(len(grid)), ltBits
	grid = appendCodes(grid, lt, ltBits)
	le, leBits := q.codes(q.le, q.leCode)
	header.LEAt, header.LEBits = uint32(len(grid)), leBits
	grid = appendCodes(grid, le, leBits)
	if le != nil {
		header.LEBasisNs, header.SafeLENs = q.leBasisNs, toNs(slices.Max(q.le))
	}
	n, err := binary.Encode(grid, binary.LittleEndian, header)
	if err == nil {
		_, err = binary.Encode(grid[n:], binary.LittleEndian, records)
	}
	return grid, err
}

func packAxis(breakpoints []uint64) (gridAxis, []uint64) {
	record := gridAxis{First: breakpoints[0], Count: uint16(len(breakpoints))}
	for _, b := range breakpoints {
		record.Step = gcd(record.Step, b-record.First)
	}
	last := len(breakpoints) - 1
	if record.First+record.Step*uint64(last) == breakpoints[last] {
		return record, nil
	}
	codes := make([]uint64, len(breakpoints))
	for i, b := range breakpoints {
		codes[i] = (b - record.First) / record.Step
	}
	record.Bits = widthOf(codes)
	return record, codes
}

func gcd(a, b uint64) uint64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

func widthOf(codes []uint64) uint8 { return uint8(bits.Len64(slices.Max(codes))) }

func packedSize(count int, width uint8) int { return int((int64(count)*int64(width) + 7) / 8) }

// appendCodes packs width bits of each code, least significant first.
func appendCodes(dst []byte, codes []uint64, width uint8) []byte {
	at := 8 * len(dst)
	dst = append(dst, make([]byte, packedSize(len(codes), width))...)
	for _, code := range codes {
		for b := range width {
			dst[at/8] |= byte(code>>b&1) << (at % 8)
			at++
		}
	}
	return dst
}

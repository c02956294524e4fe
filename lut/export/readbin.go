package export

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"hash/crc32"
	"math"
	"strconv"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// BinFile is the content of a bin export.
type BinFile struct {
	// Table has the name, policy, axes, fixed parameters, regret, bound and rounded settings.
	// In its answers, Status is Unmet or OK, Miss is rough (1 if the file does not say),
	// and V says nothing (it is param.MinFeasibleV). Its streams are named by number, and its own digest is of no use.
	// In a proved table the guard against rounding comes off each node, since a Table cannot take it off each
	// answer. So beside a node whose l_t is 0, an answer may lie above the exported table's by less than that guard.
	Table *lut.Table
	// Digest is that of the table which was exported.
	Digest string
	// Accuracy bounds the difference from that table.
	Accuracy Accuracy
}

// ReadBin checks and decodes a bin export. Bytes after its end, as in a flash
// partition, are ignored. Errors match param.ErrInvalid.
func ReadBin(data []byte) (BinFile, error) {
	header, body, err := openBin(data)
	if err != nil {
		return BinFile{}, err
	}
	g, err := openGrid(body[binary.Size(header):header.TextAt])
	if err != nil {
		return BinFile{}, err
	}
	meta, err := g.meta(string(body[header.TextAt:]), int(header.FixedCount))
	if err != nil {
		return BinFile{}, err
	}
	if r := header.Regret; header.RegretPoints > 0 {
		meta.Regret = &lut.Regret{
			Points: int(header.RegretPoints),
			Mean:   widen(r[0]), P99: widen(r[1]), Max: widen(r[2]), NoiseFloor: widen(r[3]), Bound: widen(r[4]),
		}
	}
	s := g.shape(meta.Axes)
	nodes, err := g.nodes(&s)
	if err != nil {
		return BinFile{}, err
	}
	if err := readTail(g.tail(), header.Version, &s, &meta, nodes); err != nil {
		return BinFile{}, err
	}
	t, err := lut.New(meta, nodes)
	if err != nil {
		return BinFile{}, err
	}
	return BinFile{t, hex.EncodeToString(header.Digest[:]), Accuracy{widen(header.LTError), widen(header.LEError)}}, nil
}

// readTail reads what follows the settings into the parts of the table.
func readTail(tail []byte, version uint16, s *shape, meta *lut.Meta, nodes []lut.Node) (err error) {
	var spec binSpec
	if version >= traitsBinVersion {
		tail, err = readTraits(tail, meta, nodes, &spec)
	} else {
		meta.Model = int(version) // see lut.Meta.DeadlineIsInflection: such files know no classes of events
	}
	if err == nil && version >= boundBinVersion {
		tail, err = readBound(tail, nodes, &spec)
	}
	if err != nil {
		return err
	}
	text, err := json.Marshal(spec)
	if err != nil {
		return err
	}
	meta.Spec = string(text)
	return readMissMap(tail, s, nodes)
}

// widen gives 0.002 for the float32 nearest to it, not 0.0020000000949949026.
func widen(v float32) float64 {
	wide, _ := strconv.ParseFloat(strconv.FormatFloat(float64(v), 'g', -1, 32), 64) // reads back whatever was formatted
	return wide
}

func damagedBin(problem string) error {
	return param.Invalidf("the bin export is damaged: %s; copy or export it again", problem)
}

// openBin checks the frame, and returns the header and all that the CRC covers.
func openBin(data []byte) (header binHeader, body []byte, err error) {
	if !bytes.HasPrefix(data, []byte(binMagic)) {
		return header, nil, param.Invalidf("this is not a bin export; export the table in the format bin")
	}
	headerSize, err := binary.Decode(data, binary.LittleEndian, &header)
	switch {
	case err != nil:
		return header, nil, damagedBin("it is cut short")
	case header.Version < firstBinVersion || header.Version > traitsBinVersion:
		return header, nil, param.Invalidf("the bin export has version %d, but this reader takes versions up to %d; use the ltune that wrote it", header.Version, traitsBinVersion)
	case int64(header.Size) > int64(len(data)):
		return header, nil, damagedBin("it is cut short")
	case int(header.Size) < headerSize+crc32.Size:
		return header, nil, damagedBin("its size is impossible")
	}
	body = data[:header.Size-crc32.Size]
	if crc32.ChecksumIEEE(body) != binary.LittleEndian.Uint32(data[len(body):]) {
		return header, nil, damagedBin("its CRC does not match")
	}
	if header.TextAt < uint32(headerSize) || header.TextAt >= uint32(len(body)) {
		return header, nil, damagedBin("its text lies outside it")
	}
	return header, body, nil
}

type gridReader struct {
	gridHeader
	records []gridAxis
	data    []byte
}

func openGrid(data []byte) (*gridReader, error) {
	g := &gridReader{data: data}
	n, err := binary.Decode(data, binary.LittleEndian, &g.gridHeader)
	if err == nil {
		g.records = make([]gridAxis, g.Axes)
		_, err = binary.Decode(data[n:], binary.LittleEndian, g.records)
	}
	switch {
	case err != nil:
		return nil, damagedBin("its grid is cut short")
	case g.Axes > lut.MaxAxes || g.DeadlineAxis != noDeadlineAxis && g.DeadlineAxis >= g.Axes:
		return nil, damagedBin("its axes are impossible")
	// The lower limit also keeps a small file from claiming millions of nodes.
	case g.LTBits < minSettingBits:
		return nil, damagedBin("its settings are too narrow")
	}
	return g, nil
}

func (g *gridReader) meta(text string, fixedCount int) (lut.Meta, error) {
	texts := strings.Split(text, "\x00")
	if len(texts) != 2+2*(len(g.records)+fixedCount) || texts[len(texts)-1] != "" {
		return lut.Meta{}, damagedBin("its text is incomplete")
	}
	meta := lut.Meta{Name: texts[0], Policy: lut.Threshold}
	if g.LEBits > 0 {
		meta.Policy = lut.Defer
	}
	for a, record := range g.records {
		values, err := g.breakpoints(record)
		if err != nil {
			return meta, err
		}
		meta.Axes = append(meta.Axes, lut.Axis{Name: texts[1+2*a], Values: values})
	}
	for pairs := texts[1+2*len(g.records):]; len(pairs) > 1; pairs = pairs[2:] {
		def, err := param.Find(pairs[0])
		if err != nil {
			return meta, err
		}
		value, err := def.Parse(pairs[1])
		if err != nil {
			return meta, err
		}
		meta.Fixed = append(meta.Fixed, param.Value{Name: pairs[0], Value: value})
	}
	return meta, nil
}

func (g *gridReader) breakpoints(record gridAxis) ([]float64, error) {
	if record.Decimals != timeDecimals && record.Decimals != rateDecimals {
		return nil, damagedBin("an axis has an unknown scale")
	}
	codes, err := g.codes(record.CodesAt, int(record.Count), record.Bits)
	values := make([]float64, len(codes))
	for i, code := range codes {
		if record.Bits == 0 {
			code = uint64(i)
		}
		values[i] = float64(record.First+record.Step*code) / math.Pow10(int(record.Decimals))
	}
	return values, err
}

func (g *gridReader) codes(at uint32, count int, width uint8) ([]uint64, error) {
	if int64(at) > int64(len(g.data)) {
		return nil, errArrayOutside
	}
	return unpack(g.data[at:], count, width)
}

var errArrayOutside = damagedBin("an array lies outside its grid")

func unpack(packed []byte, count int, width uint8) ([]uint64, error) {
	if width > maxCodeBits || packedSize(count, width) > len(packed) {
		return nil, errArrayOutside
	}
	codes, bit := make([]uint64, count), 0
	for i := range codes {
		for b := range width {
			codes[i] |= uint64(packed[bit/8]>>(bit%8)&1) << b
			bit++
		}
	}
	return codes, nil
}

func (g *gridReader) shape(axes []lut.Axis) shape {
	deadlineAxis := int(g.DeadlineAxis)
	if deadlineAxis == noDeadlineAxis {
		deadlineAxis = -1
	}
	return newShape(axes, deadlineAxis, float64(g.DeadlineNs)/nsPerMs)
}

func (g *gridReader) nodes(s *shape) ([]lut.Node, error) {
	count, err := lut.CountNodes(s.axes)
	if err != nil {
		return nil, err
	}
	lt, err := g.codes(g.LTAt, count, g.LTBits)
	if err != nil {
		return nil, err
	}
	le, err := g.codes(g.LEAt, count, g.LEBits)
	if err != nil {
		return nil, err
	}
	nodes := make([]lut.Node, count)
	for i := range nodes {
		nodes[i] = lut.Node{LT: fromSteps(lt[i], s.deadlineAt(i)), LE: fromSteps(le[i], float64(g.LEBasisNs)/nsPerMs), V: param.MinFeasibleV, Late: lut.Unknown}
	}
	return nodes, nil
}

func fromSteps(code uint64, basis float64) float64 {
	if code == stepsPerBasis {
		return basis // the product below may round to just above it
	}
	return float64(code) * basis / stepsPerBasis
}

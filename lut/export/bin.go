package export

import (
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"io"
	"math"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// A bin file is a header, a grid, text and a CRC; docs/export.md gives the layout.
const binMagic = "LTUN"

// A file has the lowest version that holds it, so that older devices take what they can run rightly.
const (
	firstBinVersion  = 1
	boundBinVersion  = 2 // adds the bound on misses
	traitsBinVersion = 3 // adds binTraits
)

// binGrid adds to a grid what only a bin file holds.
func binGrid(t *lut.Table, packed packedGrid, version uint16) ([]byte, error) {
	grid := packed.data
	if version >= boundBinVersion && !bounded(t) { // else the grid has that part already
		grid = appendBound(grid, t)
	}
	grid = appendMissMap(grid, t)
	if version >= traitsBinVersion {
		return appendTraits(grid, t, packed.guardNs)
	}
	return grid, nil
}

type binHeader struct {
	Magic        [4]byte
	Version      uint16
	FixedCount   uint16
	Size         uint32 // of the whole file
	TextAt       uint32
	Digest       [32]byte
	RegretPoints uint32     // 0 if regret was never measured
	Regret       [5]float32 // mean, p99, max, noise floor, bound
	LTError      float32
	LEError      float32
}

func prepareBin(t *lut.Table) (document, error) {
	meta := t.Meta()
	meta.Fixed = fixedInForce(t)
	if strings.ContainsRune(meta.Name, 0) {
		return document{}, param.Invalidf("the table's name %q holds a NUL character; rename it", meta.Name)
	}
	if len(meta.Fixed) > math.MaxUint16 {
		return document{}, param.Invalidf("%d fixed parameters are more than the %d that a bin file holds; use fewer groups", len(meta.Fixed), math.MaxUint16)
	}
	packed, err := encodeGrid(t)
	if err != nil {
		return document{}, err
	}
	header := binHeader{
		Magic: [4]byte([]byte(binMagic)), Version: uint16(t.Version()), FixedCount: uint16(len(meta.Fixed)),
		LTError: float32(packed.accuracy.LT), LEError: float32(packed.accuracy.LE),
	}
	grid, err := binGrid(t, packed, header.Version)
	if err != nil {
		return document{}, err
	}
	if _, err := hex.Decode(header.Digest[:], []byte(t.Digest())); err != nil {
		return document{}, err
	}
	if r := meta.Regret; r != nil {
		header.RegretPoints = uint32(r.Points)
		header.Regret = [...]float32{float32(r.Mean), float32(r.P99), float32(r.Max), float32(r.NoiseFloor), float32(r.Bound)}
	}
	text := binText(meta)
	header.TextAt = uint32(binary.Size(header) + len(grid))
	header.Size = header.TextAt + uint32(len(text)) + crc32.Size

	file, err := binary.Append(nil, binary.LittleEndian, header)
	file = append(append(file, grid...), text...)
	file = binary.LittleEndian.AppendUint32(file, crc32.ChecksumIEEE(file))
	return document{Footprint: Footprint{len(file), packed.accuracy}, write: func(w io.Writer) error {
		_, err := w.Write(file)
		return err
	}}, err
}

func binText(meta lut.Meta) string {
	texts := []string{meta.Name}
	for _, axis := range meta.Axes {
		texts = append(texts, axis.Name, axis.Def().Unit.String())
	}
	for _, fixed := range meta.Fixed {
		texts = append(texts, fixed.Name, defOf(fixed).Format(fixed.Value))
	}
	return strings.Join(texts, "\x00") + "\x00"
}

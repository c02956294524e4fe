package modbus

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// The test with real clients is TestModbusClientsAcrossReplacements in cmd/ltune.

const plc = "127.0.0.2:1000"

var (
	sensors = lut.Axis{Name: "sensors", Values: []float64{10, 40, 80}}
	edRate  = lut.Axis{Name: "ed_rate", Values: []float64{1.0 / 86_400_000, 0.008}}
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newTable has l_t = shift + the sum of the coordinates, l_e = 64, V = 0.5 and miss = 0.25.
func newTable(t *testing.T, shift float64, axes ...lut.Axis) *Table {
	count, err := lut.CountNodes(axes)
	must(t, err)
	nodes := make([]lut.Node, count)
	for i := range nodes {
		nodes[i] = lut.Node{LT: shift, LE: 64, V: 0.5, Miss: 0.25}
		for _, v := range lut.Coordinates(axes, i) {
			nodes[i].LT += v
		}
	}
	table, err := lut.New(lut.Meta{Policy: lut.Defer, Axes: axes}, nodes)
	must(t, err)
	return NewTable(axes, table.Lookup)
}

// rig is a handler whose units 1 and 2 have the axes sensors and ed_rate.
type rig struct {
	*handler
	t      *testing.T
	tables map[uint8]*Table
	logged bytes.Buffer
}

func newRig(t *testing.T) *rig {
	var config Config
	r := &rig{t: t, tables: map[uint8]*Table{1: newTable(t, 0, sensors, edRate), 2: newTable(t, 100, sensors, edRate)}}
	config.Table, config.Count = func(unit uint8) *Table { return r.tables[unit] }, func(Result) {}
	config.Log = slog.New(slog.NewTextHandler(&r.logged, nil))
	r.handler = newHandler(config)
	return r
}

func (e exception) Error() string { return fmt.Sprintf("exception %d", uint8(e)) }

func frameOf(unit uint8, pdu []byte) []byte {
	return append([]byte{0xab, 0xcd, 0, 0, 0, byte(1 + len(pdu)), unit}, pdu...)
}

// ask returns the reply without its header, and its exception, if any.
func (r *rig) ask(client string, unit uint8, pdu []byte) ([]byte, error) {
	r.t.Helper()
	frame := r.answer(netip.MustParseAddrPort(client).Addr(), frameOf(unit, pdu))
	if pdu = frame[headerBytes:]; !bytes.Equal(frame, frameOf(unit, pdu)) {
		r.t.Fatalf("the reply %x has a wrong header", frame)
	}
	if pdu[0] >= exceptionFlag {
		return pdu, exception(pdu[1])
	}
	return pdu, nil
}

func appendWords(data []byte, words ...uint16) []byte {
	for _, word := range words {
		data = binary.BigEndian.AppendUint16(data, word)
	}
	return data
}

func (r *rig) writeWords(client string, unit uint8, first uint16, words ...uint16) error {
	pdu := append(appendWords([]byte{16}, first, uint16(len(words))), byte(2*len(words)))
	_, err := r.ask(client, unit, appendWords(pdu, words...))
	return err
}

func (r *rig) writeFloats(client string, unit uint8, first uint16, values ...float32) error {
	return r.writeWords(client, unit, first, r.Order.appendFloats(nil, values...)...)
}

func (r *rig) readWords(client string, unit uint8, first, count uint16) ([]uint16, error) {
	pdu, err := r.ask(client, unit, appendWords([]byte{4}, first, count))
	var words []uint16
	for at := 2; at < len(pdu); at += 2 {
		words = append(words, binary.BigEndian.Uint16(pdu[at:]))
	}
	return words, err
}

func (r *rig) wantWords(first uint16, want ...uint16) {
	r.t.Helper()
	if got, err := r.readWords(plc, 1, first, uint16(len(want))); err != nil || !slices.Equal(got, want) {
		r.t.Errorf("from %d: %04x with error %v, want %04x", first, got, err, want)
	}
}

func (r *rig) wantLT(client string, unit uint8, want float32) {
	r.t.Helper()
	words, err := r.readWords(client, unit, 100, 2)
	must(r.t, err)
	if got := r.Order.float(words[0], words[1]); math.Abs(float64(got-want)) > 0.01 {
		r.t.Errorf("%s, unit %d: l_t is %g, want %g", client, unit, got, want)
	}
}

func (r *rig) wantException(client string, unit uint8, want exception) {
	r.t.Helper()
	if words, err := r.readWords(client, unit, 100, 2); !errors.Is(err, want) {
		r.t.Errorf("%s, unit %d: %04x with error %v, want %v", client, unit, words, err, want)
	}
}

func TestTheRegistersWordForWord(t *testing.T) {
	// As float32, 45 is 42340000, 48 is 42400000, 64 is 42800000, 0.5 is 3f000000 and 0.25 is 3e800000.
	r := newRig(t)
	r.tables[1] = newTable(t, 3, sensors)
	must(t, r.writeWords(plc, 1, 0, 0x4234, 0))
	r.wantWords(100, 0x4240, 0, 0x4280, 0, 0x3f00, 0, 0x3e80, 0, 0, 0, 0x4234, 0)
	r.wantWords(0, 0x4234, 0)

	r.Order = LowFirst
	must(t, r.writeWords(plc, 1, 0, 0, 0x4234))
	r.wantWords(100, 0, 0x4240, 0, 0x4280, 0, 0x3f00, 0, 0x3e80, 0, 0, 0, 0x4234)

	r.tables[1] = newTable(t, 48)
	r.wantWords(100, 0, 0x4240) // a table without axes needs no point
}

func TestTheNumbersOfTheStatuses(t *testing.T) {
	r := newRig(t)
	for number, status := range []param.Status{param.OK, param.Overloaded, param.Infeasible, param.Unmet, param.Unmeasured} {
		r.tables[1] = NewTable(nil, func([]float64) lut.Answer { return lut.Answer{Status: status} })
		r.wantWords(108, uint16(number))
	}
}

func TestAProvedAnswerSaysSoAndIsRoundedDown(t *testing.T) {
	// 0.1 lies between the float32s 3dcccccc and 3dcccccd, and nearer to the second.
	r := newRig(t)
	r.tables[1] = NewTable([]lut.Axis{sensors}, func(p []float64) lut.Answer { return lut.Answer{LT: 0.1, Proved: p[0] < 50} })
	must(t, r.writeFloats(plc, 1, 0, 45))
	r.wantWords(100, 0x3dcc, 0xcccc, 0, 0, 0, 0, 0, 0, 0, 0, 0x4234, 0, 1)
	must(t, r.writeFloats(plc, 1, 0, 64))
	r.wantWords(100, 0x3dcc, 0xcccd, 0, 0, 0, 0, 0, 0, 0, 0, 0x4280, 0, 0)
}

func TestOnlyPointsBeyondAnEdgeAreClamped(t *testing.T) {
	r := newRig(t)
	low, high := float32(edRate.Values[0]), float32(edRate.Values[1])
	for point, bits := range map[[2]float32]uint16{
		{10, low}: 0, {80, high}: 0, {45.5, 0.005}: 0,
		{81, high}: 1, {45, math.Nextafter32(high, 1)}: 2, {45, math.Nextafter32(low, 0)}: 2, {0, 0}: 3,
	} {
		must(t, r.writeFloats(plc, 1, 0, point[:]...))
		r.wantWords(109, r.Order.appendFloats([]uint16{bits}, point[:]...)...)
	}
	if got := widen(0.005, edRate.Values); got != 0.005 {
		t.Errorf("0.005 is looked up as %g", got)
	}
}

func TestAPointBelongsToItsAddressAndUnit(t *testing.T) {
	r := newRig(t)
	must(t, r.writeFloats(plc, 1, 0, 45, 0.005))
	r.wantLT("127.0.0.2:2000", 1, 45)
	r.wantException(plc, 2, deviceFailure)
	r.wantException("127.0.0.3:1000", 1, deviceFailure)
	if words, err := r.readWords("127.0.0.3:1000", 1, 0, 4); err == nil {
		t.Errorf("another client reads the point as %04x", words)
	}
	must(t, r.writeFloats("127.0.0.3:1000", 1, 0, 20, 0.005))
	must(t, r.writeFloats(plc, 2, 0, 30, 0.005))
	r.wantLT(plc, 1, 45)
	r.wantLT(plc, 2, 130)
	for _, unit := range []uint8{0, 3, 255} {
		r.wantException(plc, unit, pathUnavailable)
	}
}

func TestAPointMayComeAxisByAxis(t *testing.T) {
	r := newRig(t)
	must(t, r.writeFloats(plc, 1, 2, 0.005))
	r.wantException(plc, 1, deviceFailure)
	must(t, r.writeFloats(plc, 1, 0, 45))
	r.wantLT(plc, 1, 45)
	must(t, r.writeFloats(plc, 1, 0, 50))
	r.wantLT(plc, 1, 50)
}

func TestARefusedWriteLeavesNoStaleAnswer(t *testing.T) {
	r := newRig(t)
	for name, c := range map[string]struct {
		first uint16
		words []uint16
		want  exception
	}{
		"NaN":             {0, []uint16{0x4234, 0, 0x7fc0, 0}, illegalValue},
		"infinity":        {0, []uint16{0x7f80, 0}, illegalValue},
		"-1":              {2, []uint16{0xbf80, 0}, illegalValue},
		"swapped words":   {0, []uint16{0, 0x4234}, illegalValue},
		"half a number":   {0, []uint16{0x4234}, illegalAddress},
		"counted from 1":  {1, []uint16{0x4234, 0}, illegalAddress},
		"an axis too far": {2, []uint16{0x4234, 0, 0x4234, 0}, illegalAddress},
	} {
		must(t, r.writeFloats(plc, 1, 0, 45, 0.005))
		if err := r.writeWords(plc, 1, c.first, c.words...); !errors.Is(err, c.want) {
			t.Errorf("%s: error %v, want %v", name, err, c.want)
		}
		r.wantException(plc, 1, deviceFailure)
	}
	if got := strings.Count(r.logged.String(), "check the word order"); got != 1 {
		t.Errorf("the advice on four bad values is logged %d times, want once:\n%s", got, &r.logged)
	}

	must(t, r.writeFloats(plc, 1, 0, 45, 0.005))
	if err := r.writeFloats(plc, 1, 100, 7); !errors.Is(err, illegalAddress) {
		t.Errorf("a write to l_t: error %v", err)
	}
	r.wantLT(plc, 1, 45)

	table := r.tables[1]
	r.tables[1] = nil
	if err := r.writeFloats(plc, 1, 0, 70, 0.005); !errors.Is(err, pathUnavailable) {
		t.Errorf("a write while the table is away: error %v", err)
	}
	r.tables[1] = table
	r.wantException(plc, 1, deviceFailure)
}

func TestAPointOutlastsNewValuesButNotNewAxes(t *testing.T) {
	r := newRig(t)
	const checksum = 0x7eff // the low 15 bits of the CRC-32 of "sensors,ed_rate"
	for _, axes := range [][]lut.Axis{{edRate, sensors}, {sensors}, {sensors, {Name: "pu_size", Values: []float64{5}}}} {
		r.tables[1] = newTable(t, 0, sensors, edRate)
		must(t, r.writeFloats(plc, 1, 0, 45, 0.005))
		r.tables[1] = newTable(t, 7, lut.Axis{Name: "sensors", Values: []float64{1, 99}}, edRate)
		r.wantLT(plc, 1, 52)
		r.wantWords(200, checksum)

		r.tables[1] = newTable(t, 0, axes...)
		r.wantException(plc, 1, deviceFailure)
		if words, err := r.readWords(plc, 1, 200, 1); err != nil || words[0] == checksum {
			t.Errorf("%s: the checksum is %04x, with error %v", r.tables[1].Layout(), words, err)
		}
	}
}

func TestExactlyTheMappedRegistersCanBeRead(t *testing.T) {
	r := newRig(t)
	axes := []lut.Axis{sensors}
	for len(axes) < lut.MaxAxes {
		axes = append(axes, lut.Axis{Name: fmt.Sprintf("g%d.sensors", len(axes)), Values: []float64{1}})
	}
	r.tables[2] = NewTable(axes, func([]float64) lut.Answer { return lut.Answer{} })
	for unit, table := range r.tables {
		must(t, r.writeFloats(plc, unit, 0, make([]float32, len(table.axes))...))
		mapped := map[int]bool{}
		for _, register := range table.Registers() {
			mapped[register.Address], mapped[register.Address+1] = true, register.Type == "float32"
		}
		rapid.Check(t, func(t *rapid.T) {
			count := rapid.IntRange(1, 45).Draw(t, "count")
			for first := range 260 {
				want := true
				for i := range count {
					want = want && mapped[first+i]
				}
				if words, err := r.readWords(plc, unit, uint16(first), uint16(count)); (len(words) == count) != want || (err == nil) != want {
					t.Fatalf("%d from %d: %04x with error %v", count, first, words, err)
				}
			}
		})
	}
}

func TestThePointThatWasUsedLongestAgoMakesRoom(t *testing.T) {
	r := newRig(t)
	client := func(i int) string { return fmt.Sprintf("127.1.%d.%d:1", i/256, i%256) }
	for i := range maxPoints + 1 {
		must(t, r.writeFloats(client(i), 1, 0, 45, 0.005))
		r.wantLT(client(0), 1, 45)
	}
	r.wantException(client(1), 1, deviceFailure)
	r.wantLT(client(2), 1, 45)
	if len(r.points.byOwner) != maxPoints || r.points.byUse.Len() != maxPoints {
		t.Errorf("%d and %d points are kept", len(r.points.byOwner), r.points.byUse.Len())
	}
}

func TestOnlyAllowedClientsAreAnswered(t *testing.T) {
	var allow []netip.Prefix
	for _, text := range []string{"127.0.0.2", "127.0.1.9/24", "::ffff:127.0.0.4", "fe80::/64"} {
		network, err := ParseAllowed(text)
		must(t, err)
		allow = append(allow, network)
	}
	for client, want := range map[string]bool{
		"127.0.0.2": true, "127.0.1.200": true, "127.0.0.4": true, "fe80::1%lo": true, "127.0.0.3": false, "::1": false,
	} {
		if got := (Config{Allow: allow}).allows(netip.MustParseAddr(client)); got != want {
			t.Errorf("%s is allowed: %v", client, got)
		}
	}
	for _, text := range []string{"", "plc", "127.0.0.1:502", "127.0.0.*", "127.0.0.0/33", "::ffff:127.0.0.0/120"} {
		if network, err := ParseAllowed(text); err == nil {
			t.Errorf("%q is read as %v", text, network)
		}
	}
}

package export_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

func TestBinReadsBack(t *testing.T) {
	for _, table := range fixtures(t) {
		file, err := export.ReadBin(append(written(t, table, export.Bin, export.Options{}), 0xFF, 0xFF))
		must(t, err)
		got, want := file.Table.Meta(), table.Meta()
		if file.Digest != table.Digest() || got.Name != want.Name || got.Policy != want.Policy ||
			!slices.Equal(got.Fixed, want.Fixed) || *got.Regret != *want.Regret ||
			!slices.Equal(file.Table.AxisNames(0xFFFF), table.AxisNames(0xFFFF)) {
			t.Errorf("got %+v with digest %s, want %+v with digest %s", got, file.Digest, want, table.Digest())
		}
		if stated := footprint(t, table, export.Bin, export.Options{}).Accuracy; file.Accuracy != stated {
			t.Errorf("%q: the file states an error of %+v, not %+v", table.Name(), file.Accuracy, stated)
		}
		checkAnswers(t, table, file.Accuracy, readBack(t, table, file))
		for i, node := range file.Table.Nodes() {
			if deadline := file.Table.Deadline(file.Table.Coordinates(i)); node.LT > deadline {
				t.Fatalf("%q: rounding moved l_t to %v, beyond the deadline %v", table.Name(), node.LT, deadline)
			}
		}
	}
}

// readBack gives a file's answers with the two differences that a proved lut.Table has from a device
// taken out. It may call a clamped answer proved, and its guard has no room at a node whose l_t is 0.
func readBack(t *testing.T, table *lut.Table, file export.BinFile) func([]float64) lut.Answer {
	if !table.Proved() {
		return file.Table.Lookup
	}
	const traitsBytes = 37
	data := written(t, table, export.Bin, export.Options{})
	guard := float64(binary.LittleEndian.Uint64(data[binary.LittleEndian.Uint32(data[12:])-traitsBytes:])) / 1e6
	zeros := tableOf(t, file.Table.Meta(), func(point []float64) lut.Node {
		return lut.Node{LT: truth(file.Table.Lookup(point).LT == 0)}
	})
	return func(point []float64) lut.Answer {
		answer, lt := file.Table.Lookup(point), table.Lookup(point).LT
		answer.Proved = answer.Proved && answer.Clamped == 0
		if zeros.Lookup(point).LT > 0 && answer.LT < lt+guard {
			answer.LT = min(answer.LT, lt)
		}
		return answer
	}
}

// testdata/v1.bin and v1.json stand for files in the field: they are never rewritten.
func TestVersion1StaysReadable(t *testing.T) {
	want := smallTable(t)
	data, err := os.ReadFile("testdata/v1.bin")
	must(t, err)
	file, err := export.ReadBin(data)
	must(t, err)
	if got := file.Table.Lookup([]float64{20, 0.008}); got.LT != 4 || got.LE != 16 || file.Digest != want.Digest() {
		t.Errorf("got %+v with digest %s, want l_t 4 and l_e 16 with digest %s", got, file.Digest, want.Digest())
	}
	text, err := os.Open("testdata/v1.json")
	must(t, err)
	defer text.Close()
	got, err := export.ReadJSON(text)
	must(t, err)
	if !reflect.DeepEqual(got.Meta(), want.Meta()) || got.Digest() != want.Digest() {
		t.Fatalf("got %+v, want %+v", got, want)
	}
	for i, node := range want.Nodes() {
		if got.Node(i) != node.WithoutShares() {
			t.Errorf("node %d: got %+v, want %+v", i, got.Node(i), node.WithoutShares())
		}
	}
}

func TestTwoThousandNodesFitFiveKB(t *testing.T) {
	groups := metaFor("six groups", lut.Threshold, evenAxis("sensor_scale", 1, 0.1, 40), logAxis("ed_rate_scale", 0.1, 9, 50))
	for g := range 6 {
		for _, def := range param.Group() {
			if !def.Optional {
				groups.Fixed = append(groups.Fixed, param.Value{Name: fmt.Sprintf("station_%d.%s", g, def.Name), Value: def.Default})
			}
		}
	}
	for _, meta := range []lut.Meta{
		groups,
		metaFor("one axis", lut.Threshold, evenAxis("sensors", 1, 1, 2000)),
		metaFor("deadlines", lut.Threshold, logAxis("deadline", 0.01, 1e6, 100), logAxis("ed_rate", 1e-5, 1, 20)),
	} {
		if size := len(written(t, noisyTable(t, meta), export.Bin, export.Options{})); size > 5000 {
			t.Errorf("%s: %d bytes", meta.Name, size)
		}
	}
}

// cReader returns a function that opens a file with the C reader, under the
// sanitizers, and reports whether it was accepted.
func cReader(tb testing.TB) func(*testing.T, []byte) bool {
	headers := map[string][]byte{"ltune_bin.h": written(tb, nil, export.BinReader, export.Options{})}
	cmd := exec.Command(compileC(tb, sanitized, headers, "readbin.c"))
	var stderr strings.Builder
	cmd.Stderr = &stderr
	in, err := cmd.StdinPipe()
	must(tb, err)
	out, err := cmd.StdoutPipe()
	must(tb, err)
	must(tb, cmd.Start())
	tb.Cleanup(func() {
		if err := errors.Join(in.Close(), cmd.Wait()); err != nil {
			tb.Errorf("the C reader: %v\n%s", err, &stderr)
		}
	})
	return func(t *testing.T, data []byte) bool {
		_, err := in.Write(append(binary.NativeEndian.AppendUint32(nil, uint32(len(data))), data...))
		must(t, err)
		var status [1]byte
		if _, err := io.ReadFull(out, status[:]); err != nil {
			t.Fatalf("the C reader died on %x: %v", data, err)
		}
		return status[0] == 0
	}
}

// sealed repairs the size and the CRC, so that damage reaches the checks behind them.
func sealed(data []byte) []byte {
	if len(data) < 16 {
		return data
	}
	data = slices.Clone(data[:len(data)-4])
	binary.LittleEndian.PutUint32(data[8:], uint32(len(data)+4))
	return binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
}

// readWithBoth fails if either reader crashes, or if C refuses what Go accepts.
// Go is the stricter one, since it knows each parameter's name and range.
func readWithBoth(t *testing.T, readC func(*testing.T, []byte) bool, data []byte) (inGo, inC bool) {
	file, err := export.ReadBin(data)
	inC = readC(t, data)
	if err != nil {
		if !errors.Is(err, param.ErrInvalid) {
			t.Fatalf("%v is not ErrInvalid", err)
		}
		return false, inC
	}
	if !inC {
		t.Fatalf("only Go accepts %x", data)
	}
	file.Table.Lookup(file.Table.Coordinates(file.Table.Len() - 1))
	return true, true
}

func TestBinDamage(t *testing.T) {
	readC := cReader(t)
	for _, table := range []*lut.Table{smallTable(t), secondVersionTable(t), thirdVersionTable(t)} {
		damage(t, readC, written(t, table, export.Bin, export.Options{}))
	}
}

func damage(t *testing.T, readC func(*testing.T, []byte) bool, good []byte) {
	if inGo, _ := readWithBoth(t, readC, good); !inGo {
		t.Fatal("the sound file is refused")
	}
	for size := range good {
		if inGo, inC := readWithBoth(t, readC, good[:size]); inGo || inC {
			t.Errorf("the first %d bytes are accepted", size)
		}
		readWithBoth(t, readC, sealed(good[:size]))
	}
	for bit := range 8 * len(good) {
		bad := slices.Clone(good)
		bad[bit/8] ^= 1 << (bit % 8)
		if inGo, inC := readWithBoth(t, readC, bad); inGo || inC {
			t.Errorf("a flip of bit %d is accepted", bit)
		}
		readWithBoth(t, readC, sealed(bad))
	}
}

// FuzzBin gives every input to both readers.
func FuzzBin(f *testing.F) {
	readC := cReader(f)
	for _, table := range fixtures(f) {
		if table.Len() < 100 {
			f.Add(written(f, table, export.Bin, export.Options{}))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		readWithBoth(t, readC, data)
		readWithBoth(t, readC, sealed(data))
	})
}

package store

import (
	"bytes"
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sampleTable has three nodes for each sensor count, and a different value in every field.
func sampleTable(sensors int) *lut.Table {
	meta := lut.Meta{
		Name: `line "3" </b> ü`, Policy: lut.Defer, Seed: 1<<64 - 1, Model: 1, Spec: `{"seed":1}`,
		Axes:   []lut.Axis{{Name: "sensors"}, {Name: "ed_rate", Values: []float64{0.002, 0.004, 0.1 / 3}}},
		Fixed:  []param.Value{{Name: "deadline", Value: 10}},
		Regret: &lut.Regret{Points: 400, Mean: 1e-4, P99: 2e-3, Max: 3e-3, NoiseFloor: 4e-4, Bound: 5e-3},
	}
	var nodes []lut.Node
	for i := range 3 * sensors {
		if i < sensors {
			meta.Axes[0].Values = append(meta.Axes[0].Values, float64(i+1))
		}
		x := 1 / float64(i+1)
		nodes = append(nodes, lut.Node{LT: 8 * x, LE: 16 * x, V: x / 2, VStderr: x / 4, UPU: x / 8, UED: x / 16, Load: x / 32, Deferred: x / 64, Status: param.Status(i % 2)}.WithoutShares())
	}
	return must(lut.New(meta, nodes))
}

// extendedTable has all that format 1 lacks.
func extendedTable() *lut.Table {
	meta, nodes := sampleTable(2).Meta(), sampleTable(2).Nodes()
	meta.Fixed, meta.Recording = append(meta.Fixed, param.Value{Name: "preempt"}), "\x00any bytes"
	meta.Audit = &lut.Audit{SingleLT: 1, SingleLE: 2, SingleMean: 3, SingleP99: 4, SingleMax: 5, Keepable: 6, MissP99: 7, MissMax: 8}
	for i := range nodes {
		nodes[i].Miss, nodes[i].Late, nodes[i].Status = nodes[i].V/3, nodes[i].V/5, param.Status(i%5)
	}
	return must(lut.New(meta, nodes))
}

// provedTable has all that format 2 lacks.
func provedTable() *lut.Table {
	meta := extendedTable().Meta()
	meta.Policy, meta.Spec = lut.Paced, `{"max_miss":0,"streams":{"1A0":{"key":416,"sensor":3}}}`
	return must(lut.New(meta, extendedTable().Nodes()))
}

// A table under another bound says which of its nodes are proved, and that needs no newer format.
func TestProvedNodesAreStored(t *testing.T) {
	nodes := sampleTable(5).Nodes()
	nodes[0].Proved, nodes[9].Proved = true, true
	table := must(lut.New(sampleTable(5).Meta(), nodes))
	if !sameTable(must(Load(saved(t, table))), table) || table.Version() != 1 || table.Digest() != sampleTable(5).Digest() {
		t.Error("the marks were lost, or changed the version or the digest")
	}
}

func sampleShard() Shard {
	table := sampleTable(2)
	return Shard{Meta: table.Meta(), Index: 1, Count: 3, Positions: []uint32{0, 4}, Nodes: []lut.Node{table.Node(0), table.Node(4)}}
}

func saved(t *testing.T, table *lut.Table) string {
	path := filepath.Join(t.TempDir(), "t.ltdb")
	check(t, Save(path, table))
	return path
}

func savedShard(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "s.ltdb")
	out := must(Claim(path))
	defer out.Close()
	check(t, out.PublishShard(sampleShard()))
	return path
}

func sameTable(a, b *lut.Table) bool {
	return reflect.DeepEqual(a.Meta(), b.Meta()) && reflect.DeepEqual(a.Nodes(), b.Nodes())
}

func TestRoundTripLeavesOneFile(t *testing.T) {
	point := must(lut.New(lut.Meta{Policy: lut.Threshold}, []lut.Node{{LT: 3, V: 0.5}}))
	for _, table := range []*lut.Table{point, sampleTable(2), sampleTable(2000), extendedTable(), provedTable()} {
		path := saved(t, table)
		if !sameTable(must(Load(path)), table) {
			t.Errorf("a table of %d nodes came back changed", table.Len())
		}
		if files := must(os.ReadDir(filepath.Dir(path))); len(files) != 1 {
			t.Errorf("left behind: %v", files)
		}
	}
	if got := must(LoadShard(savedShard(t))); !reflect.DeepEqual(got, sampleShard()) {
		t.Errorf("shard came back as %+v", got)
	}
}

func TestFilesOfEveryFormatStillOpen(t *testing.T) {
	if !sameTable(must(Load("testdata/format3.ltdb")), provedTable()) {
		t.Error("the table of format 3 reads differently")
	}
	if !sameTable(must(Load("testdata/format2.ltdb")), extendedTable()) {
		t.Error("the table of format 2 reads differently")
	}
	if !sameTable(must(Load("testdata/format1.ltdb")), sampleTable(2)) {
		t.Error("the table reads differently")
	}
	if !reflect.DeepEqual(must(LoadShard("testdata/format1.shard.ltdb")), sampleShard()) {
		t.Error("the shard reads differently")
	}
}

func editDatabase(t *testing.T, path string, edit func(*bolt.Tx) error) string {
	db := must(bolt.Open(path, 0o666, nil))
	check(t, errors.Join(db.Update(edit), db.Close()))
	return path
}

func TestOtherFilesAreNamedAndNeverReplaced(t *testing.T) {
	dir := t.TempDir()
	file := func(name string, data []byte) string {
		check(t, os.WriteFile(filepath.Join(dir, name), data, 0o666))
		return filepath.Join(dir, name)
	}
	put := func(key, value []byte) string {
		return editDatabase(t, saved(t, sampleTable(2)), func(tx *bolt.Tx) error { return tx.Bucket(bucketName).Put(key, value) })
	}
	foreign := editDatabase(t, filepath.Join(dir, "other.db"), func(tx *bolt.Tx) error {
		_, err := tx.CreateBucket([]byte("accounts"))
		return err
	})
	for _, c := range []struct {
		path string
		want error
		says string
	}{
		{file("empty", nil), ErrNotTable, "is empty"},
		{file("spec", bytes.Repeat([]byte("name: plant\n"), 5000)), ErrNotTable, "does not start like"},
		{file("side", []byte(journalMagic)), ErrNotTable, "unfinished build"},
		{foreign, ErrNotTable, "no table in it"},
		{put(formatKey, encodeFormat(Format+1)), ErrNewerFormat, "update ltune"},
		{put(nodesKey, make([]byte, 6*nodeSize)), ErrDamaged, "checksum"},
		{savedShard(t), ErrShard, "shard 1/3"},
	} {
		before := must(os.ReadFile(c.path))
		_, loadErr := Load(c.path)
		for _, err := range []error{loadErr, Save(c.path, sampleTable(1))} {
			if !errors.Is(err, c.want) || !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), c.says) {
				t.Errorf("%s: got %v, want %v with %q", c.path, err, c.want, c.says)
			}
		}
		if !bytes.Equal(before, must(os.ReadFile(c.path))) {
			t.Errorf("%s was changed", c.path)
		}
	}
	if _, err := Load(dir); !errors.Is(err, ErrNotTable) {
		t.Errorf("folder: %v", err)
	}
	if _, err := Load(filepath.Join(dir, "absent")); !errors.Is(err, fs.ErrNotExist) || !errors.Is(err, param.ErrInvalid) {
		t.Errorf("missing file: %v", err)
	}
	if _, err := LoadShard(saved(t, sampleTable(1))); !errors.Is(err, ErrNotShard) {
		t.Errorf("table as a shard: %v", err)
	}
}

func TestEveryCutIsCalledTruncated(t *testing.T) {
	path := saved(t, sampleTable(100))
	random := rand.New(rand.NewPCG(1, 2))
	for size := must(os.Stat(path)).Size() - 1; size > 0; size -= 1 + random.Int64N(min(size, 150)) {
		check(t, os.Truncate(path, size))
		if _, err := Load(path); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), "truncated") {
			t.Fatalf("cut to %d bytes: %v", size, err)
		}
	}
}

func TestDamageNeverChangesAnAnswer(t *testing.T) {
	for _, table := range []*lut.Table{sampleTable(1), sampleTable(100)} { // bbolt inlines the small one
		path := saved(t, table)
		intact := must(os.ReadFile(path))
		file := must(os.OpenFile(path, os.O_WRONLY, 0))
		defer file.Close()
		detected := 0
		try := func(offset int, patch []byte) {
			must(file.WriteAt(patch, int64(offset)))
			got, err := Load(path)
			if err == nil && !sameTable(got, table) {
				t.Fatalf("% x at %d gave another table", patch, offset)
			}
			if err != nil {
				if detected++; !errors.Is(err, ErrDamaged) {
					t.Fatalf("% x at %d: %v", patch, offset, err)
				}
			}
			must(file.WriteAt(intact[offset:offset+len(patch)], int64(offset)))
		}
		flip := func(bit int) { try(bit/8, []byte{intact[bit/8] ^ 1<<(bit%8)}) }

		// bbolt's own structure is at the starts of pages.
		for page := range min(len(intact)/pageSize, 6) {
			for bit := range 128 * 8 {
				flip(page*pageSize*8 + bit)
			}
		}
		random := rand.New(rand.NewPCG(3, 4))
		for range 500 {
			flip(random.IntN(8 * len(intact)))
		}
		for sector := 0; sector < len(intact); sector += 512 {
			try(sector, make([]byte, 512))
			try(sector, bytes.Repeat([]byte{0xff}, 512))
		}
		// The rest hit bytes that nothing reads.
		if t.Logf("%d nodes: %d detected", table.Len(), detected); detected < 500 {
			t.Errorf("only %d of the damages were detected", detected)
		}
	}
}

func TestOneWriterAtATime(t *testing.T) {
	path := saved(t, sampleTable(1))
	out := must(Claim(path))
	if err := Save(path, sampleTable(2)); !errors.Is(err, ErrBusy) {
		t.Errorf("second writer: %v", err)
	}
	if must(Load(path)).Len() != 3 {
		t.Error("the table changed")
	}
	time.AfterFunc(50*time.Millisecond, func() { out.Close() }) // as a killed process lets go
	check(t, Save(path, sampleTable(2)))
}

func TestReadersSeeOldOrNew(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not replace a file that is open")
	}
	old, next := sampleTable(5), sampleTable(50)
	path := saved(t, old)
	done := make(chan error)
	go func() {
		var err error
		for range 10 {
			err = errors.Join(err, Save(path, next), Save(path, old))
		}
		done <- err
	}()
	for {
		select {
		case err := <-done:
			check(t, err)
			return
		default:
			if got := must(Load(path)); !sameTable(got, old) && !sameTable(got, next) {
				t.Error("read a mixture")
			}
		}
	}
}

func TestSaveKeepsLinksAndPermissions(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix links and permissions")
	}
	path := saved(t, sampleTable(1))
	link := filepath.Join(t.TempDir(), "current.ltdb")
	check(t, errors.Join(os.Symlink(path, link), os.Chmod(path, 0o640), os.WriteFile(path+draftSuffix, []byte("from a crash"), 0o666)))
	check(t, Save(link, sampleTable(2)))
	if must(Load(path)).Len() != 6 || must(os.Stat(path)).Mode().Perm() != 0o640 {
		t.Error("the link's target was not replaced in kind")
	}
}

func TestJournalSurvivesAnyCutOrFlip(t *testing.T) {
	cutAndFlipJournal(t, "testdata/format1.partial", entrySize-sharesSize, sampleTable(2))
	cutAndFlipJournal(t, "testdata/format2.partial", entrySize, extendedTable())
}

// cutAndFlipJournal takes a file that holds the table's nodes 0 to 2, under the keys {0}, {1} and {2}.
func cutAndFlipJournal(t *testing.T, file string, entrySize int, table *lut.Table) {
	path := filepath.Join(t.TempDir(), "t.ltdb")
	out := must(Claim(path))
	defer out.Close()
	intact := must(os.ReadFile(file))
	resume := func(data []byte) (count int) {
		check(t, os.WriteFile(path+journalSuffix, data, 0o666))
		journal := must(out.Journal())
		check(t, journal.Append(Key{5}, table.Node(5)))
		check(t, journal.Replay(func(key Key, node lut.Node) {
			if count++; key != (Key{key[0]}) || node != table.Node(int(key[0])) {
				t.Fatalf("entry %v holds %+v", key, node)
			}
		}))
		check(t, journal.Discard())
		return count
	}
	for size := range len(intact) + 1 {
		if got, want := resume(intact[:size]), max(0, size-len(journalMagic))/entrySize+1; got != want {
			t.Fatalf("cut to %d bytes: %d entries, want %d", size, got, want)
		}
	}
	for i := len(journalMagic); i < len(intact); i++ {
		flipped := bytes.Clone(intact)
		flipped[i] ^= 1 << (i % 8)
		if got := resume(flipped); got != 3 {
			t.Fatalf("flip at %d: %d entries, want 3", i, got)
		}
	}
}

func TestForeignSideFilesAreKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "t.ltdb")
	for _, suffix := range []string{journalSuffix, lockSuffix} {
		check(t, os.WriteFile(path+suffix, []byte("notes"), 0o666))
	}
	out := must(Claim(path))
	if _, err := out.Journal(); !errors.Is(err, param.ErrInvalid) {
		t.Errorf("got %v", err)
	}
	check(t, out.Close())
	for _, suffix := range []string{journalSuffix, lockSuffix} {
		if string(must(os.ReadFile(path+suffix))) != "notes" {
			t.Errorf("%s was changed", suffix)
		}
	}
}

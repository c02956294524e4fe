package service

import (
	"bytes"
	"errors"
	"log/slog"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
)

func pointIn(name string) string {
	return strings.Replace(onLine, "/line/", "/"+url.PathEscape(name)+"/", 1)
}

func TestReplacementNeverFailsOrMixesAnAnswer(t *testing.T) {
	r := newRig(t, Config{Poll: time.Millisecond})
	tables := []*lut.Table{linearTable(t, "line", 1), linearTable(t, "line", 0)}
	whole, point := map[string]bool{}, []float64{45, 0.005}
	for _, table := range tables {
		whole[string(newVersion(table, time.Now()).appendAnswer(nil, point, table.Lookup(point)))+"\n"] = true
	}
	var clients sync.WaitGroup
	var finished atomic.Bool
	defer clients.Wait()
	defer finished.Store(true)
	for range 2 {
		clients.Go(func() {
			for !finished.Load() && !t.Failed() {
				w := httptest.NewRecorder()
				if r.ServeHTTP(w, httptest.NewRequest("GET", "http://localhost"+onLine, nil)); !whole[w.Body.String()] {
					t.Errorf("the answer is %s", w.Body)
				}
			}
		})
	}
	for i := range 10 {
		must(t, store.Save(r.path("line.ltdb"), tables[i%2]))
		eventually(t, "the new table", func() bool { return r.library.current().entries[0].table.Digest() == tables[i%2].Digest() })
	}
}

func TestADamagedFileLeavesTheOldTableInUse(t *testing.T) {
	var log bytes.Buffer
	r := newRig(t, Config{Log: slog.New(slog.NewTextHandler(&log, nil))})
	next := filepath.Join(t.TempDir(), "next.ltdb")
	must(t, store.Save(next, linearTable(t, "line", 1)))
	content, err := os.ReadFile(next)
	must(t, err)

	must(t, os.WriteFile(r.path("line.ltdb"), content[:len(content)/3], 0o666)) // a copy that is under way
	r.library.scan(time.Now())
	r.library.scan(time.Now().Add(time.Hour))
	r.wantLT(onLine, 5)
	if list := r.get("/v1/tables").want(200, "line.ltdb is damaged", "stays in use").Body.String(); strings.Contains(list, r.folder) {
		t.Errorf("the list reveals the folder: %s", list)
	}
	r.get("/metrics").want(200, "ltune_table_problems 1", `ltune_table_loads_total{result="failed"} 1`)
	if count := strings.Count(log.String(), "damaged"); count != 1 {
		t.Errorf("the damage is logged %d times:\n%s", count, &log)
	}

	must(t, os.WriteFile(r.path("line.ltdb"), content, 0o666))
	r.library.scan(time.Now())
	r.wantLT(onLine, 6)
	r.get("/v1/tables").want(200, `"problems":[]`)
}

func TestARemovedFile(t *testing.T) {
	named := filepath.Join(t.TempDir(), "named.ltdb")
	must(t, store.Save(named, linearTable(t, "named", 1)))
	r := newRig(t, Config{Paths: []string{named}})
	must(t, errors.Join(os.Remove(named), os.Remove(r.path("line.ltdb"))))
	r.library.scan(time.Now())
	r.wantLT(onLine, 5)

	r.library.scan(time.Now().Add(absenceGrace))
	r.get(onLine).want(404)
	r.wantLT(pointIn("named"), 6)
	if strings.Contains(r.get("/metrics").Body.String(), `table="line"`) {
		t.Error("the withdrawn table still has metrics")
	}
}

func TestTablesOutlastTheirFolder(t *testing.T) {
	r := newRig(t, Config{})
	must(t, os.RemoveAll(r.folder))
	r.library.scan(time.Now().Add(time.Hour))
	r.wantLT(onLine, 5)
}

func TestOnlyANamedFileMustBeSoundAtTheStart(t *testing.T) {
	r := newRig(t, Config{})
	for _, file := range []string{"junk.ltdb", "notes.txt", ".hidden.ltdb"} {
		must(t, os.WriteFile(r.path(file), []byte("junk"), 0o666))
	}
	r.restart()
	if list := decode[tablesJSON](r.get("/v1/tables")); len(list.Tables) != 1 || len(list.Problems) != 1 {
		t.Errorf("the list is %+v, want one table and one problem", list)
	}
	if _, err := New(Config{Paths: []string{r.folder, r.path("junk.ltdb")}}); !errors.Is(err, store.ErrNotTable) {
		t.Errorf("error %v", err)
	}
}

func TestNames(t *testing.T) {
	r := newRig(t, Config{})
	const odd = `Halle 3/Süd <b> 100% ../?#"`
	r.save("odd.ltdb", linearTable(t, odd, 1))
	r.save("dots.ltdb", linearTable(t, "..", 2))
	r.save("crossed.ltdb", linearTable(t, "dots.ltdb", 3))
	for name, lt := range map[string]float64{odd: 6, "odd": 6, "odd.ltdb": 6, "dots": 7, "dots.ltdb": 8} {
		r.wantLT(pointIn(name), lt)
	}

	outside := filepath.Join(t.TempDir(), "outside.ltdb")
	must(t, store.Save(outside, linearTable(t, "outside", 0)))
	relative, err := filepath.Rel(r.folder, outside)
	must(t, err)
	r.get(pointIn(outside)).want(404)
	r.get(pointIn(relative)).want(404)
}

func TestTwoFilesWithOneName(t *testing.T) {
	r := newRig(t, Config{})
	r.save("m.ltdb", linearTable(t, "cell", 1))
	r.save("backup.ltdb", linearTable(t, "cell", 2))
	r.wantLT(pointIn("cell"), 6) // the first to come keeps the name
	r.wantLT(pointIn("backup"), 7)
	r.get("/v1/tables").want(200, `"id":"backup"`, "m.ltdb and backup.ltdb both hold")

	r.save("cell.ltdb", linearTable(t, "cell", 3))
	r.wantLT(pointIn("cell"), 8) // unless a file is called like the table
	r.wantLT(pointIn("m"), 6)
}

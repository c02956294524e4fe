package service

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/ltune/ltune/lut/store"
)

func smallSpec(name string) string {
	return fmt.Sprintf("name: %q\nhorizon: 1s\nreps: 4\nprecision: 0.01\naxes: {sensors: [20, 60]}\n", name)
}

// longSpec takes minutes, and its first nodes come soon.
const longSpec = "name: line\naxes: {sensors: {from: 1, to: 100, step: 1}, pu_size: {from: 1, to: 900, step: 1}}\n"

func (r *rig) submit(spec string) string {
	r.t.Helper()
	w := r.do("POST", "/v1/builds", spec, bearer).want(202)
	return "/v1/" + w.Header().Get("Location")
}

func (r *rig) follow(location string, until func(buildJSON) bool) (b buildJSON) {
	r.t.Helper()
	eventually(r.t, location, func() bool {
		b = decode[buildJSON](r.get(location).want(200))
		return until(b) || !b.State.pending()
	})
	if !until(b) {
		r.t.Fatalf("the build ended as %+v", b)
	}
	return b
}

func isDone(b buildJSON) bool     { return b.State == done }
func isUnderWay(b buildJSON) bool { return b.State == running && b.Done > b.Reused }

func TestABuildReplacesTheTableOfItsName(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	r.save("other-file.ltdb", linearTable(t, "Cell 7", 0))
	location := r.submit(smallSpec("Cell 7"))
	b := r.follow(location, isDone)
	r.get("/v1/tables/Cell%207").want(200, b.Digest)
	stored, err := store.Load(r.path("other-file.ltdb"))
	must(t, err)
	if want := r.build(smallSpec("direct")).Digest(); b.Digest != want || stored.Digest() != want || b.Done != 2 || b.Table != "Cell 7" {
		t.Errorf("the build is %+v, want the digest %s", b, want)
	}
	r.do("DELETE", location, "", bearer).want(409, "has ended as done")
}

func TestCancelling(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	first, second, third := r.submit(longSpec), r.submit(smallSpec("second")), r.submit(smallSpec("third"))
	r.follow(first, isUnderWay)
	r.wantLT(onLine, 5)
	r.get("/metrics").want(200, "ltune_builds_pending 3")
	for _, location := range []string{second, first, first} {
		r.do("DELETE", location, "", bearer).want(200, `"state":"cancelled"`)
	}
	r.follow(third, isDone)
	r.restart()
	r.get(first).want(200, `"state":"cancelled"`)
	r.wantLT(onLine, 5)
	r.get("/v1/tables/second").want(404)
	r.do("DELETE", "/v1/builds/none", "", bearer).want(404)
}

func TestTheQueueIsBoundedAndResumesAfterARestart(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	first := r.submit(longSpec)
	for i := range maxPendingBuilds - 1 {
		r.submit(smallSpec(fmt.Sprint("t", i)))
	}
	r.do("POST", "/v1/builds", smallSpec("extra"), bearer).want(429, "16 builds are pending")
	before := r.follow(first, isUnderWay)
	if _, err := New(r.config); err == nil || !strings.Contains(err.Error(), "another ltune serve") {
		t.Errorf("a second service on the folder: error %v", err)
	}

	r.restart()
	if after := r.follow(first, isUnderWay); after.Reused < before.Done {
		t.Errorf("%d nodes were done, and %d are reused", before.Done, after.Reused)
	}
	list := decode[map[string][]buildJSON](r.get("/v1/builds").want(200))["builds"]
	for i, b := range list[:maxPendingBuilds-1] {
		if want := fmt.Sprint("t", maxPendingBuilds-2-i); b.Name != want || b.State != queued {
			t.Errorf("build %d is %+v, want %s queued", i, b, want)
		}
	}
}

func TestOldBuildsAreForgotten(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	first := r.submit(smallSpec("a"))
	for range maxEndedBuilds {
		r.follow(r.submit(smallSpec("a")), isDone)
	}
	r.restart()
	r.get(first).want(404)
	if list := decode[map[string][]buildJSON](r.get("/v1/builds"))["builds"]; len(list) != maxEndedBuilds {
		t.Errorf("%d builds are listed", len(list))
	}
}

func TestRecordsOfVersion1AreResumedAndOthersLeftAlone(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	record, err := os.ReadFile("testdata/build-v1.json")
	must(t, err)
	for id, content := range map[string]string{"old": string(record), "cut": string(record[:50]), "later": `{"version": 3, "state": "queued"}`} {
		must(t, os.WriteFile(r.builds.records.path(id), []byte(content), 0o666))
	}
	r.restart()
	r.follow("/v1/builds/old", isDone)
	r.get("/v1/tables/resumed").want(200)
	r.get("/v1/builds/cut").want(404)
	r.get("/v1/builds/later").want(404)
}

func TestRefusedSpecs(t *testing.T) {
	elsewhere := t.TempDir()
	must(t, store.Save(filepath.Join(elsewhere, "far.ltdb"), linearTable(t, "far", 0)))
	must(t, store.Save(filepath.Join(elsewhere, "target"), linearTable(t, "linked", 0)))
	r := newRig(t, Config{Token: testToken, MaxBuildNodes: 100, Paths: []string{elsewhere}})
	r.save("taken.ltdb", linearTable(t, "its own", 0))
	refused := func(spec string, status int, text string) {
		t.Helper()
		r.do("POST", "/v1/builds", spec, bearer).want(status, text)
	}
	refused("name: a\nplant: {sensor: 5}\n", 400, `did you mean "sensors"`)
	refused("axes: {sensors: [5]}\n", 400, "needs a name")
	refused(smallSpec(".."), 400, "needs a name")
	refused("name: a\nplant: {pu_samples: times.csv}\n", 400, "cannot name a file")
	refused("name: a\naxes: {sensors: {from: 1, to: 101, step: 1}}\n", 413, "101 nodes")
	refused(smallSpec("a")+"max_regret: 0.01\n", 413, "max_nodes")
	refused("name: a\nhorizon: 1d\naxes: {sensors: [50]}\n", 413, "packets")
	refused(smallSpec("far"), 409, "outside the folder")
	refused(smallSpec("taken"), 409, "another table")
	if os.Symlink(filepath.Join(elsewhere, "target"), r.path("link.ltdb")) == nil {
		r.library.scan(time.Now())
		refused(smallSpec("linked"), 409, "is a link")
	}
	r.do("POST", "/v1/builds", "# a plantname: a", bearer, "Content-Type: application/x-www-form-urlencoded").want(400, "--data-binary")
	r.get("/v1/builds").want(200, `"builds":[]`)
}

func TestABuildThatFailsOverwritesNothing(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	must(t, os.WriteFile(r.path("notes.ltdb"), []byte("mine"), 0o666))
	b := r.follow(r.submit(smallSpec("notes")), func(b buildJSON) bool { return b.State == failed })
	if content, _ := os.ReadFile(r.path("notes.ltdb")); string(content) != "mine" || !strings.Contains(b.Error, "will not overwrite") || strings.Contains(b.Error, r.folder) {
		t.Errorf("the file holds %q after the error %q", content, b.Error)
	}
}

func TestANameStaysInsideTheFolder(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	r.follow(r.submit(smallSpec("../up")), isDone)
	r.get("/v1/tables/..%2Fup").want(200)
	if files, _ := filepath.Glob(r.path("up-*.ltdb")); len(files) != 1 {
		t.Errorf("the table is at %v", files)
	}

	names := rapid.OneOf(rapid.String(), rapid.StringMatching(`([./\\: -]|a|A|nul|com1){1,4}`))
	rapid.Check(t, func(t *rapid.T) {
		a, b := names.Draw(t, "a"), names.Draw(t, "b")
		stem := fileStem(a)
		if strings.Trim(stem, "abcdefghijklmnopqrstuvwxyz0123456789_-") != "" || stem == "" || stem == "nul" || len(stem) > 80 || a != b && stem == fileStem(b) {
			t.Fatalf("%q and %q give %q and %q", a, b, stem, fileStem(b))
		}
	})
}

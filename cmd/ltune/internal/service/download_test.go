package service

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"strconv"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/optimize"
)

func (r *rig) wantExport(target string, table *lut.Table, format export.Format, options export.Options) (tag string) {
	r.t.Helper()
	var want bytes.Buffer
	must(r.t, export.Write(&want, table, format, options))
	tag = fmt.Sprintf(`"%x"`, sha256.Sum256(want.Bytes()))
	for range 2 { // written, then cached
		w := r.get(target).want(200)
		if !bytes.Equal(w.Body.Bytes(), want.Bytes()) || w.Header().Get("ETag") != tag || w.Header().Get("Content-Length") != strconv.Itoa(want.Len()) {
			r.t.Errorf("%s is not the export, or has the wrong headers: %v", target, w.Header())
		}
	}
	return tag
}

// build tunes a spec into the rig's folder.
func (r *rig) build(text string) *lut.Table {
	spec, err := optimize.ParseSpec([]byte(text))
	must(r.t, err)
	result, err := optimize.Build(r.t.Context(), spec, r.path(spec.Name+".ltdb"), optimize.BuildOptions{})
	must(r.t, err)
	r.save(spec.Name+".ltdb", result.Table)
	return result.Table
}

func TestDownloads(t *testing.T) {
	r := newRig(t, Config{})
	const exports = "/v1/tables/cell/export/"
	table := r.build(smallSpec("cell"))
	tags := map[string]string{}
	for _, info := range export.Formats() {
		target := exports + string(info.Format)
		tags[target] = r.wantExport(target, table, info.Format, export.Options{})
	}
	r.wantExport(exports+"C?name=mine&integer=true", table, export.C, export.Options{Name: "mine", Integer: true})
	r.get(exports+"jsn").want(404, `did you mean "json"`)
	r.get(exports+"csv?integer").want(400, "does not apply")
	r.get(exports+"plcopen?integer").want(400, "does not apply")
	r.get(exports+"c?nam=a").want(400, `did you mean "name"`)

	r.restart()
	for target, tag := range tags {
		for _, condition := range []string{tag, `"other", W/` + tag, "*"} {
			if w := r.get(target, "If-None-Match: "+condition).want(304); w.Body.Len() > 0 || w.Header().Get("ETag") != tag {
				t.Errorf("%s: the 304 has %d bytes and the headers %v", target, w.Body.Len(), w.Header())
			}
		}
	}
	r.build(smallSpec("cell") + "seed: 2\n")
	r.get(exports+"json", "If-None-Match: "+tags[exports+"json"]).want(200)
	r.get(exports+"bin-reader", "If-None-Match: "+tags[exports+"bin-reader"]).want(304)
}

func TestALargeExportIsNotKeptInMemory(t *testing.T) {
	r := newRig(t, Config{})
	axis := lut.Axis{Name: "sensors"}
	for n := range 15_000 {
		axis.Values = append(axis.Values, float64(n+1))
	}
	table, err := lut.New(lut.Meta{Name: "line", Policy: lut.Threshold, Axes: []lut.Axis{axis}}, make([]lut.Node, len(axis.Values)))
	must(t, err)
	r.save("line.ltdb", table)
	r.wantExport("/v1/tables/line/export/json", table, export.JSON, export.Options{})
	if kept, _ := r.library.current().entries[0].exports.get(exportKey{format: export.JSON}); kept.size <= largestKept || kept.body != nil {
		t.Errorf("%d of %d bytes are kept", len(kept.body), kept.size)
	}
}

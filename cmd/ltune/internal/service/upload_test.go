package service

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"mime/multipart"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/optimize"
)

// post sends parts of the form "field=text" or "field@name=content".
func (r *rig) post(target string, parts ...string) reply {
	r.t.Helper()
	body, contentType := multipartBody(r.t, parts...)
	return r.do("POST", target, body, bearer, contentType)
}

func multipartBody(t testing.TB, parts ...string) (body, contentType string) {
	var b bytes.Buffer
	form := multipart.NewWriter(&b)
	for _, part := range parts {
		key, content, _ := strings.Cut(part, "=")
		if field, name, isFile := strings.Cut(key, "@"); isFile {
			file, err := form.CreateFormFile(field, name)
			must(t, err)
			fmt.Fprint(file, content)
		} else {
			must(t, form.WriteField(key, content))
		}
	}
	must(t, form.Close())
	return b.String(), "Content-Type: " + form.FormDataContentType()
}

func (r *rig) wantUploads(count int) {
	r.t.Helper()
	if left, _ := filepath.Glob(r.path(recordsFolder + "/" + uploadPrefix + "*")); len(left) != count {
		r.t.Errorf("the uploads are %v, want %d", left, count)
	}
}

// canLog has frame 100 every 10 ms, 200 every 50 ms, and 7DF at uneven times, for 4 s.
func canLog() string {
	var log strings.Builder
	random := rand.New(rand.NewPCG(1, 2))
	for ms := range 4000 {
		for i, sends := range []bool{ms%10 == 0, ms%50 == 3, random.IntN(60) == 0} {
			if sends {
				fmt.Fprintf(&log, "(%d.%03d%d00) can0 %s#0011223344556677\n", 1000+ms/1000, ms%1000, 3*i, []string{"100", "200", "7DF"}[i])
			}
		}
	}
	return log.String()
}

const busDatabase = `VERSION ""
NS_ :
BS_:
BU_: Drive Panel
BO_ 256 Speed: 8 Drive
BO_ 512 Lamps: 8 Panel
BO_ 2015 Alarm: 8 Drive
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 10000;
BA_ "GenMsgCycleTime" BO_ 256 10;
BA_ "GenMsgCycleTime" BO_ 512 50;
`

func TestFitsAndTheirCorrections(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	log := "log@C:\\logs\\<b>bus.log=" + canLog()
	streams := func(parts ...string) (found []string) {
		t.Helper()
		fit := decode[fitJSON](r.post("/v1/fits", parts...).want(200))
		if _, err := optimize.ParseSpec([]byte(fit.Spec)); err != nil || strings.Contains(fit.Spec, r.folder) {
			t.Errorf("%v in:\n%s", err, fit.Spec)
		}
		for _, s := range fit.Streams {
			found = append(found, fmt.Sprint(s.ID, s.Name, " ", s.Class, " ", s.Period, " ", s.Foreign))
		}
		return slices.Sorted(slices.Values(found))
	}
	for want, parts := range map[string][]string{
		"[100 pu 10 no 200 pu 50 no 7DF ed 0 no]":                   {log},
		"[100 pu 10 no 200 ed 0 no 7DF ed 0 no]":                    {"ed=200", log},
		"[100Speed pu 10 no 200Lamps pu 50 first 7DFAlarm ed 0 no]": {log, "dbc@bus.dbc=" + busDatabase, "bitrate=500kbit/s", "node=Drive"},
		"[100Speed pu 10 no 200Lamps pu 50 no 7DFAlarm ed 0 no]":    {"log@bus.dbc=" + busDatabase, "Bitrate=500kbit/s", "max-miss=0"},
	} {
		if got := fmt.Sprint(streams(parts...)); got != want {
			t.Errorf("the streams are %s, want %s", got, want)
		}
	}
	if p := decode[problem](r.post("/v1/fits", "log@bus.dbc="+busDatabase).want(400, "bus.dbc is a DBC file")); p.Field != "bitrate" {
		t.Errorf("the problem is %+v", p)
	}
	r.wantUploads(0)
}

func TestRefusedUploadsLeaveNothing(t *testing.T) {
	r := newRig(t, Config{Token: testToken, MaxUploadBytes: 1 << 16})
	log := "log@bus.log=" + canLog()
	r.get("/v1/service").want(200, `"upload_bytes":65536`)
	r.post("/v1/fits", log+strings.Repeat("\n", 1<<16)).want(413, "limit of 0.0625 MiB")
	r.post("/v1/fits", slices.Repeat([]string{"log@a=b"}, maxUploadFiles+1)...).want(413, "8 files")
	r.post("/v1/fits", "log@a=b", "log@c=d").want(400, "log is given twice")
	r.post("/v1/fits", "bitrate=500kbit/s").want(400, "log is missing")
	r.post("/v1/fits", log, "bitrat=500").want(400, `did you mean "bitrate"`)
	r.post("/v1/fits", "logs@bus.log=x").want(400, `did you mean "log"`)
	r.post("/v1/fits", "log@notes.txt=").want(400, "notes.txt")
	r.post("/v1/builds", "spec@a.yaml=plant: {sensor: 1}", "file@b=c").want(400, `did you mean "sensors"`)
	r.post("/v1/builds", "spec@a.yaml=reps: 2", "name=b").want(400, `no field "name"`)
	r.post("/v1/specs/check", "file@b=c").want(400, "spec is missing")
	r.do("POST", "/v1/fits", "a log", bearer).want(400, "-F log=@FILE")
	body, contentType := multipartBody(t, log)
	r.do("POST", "/v1/fits", body[:len(body)/2], bearer, contentType).want(400, "breaks off")
	r.wantUploads(0)
}

func TestASpecReadsOnlyTheFilesThatComeWithIt(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	must(t, os.WriteFile(r.path("times.txt"), []byte("0.1\n"), 0o666))
	for _, path := range []string{r.path("times.txt"), "../../times.txt", "0"} {
		r.post("/v1/specs/check", fmt.Sprintf("spec@a.yaml=plant: {pu_samples: %q}", path), "file@other.txt=0.1").
			want(400, "does not come with it")
	}
	// 50 updates of 0.5 ms every 50 ms.
	r.post("/v1/specs/check", "spec@a.yaml=plant: {ed_rate: 0, pu_samples: data/times.txt}", "file@times.txt=0.5").
		want(200, `"name":"a"`, `"load_range":[0.5,0.5]`, `"replaces":false`)
	r.wantUploads(0)
}

func TestARecordedFitIsBuiltEvenAfterARestart(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	fit := decode[fitJSON](r.post("/v1/fits", "log@bus.log="+canLog(), "bitrate=500kbit/s", "recorded=true").want(200))
	spec := "spec@bus.yaml=" + fit.Spec
	r.post("/v1/builds", spec).want(400, `send "bus.ltrec" too`)
	blocker := r.submit(longSpec)
	recording := "file@" + fit.Recording.Name + "=" + string(fit.Recording.Data)
	location := "/v1/" + r.post("/v1/builds", spec, recording).want(202).Header().Get("Location")
	must(t, os.Mkdir(r.path(recordsFolder+"/"+uploadPrefix+"left-by-a-crash"), 0o777))
	r.restart()
	r.wantUploads(1)
	r.do("DELETE", blocker, "", bearer).want(200)
	r.follow(location, isDone)
	r.get("/v1/tables/bus").want(200, `"recorded":true`)
	r.wantUploads(0)
}

func TestARecordOfVersion2IsResumed(t *testing.T) {
	r := newRig(t, Config{Token: testToken})
	must(t, os.CopyFS(r.path(recordsFolder), os.DirFS("testdata/build-v2")))
	r.restart()
	r.follow("/v1/builds/old", isDone)
	r.get("/v1/tables/resumed?display").want(200, "2 measured, from 0.1 ms to 0.2 ms")
	r.wantUploads(0)
}

func TestAFreshTokenClaimsTheFolderOnlyToBuild(t *testing.T) {
	r := newRig(t, Config{Token: testToken, FreshToken: true})
	r.do("POST", "/v1/specs/check", smallSpec("line"), bearer).want(200, `"replaces":true`)
	if _, err := os.Stat(r.path(recordsFolder)); err == nil {
		t.Error("the service has written in the folder")
	}
	other, err := New(Config{Paths: []string{r.folder}, Token: testToken})
	must(t, err)
	r.do("POST", "/v1/builds", smallSpec("a"), bearer).want(409, "another ltune serve")
	other.Close()

	location := r.submit(longSpec)
	r.do("POST", "/v1/builds", smallSpec("a"), bearer, "Host: rebound.example").want(403, "--allow-host")
	r.do("POST", "/v1/builds", smallSpec("a"), bearer, "Origin: http://other.example").want(403, "another site")
	r.restart()
	r.follow(location, isUnderWay)
}

func TestAFreshTokenBuildsBesideATableThatWasNamed(t *testing.T) {
	r := &rig{t: t, folder: t.TempDir()}
	for _, name := range []string{"line", "unserved"} {
		must(t, store.Save(r.path(name+".ltdb"), linearTable(t, name, 0)))
	}
	r.start(Config{Paths: []string{r.path("line.ltdb")}, Token: testToken, FreshToken: true})
	r.follow(r.submit(smallSpec("second")), isDone)
	r.get("/v1/tables/second").want(200)
	r.do("POST", "/v1/builds", smallSpec("unserved"), bearer).want(409, "unserved.ltdb exists")
	r.get("/v1/tables/unserved").want(404)
}

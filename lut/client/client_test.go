package client

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

// The test against a real server process is TestGatewayOutlivesTheService in cmd/ltune.

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func exportWith(t *testing.T, lt float64) []byte {
	table, err := lut.New(lut.Meta{Name: "line 3/a", Policy: lut.Threshold}, []lut.Node{{LT: lt, V: 0.9}})
	must(t, err)
	var content bytes.Buffer
	must(t, export.Write(&content, table, export.JSON, export.Options{}))
	return content.Bytes()
}

// fakeService is a transport that serves one body.
type fakeService struct {
	body             []byte
	status           int // 0 answers properly
	polls, downloads int
	last             *http.Request
}

func (s *fakeService) RoundTrip(r *http.Request) (*http.Response, error) {
	w, tag := httptest.NewRecorder(), fmt.Sprintf(`"%x"`, sha256.Sum256(s.body))
	s.polls, s.last = s.polls+1, r
	switch {
	case s.status != 0:
		w.WriteHeader(s.status)
		w.Body.WriteString(`{"detail": "not today"}`)
	case slices.Contains(strings.Split(r.Header.Get("If-None-Match"), ", "), tag):
		w.WriteHeader(http.StatusNotModified)
	default:
		s.downloads++
		w.Header().Set("ETag", tag)
		w.Body.Write(s.body)
	}
	return w.Result(), nil
}

func setUp(t *testing.T) (*fakeService, Config) {
	s := &fakeService{body: exportWith(t, 1)}
	return s, Config{URL: "http://127.0.0.1/ltune/", Table: "line 3/a", File: filepath.Join(t.TempDir(), "copies", "table.json"), HTTP: &http.Client{Transport: s}}
}

func TestAProofOutlastsAReboot(t *testing.T) {
	meta := lut.Meta{Name: "line 3/a", Policy: lut.Paced, Spec: `{"max_miss":0}`, Axes: []lut.Axis{{Name: "sensors", Values: []float64{10, 20}}}}
	table, err := lut.New(meta, []lut.Node{{LT: 8, V: 0.9, Late: 0.25}, {LT: 4, V: 0.8, Late: 0.75}})
	must(t, err)
	var content bytes.Buffer
	must(t, export.Write(&content, table, export.JSON, export.Options{}))
	service, config := setUp(t)
	service.body = content.Bytes()
	must(t, boot(t, config).Refresh(t.Context(), nil))

	kept := boot(t, config).Table()
	inside, beyond := kept.Lookup([]float64{15}), kept.Lookup([]float64{21})
	if kept.Policy() != lut.Paced || !inside.Proved || beyond.Proved || kept.Late([]float64{15}) != 0.5 {
		t.Errorf("the copy is %s, and answers %+v inside and %+v beyond", kept.Policy(), inside, beyond)
	}
}

func boot(t *testing.T, config Config) *Client {
	t.Helper()
	c, err := New(config)
	must(t, err)
	return c
}

func wantLT(t *testing.T, c *Client, want float64) {
	t.Helper()
	if table := c.Table(); table == nil {
		t.Fatalf("no table, want one with l_t %g", want)
	} else if got := table.Lookup(nil).LT; got != want {
		t.Fatalf("l_t is %g, want %g", got, want)
	}
}

func TestAnUnchangedTableIsDownloadedOnceEvenOverAReboot(t *testing.T) {
	s, config := setUp(t)
	config.Token = "secret\n"
	for range 2 {
		c := boot(t, config)
		must(t, c.Refresh(t.Context(), nil))
		must(t, c.Refresh(t.Context(), func(*lut.Table) error { return errors.New("offered again") }))
		wantLT(t, c, 1)
		if c.Status().Confirmed.IsZero() {
			t.Error("the table is not confirmed")
		}
	}
	if s.polls != 4 || s.downloads != 1 {
		t.Errorf("%d polls and %d downloads, want 4 and 1", s.polls, s.downloads)
	}
	if got := s.last.URL.EscapedPath() + " " + s.last.Header.Get("Authorization"); got != "/ltune/v1/tables/line%203%2Fa/export/json Bearer secret" {
		t.Errorf("the request was %s", got)
	}
}

func TestABadAnswerLeavesTheCopy(t *testing.T) {
	next := exportWith(t, 2)
	for want, bad := range map[string]fakeService{
		"404: not today":     {status: http.StatusNotFound},
		"unexpected end":     {body: next[:len(next)/2]},
		"changed or damaged": {body: bytes.Replace(next, []byte(`"lt":2`), []byte(`"lt":3`), 1)},
		"invalid character":  {body: []byte("<html>Please log in")},
		"above the limit":    {body: append(bytes.Repeat([]byte(" "), 2000), next...)},
	} {
		s, config := setUp(t)
		config.MaxBytes = 2000
		c := boot(t, config)
		must(t, c.Refresh(t.Context(), nil))
		*s = bad
		if err := c.Refresh(t.Context(), nil); err == nil || !strings.Contains(err.Error(), want) || !errors.Is(c.Status().Err, err) {
			t.Errorf("error %v and status %v, want %q", err, c.Status(), want)
		}
		wantLT(t, c, 1)
		wantLT(t, boot(t, config), 1)
	}
}

func TestARefusedTableIsNeitherStoredNorDownloadedAgain(t *testing.T) {
	s, config := setUp(t)
	c := boot(t, config)
	must(t, c.Refresh(t.Context(), nil))
	s.body = exportWith(t, 2)
	refusal := errors.New("other groups")
	for range 2 {
		if err := c.Refresh(t.Context(), func(*lut.Table) error { return refusal }); !errors.Is(err, refusal) {
			t.Fatalf("error %v, want the refusal", err)
		}
	}
	wantLT(t, c, 1)
	wantLT(t, boot(t, config), 1)

	must(t, c.Refresh(t.Context(), nil))
	wantLT(t, boot(t, config), 2)
	if s.downloads != 2 {
		t.Errorf("%d downloads, want 2", s.downloads)
	}
}

func TestAFailedWriteIsRepeated(t *testing.T) {
	_, config := setUp(t)
	obstacle := filepath.Dir(config.File)
	must(t, os.WriteFile(obstacle, nil, 0o666))
	c := boot(t, config)
	if err := c.Refresh(t.Context(), nil); err == nil || !strings.Contains(err.Error(), "will not outlast a reboot") {
		t.Fatalf("error %v", err)
	}
	wantLT(t, c, 1)
	must(t, os.Remove(obstacle))
	must(t, c.Refresh(t.Context(), nil))
	wantLT(t, boot(t, config), 1)
}

func TestADamagedCopyIsReportedAndReplaced(t *testing.T) {
	s, config := setUp(t)
	must(t, os.Mkdir(filepath.Dir(config.File), 0o777))
	must(t, os.WriteFile(config.File, s.body[:100], 0o666))
	var reported []error
	config.OnError = func(err error) { reported = append(reported, err) }
	c := boot(t, config)
	if c.Table() != nil || len(reported) != 1 {
		t.Fatalf("table %v, errors %v", c.Table(), reported)
	}
	_, err := c.Wait(t.Context())
	must(t, err)
	wantLT(t, boot(t, config), 1)
}

func TestPollsBackOffToTheInterval(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, config := setUp(t)
		s.status = http.StatusServiceUnavailable
		c := boot(t, config)
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
		defer cancel()
		_, err := c.Wait(ctx)
		// The pauses are 1, 2, 4, 8 and 16 s, each within a quarter.
		if _, explained := errors.AsType[*ServiceError](err); !explained || !errors.Is(err, context.DeadlineExceeded) || s.polls != 5 {
			t.Errorf("error %v after %d polls, want both causes after 5", err, s.polls)
		}

		s.status, s.polls = 0, 0
		ctx, cancel = context.WithTimeout(t.Context(), 10*time.Hour)
		defer cancel()
		c.Follow(ctx, nil)
		if s.polls < 580 || s.polls > 620 || s.downloads != 1 {
			t.Errorf("%d polls and %d downloads in ten hours, want about 600 and 1", s.polls, s.downloads)
		}
	})
}

func TestBadConfigs(t *testing.T) {
	for _, config := range []Config{
		{URL: "127.0.0.1:8080", Table: "a", File: "a.json"},
		{URL: "http://127.0.0.1?a=b", Table: "a", File: "a.json"},
		{URL: "http://127.0.0.1", File: "a.json"},
		{URL: "http://127.0.0.1", Table: "a"},
		{URL: "http://127.0.0.1", Table: "a", File: "a.ltdb"},
		{URL: "http://127.0.0.1", Table: "a", File: "a.json", Interval: -1},
	} {
		if _, err := New(config); !errors.Is(err, param.ErrInvalid) {
			t.Errorf("%+v: error %v", config, err)
		}
	}
}

func TestAGatewayLinksNeitherTheStoreNorTheSimulator(t *testing.T) {
	listed, err := exec.Command("go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}", ".").Output()
	must(t, err)
	for _, path := range strings.Fields(string(listed)) {
		own := strings.TrimPrefix(path, "github.com/ltune/ltune/")
		if own == "lut/store" || own != "sim/param" && own != "sim/load" && !strings.HasPrefix(own, "lut") {
			t.Errorf("the client imports %s", path)
		}
	}
}

package web_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"golang.org/x/text/encoding/unicode"

	"github.com/ltune/ltune/cmd/ltune/internal/service"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/optimize"
)

// drop lets go of a text file over the page.
func (s *site) drop(name, content string) {
	s.Helper()
	evaluate[bool](s, fmt.Sprintf(`(dataTransfer => (dataTransfer.items.add(new File([%q], %q)),
		document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}))))(new DataTransfer())`, content, name))
}

// pick chooses files, given as names and contents in turn.
func (s *site) pick(files ...string) {
	s.Helper()
	var paths []string
	for i, folder := 0, s.TempDir(); i < len(files); i += 2 {
		paths = append(paths, filepath.Join(folder, files[i]))
		s.must(os.WriteFile(paths[i/2], []byte(files[i+1]), 0o666))
	}
	s.do(chromedp.SetUploadFiles(chromedp.CSS("#files"), paths))
}

func (s *site) seeInSpec(texts ...string) {
	s.Helper()
	for _, text := range texts {
		s.waitFor(fmt.Sprintf(`document.querySelector("#spec").value.includes(%q)`, text))
	}
}

// capture has two periodic streams, one of them with markup for a name, and a sporadic one.
func capture() string {
	log, random := "time_ms,source,bytes\n", rand.New(rand.NewPCG(1, 2))
	for ms := range 3000 {
		for i, sends := range []bool{ms%10 == 0, ms%50 == 3, random.IntN(60) == 0} {
			if sends {
				log += fmt.Sprintf("%d.%d,%s,16\n", ms, 3*i, []string{"drive", "<i>panel</i>", "alarm"}[i])
			}
		}
	}
	return log
}

func TestFromACaptureToCodeThatCompiles(t *testing.T) {
	s := newSite(t, service.Config{Token: token, FreshToken: true})
	s.open("#token=" + token)
	s.see("#drop", "Drop a capture", "256 MiB")
	s.waitFor(`location.hash === "#view=builds"`)
	s.photograph("start")

	s.drop("line 3.csv", capture())
	s.see("#fit-summary", "2 periodic and 1 sporadic")
	s.see("#streams", "<i>panel</i>")
	s.see(".field:has(#key-plant-service_rate)", "Assumed")

	// What the user has entered outlasts a new fit.
	s.enter("#key-plant-service_rate", "250"+kb.Enter)
	s.choose("#key-plant-service", "fixed")
	s.choose("#key-plant-preempt", "false")
	s.enter("#key-max_miss", "0"+kb.Enter)
	s.seeInSpec("which the table proves")
	s.enter("#key-axes-sensor_scale", "1, 2"+kb.Enter)
	s.click("[aria-label='Remove ed_rate_scale']")
	s.enter("#new-group", "Spare parts")
	s.click("#add-group")
	s.enter("#key-plant-groups-spare_parts-period", "none"+kb.Enter)
	s.choose("#stream-1", "ed")
	s.see("#fit-summary", "1 periodic and 2 sporadic")
	s.seeInSpec("spare_parts: {sensors: 1, period: none}")
	s.click("[aria-label='Remove spare_parts']")
	s.choose("#fit-recorded", "true")
	s.see("#attached", "line 3.ltrec")
	s.see("#plan", "line 3: 2 nodes under threshold")
	s.see("#preview #policies", "best threshold", "proved", "fcfs unmet")
	s.see("#stresses", "a flood of events", "a transmit queue of three")
	s.photograph("capture")

	s.click("#submit")
	s.see("#advice", "Deploy", "First come, first served", "It is proved", "What the proof assumes")
	s.see("#answer", "none", "proved")
	s.see("#stressed")
	s.see("#curve-legend", "proved up to")
	s.click("#find-capacity")
	s.see("#capacity", "sensor_scale, at most", "the proof")
	s.do(chromedp.EmulateViewport(380, 700))
	s.waitFor(`document.documentElement.scrollWidth <= 380 && document.querySelector(".headline").getBoundingClientRect().bottom + scrollY < 400`)
	s.click("#answer .term")
	s.see("#definition", "l_t How long an update")
	files, _ := filepath.Glob(filepath.Join(s.folder, "*.ltdb"))
	table, err := store.Load(strings.Join(files, ""))
	s.must(err)
	spec, err := optimize.SpecOf(table)
	s.must(err)
	if p := spec.Plant; !table.Proved() || p.Recording == nil || p.ServiceRate != 250 || !p.NoPreempt || table.Len() != 2 {
		t.Errorf("the table has the spec %s", spec.Canonical())
	}
	if left, _ := filepath.Glob(filepath.Join(s.folder, ".ltune-builds", "files-*")); left != nil {
		t.Errorf("uploads are left: %v", left)
	}

	if report, _ := os.ReadFile(s.download("#get-report")); !bytes.Contains(report, []byte("Deploy")) {
		t.Errorf("the report is %.200s", report)
	}
	header := s.download("#get-scheduler")
	compiler := program(t, "a C compiler", "cc", "gcc", "clang")
	if output, err := exec.Command(compiler, "-std=c99", "-fsyntax-only", "-x", "c", header).CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, output)
	}
}

func TestTheFormEditsASpecsText(t *testing.T) {
	s := newSite(t, service.Config{Token: token})
	s.expect("status of 401", "status of 400")
	s.without("/curve")
	s.open("")
	s.see("#builds-off", "needs the service's token")
	s.click("#start-cell")
	s.see("#spec-error", "needs the service's token")
	s.enter("#token", token+kb.Enter)
	s.see("#plan", "cell", "under paced")

	// A number is in the unit beside it, and comments stay.
	s.enter("#key-plant-margin", "12,5"+kb.Enter)
	s.choose("#key-plant-pu_size-unit", "B")
	s.seeInSpec(`margin: "12,5%"       # every frame`, "pu_size: 130B")
	s.enter("#key-plant-pu_size", "16bit"+kb.Enter)
	s.waitFor(`document.querySelector("#key-plant-pu_size-unit").value === "bit"`)
	s.enter("#key-plant-tx_queue", "many"+kb.Enter)
	s.see("#spec-error", "tx_queue", "many")
	s.see("#key-plant-tx_queue[aria-invalid=true]")
	s.enter("#key-plant-tx_queue", kb.Delete+kb.Enter)
	s.choose("#add-axis", "period")
	s.enter("#key-axes-period", "50ms..70ms:10ms"+kb.Enter)
	s.enter("#key-axes-sensors", "10, 20"+kb.Enter)
	s.enter("#key-axes-ed_rate", "1/s"+kb.Enter)
	s.see("#plan", ": 6 nodes")
	s.miss("#key-plant-period")
	s.photograph("form")
	s.do(chromedp.EmulateViewport(320, 700))
	s.waitFor(`document.documentElement.scrollWidth <= 320`)

	s.click("#spec-tabs label:last-child")
	s.enter("#spec", "axes:\r  sensor: [1, 2]")
	s.click("#submit")
	s.see("#spec-error", `did you mean "sensors"`)
	s.waitFor(`(area => area.value.slice(area.selectionStart, area.selectionEnd))(document.querySelector("#spec")) === "  sensor: [1, 2]"`)

	// This one is far too long to end by itself.
	s.drop("long.yaml", "axes: {sensors: {from: 1, to: 100, step: 1}, pu_size: {from: 1, to: 50, count: 500}}")
	s.see("#plan", "long: 50,000 nodes")
	s.click("#submit")
	s.see("#builds li", "long", "running", "of 50000 nodes tuned")
	s.waitFor(`document.querySelector("#builds progress").value > 0`)
	s.click("#builds li button")
	s.see("#builds li", "cancelled")

	// A file from a Windows editor, whose samples come later.
	text, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().
		String(lowEffort + "name: <b>Süd</b>\r\nplant: {service_samples: times.txt}\r\naxes: {sensors: [20, 40]}")
	s.must(err)
	s.pick("short.yaml", text)
	s.see("#spec-error", `send "times.txt" too`)
	s.pick("times.txt", "0.1\n0.2\n")
	s.see("#plan", "<b>Süd</b>: 2 nodes")
	s.miss("#key-plant-service_rate")
	s.click("#submit")
	s.see("#summary", "2 nodes")
	s.click("#about summary")
	s.see("#details", "pu_samples 2 measured")
	s.waitFor(`!document.querySelector("#details").innerText.includes("service_rate")`)
}

func TestChangesToASpecsText(t *testing.T) {
	s := newSite(t, service.Config{})
	s.without("/check")
	s.open("#view=builds")
	s.see("#builds-off", "Builds are off", "--token-file")
	s.see("#start-form")
	evaluate[bool](s, `import("./assets/outline.js").then(module => window.yaml = module), true`)
	s.waitFor("window.yaml")
	for _, c := range []struct{ before, change, after string }{
		{"", `withValue(text, ["plant", "scan"], "1ms")`, "plant:\n  scan: 1ms"},
		{"# a\nplant: # b\naxes: {}", `withValue(text, ["plant", "scan"], "1ms")`, "# a\nplant: # b\n  scan: 1ms\naxes: {}"},
		{"---\nplant:\n    Ed-Rate: 1/s # c\n", `withValue(text, ["plant", "ed_rate"], "0")`, "---\nplant:\n    Ed-Rate: 0 # c\n"},
		{"plant:\n  scan: 2\n", `withValue(text, ["name"], scalar(text, "a: #b"))`, "name: \"a: #b\"\nplant:\n  scan: 2\n"},
		{"plant:\n  scan:\n", `withValue(text, ["plant", "scan"], "2")`, "plant:\n  scan: 2\n"},
		{"plant: {scan: 2}", `withValue(text, ["plant", "groups", "a", "sensors"], "1")`, "plant: {scan: 2, groups: {a: {sensors: 1}}}"},
		{`{"plant":{"scan":2}}`, `withValue(text, ["plant", "margin"], scalar(text, "5%"))`, `{"plant":{"scan":2, "margin": "5%"}}`},
		{"a: {b: 1, c: [2, 3], d: 4}", `without(yaml.without(text, ["a", "d"]), ["a", "b"])`, "a: {c: [2, 3]}"},
		{"a:\n  b:\n    c: 1 # x\n  d: 2\n", `without(text, ["a", "b"])`, "a:\n  d: 2\n"},
		{"a: &b {c: 1}", `outline(text) ?? "beyond"`, "beyond"},
		{"a:\n  - 1\n", `outline(text) ?? "beyond"`, "beyond"},
		{"a: {b: 1", `outline(text) ?? "beyond"`, "beyond"},
	} {
		change := strings.ReplaceAll(c.change, "scalar(", "yaml.scalar(")
		if got := evaluate[string](s, fmt.Sprintf(`(text => yaml.%s)(%q)`, change, c.before)); got != c.after {
			t.Errorf("%s turns %q into %q, want %q", c.change, c.before, got, c.after)
		}
	}
	evaluate[bool](s, `import("./assets/numbers.js").then(module => window.numbers = module), true`)
	s.waitFor(`[96.989, 2.817, 0.3, 0].map(ms => window.numbers?.threshold(ms, {name: "ms", size: 1})).join() === "96.98 ms,2.817 ms,0.3 ms,0 ms"`)

	// Every template has a form.
	for i := range evaluate[int](s, `document.querySelector("#templates").childElementCount`) {
		evaluate[bool](s, fmt.Sprintf(`document.querySelector("#templates").children[%d].click(), true`, i))
		s.see("#form")
	}
	s.see("#submit:disabled")
}

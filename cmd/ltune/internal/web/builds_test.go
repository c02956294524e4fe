package web_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"golang.org/x/text/encoding/unicode"

	"github.com/ltune/ltune/cmd/ltune/internal/service"
	"github.com/ltune/ltune/optimize"
)

func (s *site) submit(spec string) {
	s.Helper()
	evaluate[string](s, fmt.Sprintf(`document.querySelector("#spec").value = %q`, spec))
	s.click("#submit")
}

func TestBuildingFromThePage(t *testing.T) {
	s := newSite(t, service.Config{Token: token})
	s.expect("status of 401", "status of 400")
	s.open("")
	s.click("#empty a")
	s.see("#no-builds")
	if _, err := optimize.ParseSpec([]byte(evaluate[string](s, `document.querySelector("#spec").value`))); err != nil {
		t.Errorf("the page's example: %v", err)
	}
	s.click("#submit")
	s.see("#spec-error", "needs the service's token")
	s.enter("#token", token+kb.Enter)
	s.submit("name: x\naxes:\n  sensor: [1, 2]")
	s.see("#spec-error", `did you mean "sensors"`)
	s.waitFor(`(area => area.value.slice(area.selectionStart, area.selectionEnd))(document.querySelector("#spec")) === "  sensor: [1, 2]"`)

	// This one is far too long to end by itself.
	s.submit("name: long\naxes: {sensors: {from: 1, to: 100, step: 1}, pu_size: {from: 1, to: 50, count: 500}}")
	s.see("#builds li", "long", "running", "of 50000 nodes tuned")
	s.waitFor(`document.querySelector("#builds progress").value > 0`)

	// A file from a Windows editor.
	const short = "name: <b>Süd</b>\r\naxes: {sensors: [20, 40]}"
	file := filepath.Join(t.TempDir(), "short.yaml")
	text, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(lowEffort + short)
	s.must(err)
	s.must(os.WriteFile(file, []byte(text), 0o666))
	s.do(chromedp.SetUploadFiles(chromedp.CSS("#spec-file"), []string{file}))
	s.waitFor(`document.querySelector("#spec").value.includes("Süd")`)
	s.click("#submit")
	s.see("#builds li", "<b>Süd</b>", "queued")
	s.photograph("builds")

	s.click("#builds li:last-child button")
	s.see("#builds li:last-child", "cancelled")
	s.see("#builds li", "done", "2 nodes")
	s.click("#builds li a")
	s.see("#summary", "2 nodes")
	s.see("#answer", "l_t", "ok")
}

func TestBuildsAreOffWithoutAToken(t *testing.T) {
	s := newSite(t, service.Config{})
	s.open("#view=builds")
	s.see("#builds-off", "Builds are off", "--token-file")
	s.see("#submit:disabled")
}

package web_test

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/ltune/ltune/cmd/ltune/internal/report"
	"github.com/ltune/ltune/cmd/ltune/internal/service"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
)

const (
	cube   = "name: cube\nplant: {drop: false}\naxes: {sensors: [20, 60, 120, 160], ed_rate: [2/s, 8/s], pu_size: [5, 15]}"
	line   = "name: line\npolicy: defer\naxes: {sensors: [40, 60, 70]}"
	single = "name: single\nplant: {sensors: 45}"
)

// seeAnswer waits for what the table itself answers at a point.
func (s *site) seeAnswer(table *lut.Table, point ...float64) {
	s.Helper()
	answer := table.Lookup(point)
	s.waitFor(fmt.Sprintf(`Math.abs(parseFloat(document.querySelector("#answer b")?.textContent) - %g) < 0.006`, answer.LT))
	s.see("#answer", fmt.Sprintf("%.3f", answer.V), answer.Status.String())
}

func (s *site) settle() {
	s.Helper()
	s.waitFor(`!document.querySelector("[aria-busy=true]")`)
}

// node returns where the map has the dot of its i-th node, counted up each column from the left.
func (s *site) node(i int) (x, y float64) {
	at := evaluate[[2]float64](s, fmt.Sprintf(`(r => [r.x + r.width / 2, r.y + r.height / 2])(document.querySelectorAll("#map .node")[%d].getBoundingClientRect())`, i))
	return at[0], at[1]
}

func TestExploringAMap(t *testing.T) {
	s := newSite(t, service.Config{}, cube)
	table := s.build("0", cube)
	s.open("")
	s.see("#summary", "threshold policy", "16 nodes", "3 axes", "no regret stored")
	s.seeAnswer(table, 60, 0.002, 5)
	s.see("#map", "sensors", "ed_rate (1/s)", "l_t (ms)")

	// A click near a node takes it, and one between nodes interpolates.
	left, bottom := s.node(0)
	right, top := s.node(7)
	s.do(chromedp.MouseClickXY(right-3, top+3))
	s.see("#where", "sensors 160, ed_rate 8/s, pu_size 5 bits")
	s.see("#answer", "infeasible", "means little")
	s.do(chromedp.MouseClickXY(left+(right-left)*20/140, (top+bottom)/2))
	s.see("#where", "sensors 40, ed_rate 5/s")
	s.seeAnswer(table, 40, 0.005, 5)

	// The marked regions lie where the table says.
	origin := evaluate[[2]float64](s, `(r => [r.x, r.y])(document.querySelector("#map").getBoundingClientRect())`)
	for _, c := range []struct {
		x, y   float64
		status string
	}{{left + 1, bottom - 1, ""}, {right - 1, top + 1, "region infeasible"}, {left + (right-left)*0.5, top + 1, "region overloaded"}} {
		got := evaluate[string](s, fmt.Sprintf(`[...document.querySelectorAll(".region")].filter(r => r.isPointInFill(new DOMPoint(%g, %g))).map(r => r.classList).join()`, c.x-origin[0], c.y-origin[1]))
		if got != c.status {
			t.Errorf("at %v the map has %q", c, got)
		}
	}

	s.settle()
	s.see("#curve-legend", "95% interval", "cliff")
	s.see("#curve .band")
	s.see("#policies", "this table", "best threshold", "best defer", "fcfs", "edd", "pu-priority", "ed-priority")
	s.photograph("map")

	// V is 1 at the lightest corner, which is the yellow end of the scale, and falls toward the heaviest.
	s.click("#quantity label:nth-child(2)")
	pixel := func(x, y float64) string {
		return fmt.Sprintf(`(copy => (copy.drawImage(document.querySelector("#heat"), -%.0f, -%.0f), copy.getImageData(0, 0, 1, 1).data.join()))`+
			`(new OffscreenCanvas(1, 1).getContext("2d"))`, x-origin[0], y-origin[1])
	}
	s.waitFor(pixel(left+1, bottom-2) + `.startsWith("25") && ` + pixel(right-2, top+1) + ` === "68,1,84,255"`)

	// Choosing the other menu's axis swaps them.
	s.choose("#x", "ed_rate")
	s.choose("#x", "pu_size")
	s.see("#map", "pu_size (bits)", "sensors")
	s.waitFor(`location.hash === "#table=cube&show=v&x=pu_size&y=sensors&sensors=40&ed_rate=0.005&pu_size=5"`)
	s.do(chromedp.Reload())
	s.see("#map", "pu_size (bits)", "sensors")
	s.seeAnswer(table, 40, 0.005, 5)
	s.waitFor(`document.querySelector("#quantity :checked").value === "v"`)
}

func TestKeyboardAndTypedValues(t *testing.T) {
	s := newSite(t, service.Config{}, cube)
	table := s.build("0", cube)
	s.open("#table=cube&sensors=20&x=nonsense&pu_size=nonsense")
	s.see("#map .node")
	s.do(chromedp.Focus(chromedp.CSS("#y")), chromedp.KeyEvent(kb.Tab+kb.ArrowRight+kb.ArrowUp+kb.ArrowUp))
	s.see("#where", "sensors 60, ed_rate 8/s, pu_size 5 bits")
	s.do(chromedp.KeyEvent(kb.Tab + kb.ArrowLeft)) // on to the first slider
	s.see("#where", "sensors 57,")

	s.enter("#axis-ed_rate", "6,5/s"+kb.Enter)
	s.seeAnswer(table, 57, 0.0065, 5)
	s.waitFor(`document.querySelector("#axis-ed_rate").value === "6.5"`)
	s.enter("#axis-pu_size", "2B"+kb.Enter)
	s.see("#answer", "Outside the table on pu_size")

	s.expect("status of 400")
	s.enter("#axis-sensors", "many"+kb.Enter)
	s.see("#controls-error", "sensors", "many")
	s.enter("#axis-sensors", "30"+kb.Enter)
	s.miss("#controls-error")
	s.seeAnswer(table, 30, 0.0065, 15)
}

func TestTablesWithOneAxisAndNone(t *testing.T) {
	s := newSite(t, service.Config{}, line, single)
	s.open("#table=line")
	s.see("#map .line")
	s.miss("#x")
	s.do(chromedp.MouseClickXY(s.node(2)))
	s.seeAnswer(s.build("0", line), 70)
	s.see("#answer", "l_e", "overloaded")
	s.click("#quantity label:nth-child(2)")
	s.see("#map", "l_e (ms)")
	s.settle()
	s.see("#miss-curve", "with l_e")
	s.waitFor(`location.hash.includes("show=le")`)
	s.photograph("line")

	s.choose("#table", "single")
	s.see("#details", "sensors 45")
	s.seeAnswer(s.build("1", single))
	s.miss("#map")
	s.see("#policies", "this table")
	s.photograph("single")

	evaluate[bool](s, "history.back(), true")
	s.see("#where", "sensors 70")
	s.do(chromedp.EmulateViewport(380, 800))
	s.see("#policies")
	s.waitFor(`document.documentElement.scrollWidth <= 380`)
	s.photograph("narrow")
}

func TestANameStaysTextAndDownloadsCarryTheToken(t *testing.T) {
	const name = `<i>Süd</i> "50%" & #1?`
	spec := "name: '" + name + "'\naxes: {sensors: [20, 40]}"
	s := newSite(t, service.Config{Token: token, Private: true}, spec)
	s.open("")
	s.see("#page-error", "needs the service's token")
	s.enter("#token", "not-the-right-one"+kb.Enter)
	s.see("#page-error", "token is wrong")
	s.enter("#token", token+kb.Enter)
	s.see("#token-state", "accepted")
	s.miss("#page-error")
	s.waitFor(`location.hash.includes("sensors")`)
	s.do(chromedp.Reload())
	table := s.build("0", spec)
	s.seeAnswer(table, 20)
	s.waitFor(fmt.Sprintf(`document.querySelector("#table").selectedOptions[0].text === %q && document.title.startsWith(%[1]q)`, name))

	var want bytes.Buffer
	s.must(export.Write(&want, table, export.C, export.Options{Integer: true}))
	if got, _ := os.ReadFile(s.download("#downloads p:nth-child(2) button")); !bytes.Equal(got, want.Bytes()) {
		t.Errorf("the download is %.200s", got)
	}
}

// poll spares the test the wait for the page's next look at the service.
func (s *site) poll() { evaluate[bool](s, `document.dispatchEvent(new Event("visibilitychange"))`) }

func (s *site) pollUntil(selector, text string) {
	s.Helper()
	s.until(text, func() bool {
		s.poll()
		time.Sleep(200 * time.Millisecond) // a new look cancels the last
		return strings.Contains(evaluate[string](s, fmt.Sprintf("document.querySelector(%q).innerText.replace(/\\s+/g, ' ')", selector)), text)
	})
}

func TestThePageFollowsTheFolder(t *testing.T) {
	s := newSite(t, service.Config{})
	s.open("")
	s.see("#empty", "No tables yet")
	s.photograph("empty")
	s.build("0", single)
	s.pollUntil("#details", "sensors 45")
	s.miss("#empty")
	s.seeAnswer(s.build("0", "name: single\nplant: {sensors: 60}")) // by the page's own timer

	s.must(os.WriteFile(filepath.Join(s.folder, "junk.ltdb"), []byte("not a table"), 0o666))
	s.pollUntil("#problems", "junk.ltdb")
	s.open("#table=gone")
	s.see("#page-error", `no table "gone"`)
	s.miss("#explorer")
	s.choose("#table", "single")
	s.see("#answer")
	s.miss("#page-error")
}

func TestBusyAndFailingService(t *testing.T) {
	s := newSite(t, service.Config{}, line)
	arrived, abandoned := make(chan bool, 8), make(chan bool, 8)
	slow := func(w http.ResponseWriter, r *http.Request) bool {
		switch {
		case !strings.HasSuffix(r.URL.Path, "/curve"):
			return false
		case r.FormValue("sensors") == "60":
			arrived <- true
			<-r.Context().Done()
			abandoned <- true
		default:
			http.Error(w, `{"detail": "busy with other simulations"}`, http.StatusTooManyRequests)
		}
		return true
	}
	s.intercept.Store(&slow)
	s.expect("status of 429", "net::ERR_")
	s.open("")
	s.see("#simulation-state", "simulating")
	s.see("#answer", "l_t")
	s.until("a simulation", func() bool { return len(arrived) > 0 })

	// Moving on gives up the simulation, so that the service can stop it.
	s.enter("#axis-sensors", "50"+kb.Enter)
	s.until("the request to be abandoned", func() bool { return len(abandoned) > 0 })
	s.see("#simulation-error", "busy with other simulations")
	s.intercept.Store(nil)
	s.click("#retry")
	s.see("#policies", "this table")

	down := func(http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) }
	s.intercept.Store(&down)
	s.do(chromedp.MouseClickXY(s.node(0)))
	s.poll()
	s.see("#page-error", "does not answer")
	s.miss("#answer") // the last point's answer must not pass for this one's
	s.see("#simulation-error", "does not answer")
	s.photograph("down")
	s.intercept.Store(nil)
	s.poll()
	s.seeAnswer(s.build("0", line), 40)
	s.miss("#page-error")
}

func TestTheReportNeedsNothingElse(t *testing.T) {
	s := newSite(t, service.Config{})
	page, err := report.For(t.Context(), s.build("0", line), report.Options{})
	s.must(err)
	serve := func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path != "/tuner/report.html" {
			t.Errorf("the report asks for %s", r.URL)
		}
		_, _ = w.Write(page)
		return true
	}
	s.intercept.Store(&serve)
	s.open("report.html")
	s.see("#warnings", "no measurement of regret", "Overloaded: 1 of 3")
	s.waitFor(`document.images.length === 5 && [...document.images].every(image => image.naturalWidth > 0)`)
	s.waitFor(`getComputedStyle(document.querySelector("td.overloaded")).backgroundImage.includes("gradient")`)
	s.photograph("report")
}

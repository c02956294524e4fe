package web_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/ltune/ltune/cmd/ltune/internal/service"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
)

const (
	token    = "a-token-for-the-page-tests"
	patience = time.Minute // for a loaded machine; nothing is timed
	// blankPath is where the tab rests between tests. Unlike about:blank, it keeps the browser in one process.
	blankPath = "/blank"
	// lowEffort starts every spec.
	lowEffort = "reps: 4\nhorizon: 2s\nprecision: 0.01\n"
)

// The tests share one tab, since a new one costs more than most tests do.
var shared struct {
	sync.Once
	browser context.Context
	err     error
	stop    func()
	site    atomic.Pointer[site] // that of the running test
}

func TestMain(m *testing.M) {
	m.Run()
	if shared.stop != nil {
		shared.stop()
	}
}

// program returns the first of some programs that is installed. Without one the test is skipped, or in CI fails.
func program(t *testing.T, what string, names ...string) string {
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") == "true" {
		t.Fatalf("install %s", what)
	}
	t.Skipf("install %s", what)
	return ""
}

func sharedBrowser(t *testing.T) context.Context {
	binary := program(t, "Chromium, or name it in $CHROMIUM", os.Getenv("CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
	shared.Do(func() {
		allocator, stop := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
			chromedp.ExecPath(binary), chromedp.DisableGPU, chromedp.Flag("no-sandbox", os.Geteuid() == 0), // it will not start as root with one
			chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.WSURLReadTimeout(patience),
			// These spare it work that no test needs.
			chromedp.Flag("disable-features", "Translate,BackForwardCache,RenderDocument,SpareRendererForSitePerProcess,WebUIOmniboxPopup,WebUIOmniboxAimPopup"),
			chromedp.Flag("disable-software-rasterizer", true), chromedp.Flag("disable-smooth-scrolling", true),
			chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
		shared.browser, _ = chromedp.NewContext(allocator)
		if shared.err = chromedp.Do(shared.browser); shared.err == nil {
			shared.err = chromedp.Listen(shared.browser, func(event any) {
				if s := shared.site.Load(); s != nil {
					s.watch(event)
				}
			})
		}
		shared.stop = func() {
			_ = chromedp.Cancel(shared.browser) // a browser that closes itself leaves no files behind
			stop()
		}
	})
	if shared.err != nil {
		t.Fatal(shared.err)
	}
	return shared.browser
}

// site is the real service on loopback, with a tab that fails the test on any console error or foreign request.
type site struct {
	*testing.T
	tab         context.Context
	folder      string
	origin, url string
	// intercept, if set, sees each request first, and returns true if it has answered.
	intercept atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]

	mu       sync.Mutex
	faults   []string
	expected []string // parts of console errors that the test provokes
}

// newSite serves a table for each spec, under a prefix as a proxy would.
func newSite(t *testing.T, config service.Config, specs ...string) *site {
	s := &site{T: t, tab: sharedBrowser(t), folder: t.TempDir()}
	for i, spec := range specs {
		s.build(fmt.Sprint(i), spec)
	}
	config.Paths, config.Poll, config.Workers = []string{s.folder}, 20*time.Millisecond, 1
	api, err := service.New(config)
	s.must(err)
	t.Cleanup(api.Close)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == blankPath {
			w.Header().Set("Content-Type", "text/html")
			w.Header().Set("Clear-Site-Data", `"storage"`) // the next test may get the same port
			fmt.Fprint(w, `<link rel="icon" href="data:,">`)
		} else if intercept := s.intercept.Load(); intercept == nil || !(*intercept)(w, r) {
			http.StripPrefix("/tuner", api).ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	s.origin, s.url = server.URL, server.URL+"/tuner/"

	shared.site.Store(s)
	t.Cleanup(func() {
		shared.site.Store(nil)
		s.reportFaults()
		s.do(chromedp.Navigate(s.origin + blankPath))
	})
	s.do(chromedp.EmulateViewport(1300, 900))
	return s
}

func (s *site) watch(event any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		if url := strings.TrimPrefix(e.Request.URL, "blob:"); !strings.HasPrefix(url, s.origin+"/") && !strings.HasPrefix(url, "data:") || strings.Contains(url, token) {
			s.faults = append(s.faults, "request for "+url)
		}
	case *runtime.EventExceptionThrown:
		s.faults = append(s.faults, fmt.Sprintf("%s %+v", e.ExceptionDetails.Text, e.ExceptionDetails.Exception))
	case *runtime.EventConsoleAPICalled:
		s.faults = append(s.faults, "call of console."+string(e.Type))
	case *log.EventEntryAdded:
		if e.Entry.Level == "error" || e.Entry.Level == "warning" {
			s.faults = append(s.faults, e.Entry.Text+" "+e.Entry.URL)
		}
	}
}

// expect allows console errors with these parts, and demands that they come.
func (s *site) expect(parts ...string) { s.expected = append(s.expected, parts...) }

func (s *site) reportFaults() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, part := range s.expected {
		before := len(s.faults)
		if s.faults = slices.DeleteFunc(s.faults, func(fault string) bool { return strings.Contains(fault, part) }); len(s.faults) == before {
			s.Errorf("the console never showed %q", part)
		}
	}
	for _, fault := range s.faults {
		s.Errorf("in the browser: %s", fault)
	}
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// build publishes a table as file.ltdb. If that is there already, it costs nothing.
func (s *site) build(file, text string) *lut.Table {
	s.Helper()
	spec, err := optimize.ParseSpec([]byte(lowEffort + text))
	s.must(err)
	result, err := optimize.Build(s.Context(), spec, filepath.Join(s.folder, file+".ltdb"), optimize.BuildOptions{})
	s.must(err)
	return result.Table
}

func (s *site) do(steps ...chromedp.Action[chromedp.Void]) {
	s.Helper()
	ctx, cancel := context.WithTimeout(s.tab, patience)
	defer cancel()
	s.must(chromedp.Do(ctx, steps...))
}

func (s *site) open(fragment string) { s.do(chromedp.Navigate(s.url + fragment)) }

func (s *site) click(selector string) {
	s.Helper()
	s.do(chromedp.Click(chromedp.CSS(selector)))
}

// enter replaces a field's text as a user would.
func (s *site) enter(selector, text string) {
	s.Helper()
	s.waitFor(fmt.Sprintf(`(field => field && (field.focus(), field.select(), true))(document.querySelector(%q))`, selector))
	s.do(chromedp.KeyEvent(text))
}

func (s *site) choose(selector, value string) {
	s.Helper()
	s.see(selector)
	evaluate[bool](s, fmt.Sprintf(`(menu => (menu.value = %q, menu.dispatchEvent(new Event("change", {bubbles: true}))))(document.querySelector(%q))`, value, selector))
}

func evaluate[T any](s *site, expression string) T {
	s.Helper()
	value, err := chromedp.Run(s.tab, chromedp.Evaluate[T](expression))
	s.must(err)
	return value
}

func (s *site) until(what string, done func() bool) {
	s.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(40 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.Fatalf("waited in vain for %s; the page reads:\n%s", what, evaluate[string](s, "location.hash + document.body.innerText"))
		}
	}
}

func (s *site) waitFor(condition string) {
	s.Helper()
	s.until(condition, func() bool { return evaluate[bool](s, "Boolean("+condition+")") })
}

// see waits until an element is visible and has all of the texts. Runs of white space count as one.
func (s *site) see(selector string, texts ...string) {
	s.Helper()
	condition := "e?.checkVisibility()"
	for _, text := range texts {
		condition += fmt.Sprintf(` && (e.innerText ?? e.textContent).replace(/\s+/g, " ").includes(%q)`, text)
	}
	s.waitFor(fmt.Sprintf("(e => %s)(document.querySelector(%q))", condition, selector))
}

func (s *site) miss(selector string) {
	s.Helper()
	s.waitFor(fmt.Sprintf("!document.querySelector(%q)?.checkVisibility()", selector))
}

// without leaves the requests for some routes unanswered, which spares a test their simulations.
func (s *site) without(routes ...string) {
	hold := func(_ http.ResponseWriter, r *http.Request) bool {
		held := slices.Contains(routes, "/"+path.Base(r.URL.Path))
		if held {
			_, _ = io.Copy(io.Discard, r.Body) // only then does the server notice that the client leaves
			<-r.Context().Done()
		}
		return held
	}
	s.intercept.Store(&hold)
}

// download clicks a button, and returns the path of the file that the browser saves.
func (s *site) download(selector string) (saved string) {
	s.Helper()
	folder := s.TempDir()
	_, err := chromedp.CallBrowser(s.tab, browser.SetDownloadBehavior, browser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder})
	s.must(err)
	s.click(selector)
	s.until("the download", func() bool {
		files, _ := filepath.Glob(filepath.Join(folder, "[^.]*"))
		saved = strings.Join(files, "")
		return len(files) == 1 && !strings.HasSuffix(saved, ".crdownload")
	})
	return saved
}

// photograph saves the tab if $SCREENSHOTS names a folder.
func (s *site) photograph(name string) {
	if folder := os.Getenv("SCREENSHOTS"); folder != "" {
		time.Sleep(time.Second) // for transitions
		image, err := chromedp.Run(s.tab, chromedp.FullScreenshot(100))
		s.must(err)
		s.must(os.WriteFile(filepath.Join(folder, name+".png"), image, 0o666))
	}
}

package client

import (
	"context"
	"net/http"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// proxy stands before a fakeService, and edits the headers in each direction.
type proxy struct {
	service           *fakeService
	request, response func(http.Header)
}

func (p proxy) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	if p.request != nil {
		p.request(r.Header)
	}
	response, err := p.service.RoundTrip(r)
	p.response(response.Header)
	return response, err
}

func TestBehindAProxyAnUnchangedTableIsWrittenOnce(t *testing.T) {
	appendGzip := func(h http.Header) { h.Set("ETag", strings.TrimSuffix(h.Get("ETag"), `"`)+`-gzip"`) }
	var serviceTag string
	for name, c := range map[string]struct {
		proxy
		downloads int
	}{
		"appends -gzip":       {proxy{response: appendGzip}, 1},
		"drops the tag":       {proxy{response: func(h http.Header) { h.Del("ETag") }}, 1},
		"drops the condition": {proxy{request: func(h http.Header) { h.Del("If-None-Match") }, response: appendGzip}, 6},
		"knows only its own tag": {proxy{
			request: func(h http.Header) {
				known := strings.Contains(h.Get("If-None-Match"), `"own"`)
				if h.Del("If-None-Match"); known {
					h.Set("If-None-Match", serviceTag)
				}
			},
			response: func(h http.Header) {
				if tag := h.Get("ETag"); tag != "" {
					serviceTag = tag
				}
				h.Set("ETag", `"own"`)
			},
		}, 2}, // one after each boot
	} {
		s, config := setUp(t)
		c.service, config.HTTP.Transport = s, &c.proxy
		var first os.FileInfo
		for range 2 {
			gateway := boot(t, config)
			for range 3 {
				must(t, gateway.Refresh(t.Context(), nil))
				file, err := os.Stat(config.File)
				must(t, err)
				if first == nil {
					first = file
				} else if !os.SameFile(first, file) {
					t.Fatalf("a proxy that %s: the file was written again", name)
				}
			}
		}
		if s.downloads != c.downloads {
			t.Errorf("a proxy that %s: %d downloads, want %d", name, s.downloads, c.downloads)
		}
	}
}

func TestPollsWaitForRetryAfter(t *testing.T) {
	// The client's clock starts at midnight on 1 January 2000, like that of a gateway without a battery.
	for _, c := range []struct {
		retryAfter, date string
		want             time.Duration // the first pause; it may be a quarter longer
	}{
		{"120", "", 2 * time.Minute},
		{"Fri, 01 May 2026 12:05:00 GMT", "Fri, 01 May 2026 12:00:00 GMT", 5 * time.Minute},
		{"Sat, 01 Jan 2000 00:10:00 GMT", "", 10 * time.Minute},
		{"99999999999999999999999", "", time.Hour},
		{"Fri, 01 May 2026 11:00:00 GMT", "Fri, 01 May 2026 12:00:00 GMT", 0},
		{"-5", "", 0},
		{"soon", "", 0},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, config := setUp(t)
			s.status = http.StatusTooManyRequests
			config.HTTP.Transport = proxy{service: s, response: func(h http.Header) {
				h.Set("Retry-After", c.retryAfter)
				h.Set("Date", c.date)
				s.status = 0
			}}
			ctx, cancel := context.WithTimeout(t.Context(), 24*time.Hour)
			defer cancel()
			start := time.Now()
			_, err := boot(t, config).Wait(ctx)
			must(t, err)
			if took := time.Since(start); took < max(c.want, time.Second*3/4) || took > max(c.want, time.Second)*5/4 {
				t.Errorf("Retry-After %q: the pause was %v, want %v", c.retryAfter, took, c.want)
			}
		})
	}
}

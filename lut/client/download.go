package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

// ServiceError is an answer of the service other than the table.
type ServiceError struct {
	Status int    // the HTTP status code
	Detail string // the service's explanation, if it gave one
	// RetryAfter is how long the service or a proxy asked to be left alone; 0 if it did not.
	RetryAfter time.Duration
}

func (e *ServiceError) Error() string {
	return fmt.Sprintf("the service answered %d: %s", e.Status, cmp.Or(e.Detail, http.StatusText(e.Status)))
}

// download is a json export that has been checked against its digest.
type download struct {
	table    *lut.Table
	tag      string // the service's ETag, which follows from the content
	proxyTag string // the ETag that came with it, if a proxy changed that
	unsaved  []byte // the export, until it is on disk
}

func exportAddress(service, table string) (string, error) {
	u, err := url.Parse(service)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || strings.ContainsAny(service, "?#") {
		return "", param.Invalidf("client: URL is %q; write one like http://127.0.0.1:8080", service)
	}
	if table == "" {
		return "", param.Invalidf("client: Table is empty; give the table's name")
	}
	return strings.TrimRight(service, "/") + "/v1/tables/" + url.PathEscape(table) + "/export/json", nil
}

// readDownload derives the tag as the service does, so a copy on disk needs nothing beside it.
func readDownload(r io.Reader, limit int64) (download, error) {
	content, err := io.ReadAll(io.LimitReader(r, max(limit, limit+1)))
	if err != nil {
		return download{}, err
	}
	if int64(len(content)) > limit {
		return download{}, fmt.Errorf("it is above the limit of %d bytes; raise Config.MaxBytes, or use a smaller table", limit)
	}
	table, err := export.ReadJSON(bytes.NewReader(content))
	if err != nil {
		return download{}, err
	}
	return download{table: table, tag: fmt.Sprintf(`"%x"`, sha256.Sum256(content)), unsaved: content}, nil
}

func readCopy(path string, limit int64) (download, error) {
	file, err := os.Open(path)
	if err != nil {
		return download{}, err
	}
	defer file.Close()
	d, err := readDownload(file, limit)
	d.unsaved = nil
	return d, err
}

// fetch brings c.latest up to date.
func (c *Client) fetch(ctx context.Context) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.address, nil)
	if err != nil {
		return err
	}
	if c.config.Token != "" {
		request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(c.config.Token))
	}
	if c.latest.table != nil {
		request.Header.Set("If-None-Match", c.latest.tags())
	}
	response, err := c.config.HTTP.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	switch {
	case response.StatusCode == http.StatusNotModified && c.latest.table != nil:
		return nil
	case response.StatusCode != http.StatusOK:
		var problem struct{ Detail string }
		_ = json.NewDecoder(io.LimitReader(response.Body, 1<<16)).Decode(&problem) // a proxy's error page has no detail
		return &ServiceError{response.StatusCode, problem.Detail, retryAfter(response.Header)}
	}
	d, err := readDownload(response.Body, c.config.MaxBytes)
	if err != nil {
		return fmt.Errorf("cannot use the download of table %q: %w", c.config.Table, err)
	}
	if tag := response.Header.Get("ETag"); tag != d.tag {
		d.proxyTag = tag
	}
	c.latest = d
	return nil
}

// tags lists both ETags. A proxy that caches knows only its own. Apache, when it compresses, appends
// -gzip to the tag of an answer but passes a request on as it is, so there only the service's matches.
func (d download) tags() string {
	if d.proxyTag == "" {
		return d.tag
	}
	return d.tag + ", " + d.proxyTag
}

// retryAfter reads seconds or a date (RFC 9110, 10.2.3). A date counts from the answer's own, since a gateway's clock may be unset.
func retryAfter(header http.Header) time.Duration {
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(seconds) * time.Second
	}
	until, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	now, err := http.ParseTime(header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return max(0, until.Sub(now))
}

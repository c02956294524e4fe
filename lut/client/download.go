package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

// ServiceError is an answer of the service other than the table.
type ServiceError struct {
	Status int    // the HTTP status code
	Detail string // the service's explanation, if it gave one
}

func (e *ServiceError) Error() string {
	return fmt.Sprintf("the service answered %d: %s", e.Status, cmp.Or(e.Detail, http.StatusText(e.Status)))
}

// download is a json export that has been checked against its digest.
type download struct {
	table   *lut.Table
	tag     string
	unsaved []byte // the export, until it is on disk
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
	return download{table, fmt.Sprintf(`"%x"`, sha256.Sum256(content)), content}, nil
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
		request.Header.Set("If-None-Match", c.latest.tag)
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
		return &ServiceError{response.StatusCode, problem.Detail}
	}
	d, err := readDownload(response.Body, c.config.MaxBytes)
	if err != nil {
		return fmt.Errorf("cannot use the download of table %q: %w", c.config.Table, err)
	}
	d.tag = cmp.Or(response.Header.Get("ETag"), d.tag) // a proxy may have its own
	c.latest = d
	return nil
}

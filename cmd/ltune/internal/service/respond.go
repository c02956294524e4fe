package service

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

const (
	jsonType    = "application/json"
	problemType = "application/problem+json"
	// statusClientGone is never seen by a client; it keeps abandoned requests out of the counts of 5xx.
	statusClientGone = 499
)

// problem is an error as RFC 9457 has it.
type problem struct {
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
	// Field is the input to change, where that is known.
	Field param.Field `json:"field,omitempty"`
}

func (p problem) Error() string { return p.Detail }

func refuse(status int, format string, args ...any) problem {
	return problem{Title: http.StatusText(status), Status: status, Detail: fmt.Sprintf(format, args...)}
}

func (s *Service) writeProblem(w http.ResponseWriter, r *http.Request, err error) {
	p, known := errors.AsType[problem](err)
	switch {
	case known:
	case errors.Is(err, lut.ErrOutOfRange):
		p = refuse(http.StatusUnprocessableEntity, "%v; widen the spec's axes and build again, or leave out strict", err)
	case errors.Is(err, param.ErrInvalid):
		p = refuse(http.StatusBadRequest, "%v", err)
		p.Field = param.FieldOf(err)
	case r.Context().Err() != nil:
		p = refuse(statusClientGone, "the client has gone")
	default:
		s.config.Log.Error("request failed", "path", r.URL.Path, "error", err)
		p = refuse(http.StatusInternalServerError, "the service failed; its log has the cause")
	}
	switch p.Status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="ltune"`)
	case http.StatusRequestTimeout:
		w.Header().Set("Connection", "close")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "2")
	}
	body, _ := json.Marshal(p) // strings and a number cannot fail
	write(w, p.Status, problemType, append(body, '\n'))
}

func writeJSON[T any](w http.ResponseWriter, status int, value T) error {
	var body bytes.Buffer
	if err := json.NewEncoder(&body).Encode(value); err != nil {
		return err
	}
	write(w, status, jsonType, body.Bytes())
	return nil
}

func write(w http.ResponseWriter, status int, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // fails only if nobody is left to tell
}

// readBody ends its refusal of a large body with advice.
func readBody(r *http.Request, advice string) ([]byte, error) {
	tooLarge := refuse(http.StatusRequestEntityTooLarge, "the body is above the limit of %d MiB; %s", maxBodyBytes>>20, advice)
	if r.ContentLength > maxBodyBytes {
		return nil, tooLarge
	}
	body, err := io.ReadAll(http.MaxBytesReader(nil, r.Body, maxBodyBytes))
	_, beyond := errors.AsType[*http.MaxBytesError](err)
	switch { // err itself would show the addresses of the socket
	case beyond:
		return nil, tooLarge
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, refuse(http.StatusRequestTimeout, "only %d bytes of the body came in time; send all of it within %v", len(body), readTimeout)
	case err != nil:
		return nil, param.Invalidf("the body breaks off after %d bytes; check its Content-Length or its chunks, and send it again", len(body))
	}
	return body, nil
}

// withProblems adapts a handler that writes its errors as plain text.
func withProblems(plain http.Handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		catcher := &errorCatcher{ResponseWriter: w}
		plain.ServeHTTP(catcher, r)
		switch catcher.status {
		case 0:
			return nil
		case http.StatusNotFound:
			return refusePath(w, r)
		case http.StatusPreconditionFailed:
			return cmp.Or(checkConditions(r, w.Header().Get("ETag")), error(refuse(catcher.status, "a condition does not hold; leave it out")))
		case http.StatusRequestedRangeNotSatisfiable:
			return refuse(catcher.status, "the file has no range %.100q; leave out the Range header", r.Header.Get("Range"))
		}
		return fmt.Errorf("status %d: %s", catcher.status, catcher.text)
	}
}

// errorCatcher holds back an error's status and text, and passes any other answer on.
type errorCatcher struct {
	http.ResponseWriter
	status int // 0 unless it is an error
	text   []byte
}

func (c *errorCatcher) WriteHeader(status int) {
	if status >= http.StatusBadRequest {
		c.status = status
	} else {
		c.ResponseWriter.WriteHeader(status)
	}
}

func (c *errorCatcher) Write(p []byte) (int, error) {
	if c.status == 0 {
		return c.ResponseWriter.Write(p)
	}
	c.text = append(c.text, p...)
	return len(p), nil
}

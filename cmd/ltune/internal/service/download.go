package service

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"hash"
	"mime"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim/param"
)

// largestKept bounds the memory of a cached export. A larger one is written anew for each download.
const largestKept = 1 << 20

type exportKey struct {
	format  export.Format
	options export.Options
}

// rendering is an export that has been written once. Its tag is a hash of the bytes, so it is the
// same on every server and after a restart, and changes with ltune's templates too.
type rendering struct {
	tag  string
	size int
	body []byte // nil above largestKept
}

type exportCache struct {
	mutex sync.Mutex
	known map[exportKey]rendering
}

func (c *exportCache) get(key exportKey) (rendering, bool) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	r, ok := c.known[key]
	return r, ok
}

// put keeps only the tag of a renamed export, and starts over when clients have made up too many names.
func (c *exportCache) put(key exportKey, r rendering) {
	const mostKept = 128
	if key.options.Name != "" {
		r.body = nil
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.known == nil || len(c.known) == mostKept {
		c.known = map[exportKey]rendering{}
	}
	c.known[key] = r
}

func (s *Service) download(w http.ResponseWriter, r *http.Request, e *entry) error {
	format, err := export.FindFormat(r.PathValue("format"))
	if err != nil {
		return refuse(http.StatusNotFound, "%v", err)
	}
	key := exportKey{format: format.Format}
	if key.options, err = readExportOptions(r, format.Format); err != nil {
		return err
	}
	rendered, err := s.render(r.Context(), e.version, key)
	if err != nil {
		return err
	}
	setValidator := func() {
		w.Header().Set("ETag", rendered.tag)
		w.Header().Set("Cache-Control", "no-cache")
	}
	if err := checkConditions(r, rendered.tag); err != nil {
		setValidator()
		return err
	}
	send := func() error {
		setValidator()
		w.Header().Set("Content-Length", strconv.Itoa(rendered.size))
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": downloadName(e, key) + format.Extension}))
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(downloadTimeout)) // else the usual one holds
		write(w, http.StatusOK, format.ContentType, rendered.body)
		if rendered.body == nil && r.Method != http.MethodHead {
			_ = export.Write(w, e.table, key.format, key.options) // it has worked before, so the client has gone
		}
		return nil
	}
	if rendered.body == nil {
		return s.streams.pass(r.Context(), send)
	}
	return send()
}

func readExportOptions(r *http.Request, format export.Format) (options export.Options, err error) {
	const longestName = 200
	q, err := parseQuery(r)
	if err != nil {
		return options, err
	}
	options.Name, _ = q.take("name")
	options.Integer, err = q.takeSwitch("integer")
	if len(options.Name) > longestName {
		return options, param.Invalidf("name has %d bytes; use at most %d", len(options.Name), longestName)
	}
	return options, cmp.Or(err, options.CheckInForce(format), q.refuseRest("name", "integer"))
}

func downloadName(e *entry, key exportKey) string {
	switch key.format {
	case export.BinReader:
		return "ltune_bin"
	case export.Sched:
		return export.Identifier(e.table, key.format, key.options) + "_sched"
	}
	return export.Identifier(e.table, export.C, key.options)
}

func (s *Service) render(ctx context.Context, v *version, key exportKey) (rendering, error) {
	r, known := v.exports.get(key)
	if known {
		return r, nil
	}
	err := s.renders.pass(ctx, func() error {
		if r, known = v.exports.get(key); known { // a fleet asks all at once
			return nil
		}
		sink := exportSink{hash: sha256.New()}
		if err := export.Write(&sink, v.table, key.format, key.options); err != nil {
			return err
		}
		r = rendering{fmt.Sprintf(`"%x"`, sink.hash.Sum(nil)), sink.size, bytes.Clone(sink.body)}
		v.exports.put(key, r)
		return nil
	})
	return r, err
}

type exportSink struct {
	hash hash.Hash
	size int
	body []byte
}

func (s *exportSink) Write(p []byte) (int, error) {
	if s.size += len(p); s.size > largestKept {
		s.body = nil
	} else {
		s.body = append(s.body, p...)
	}
	return s.hash.Write(p)
}

// Package client keeps a gateway's copy of a table fresh from "ltune serve".
//
// The copy lives in memory and in a file, so the gateway goes on adapting while the service
// is down, also after a reboot. Polls cost one small request while the table is unchanged.
// The package needs the standard library only.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/atomicfile"
	"github.com/ltune/ltune/sim/param"
)

// Config says which table to follow. URL, Table and File are needed.
type Config struct {
	URL   string // of the service, such as "http://127.0.0.1:8080"
	Table string // the table's name
	// File keeps the copy, as a json export. Give each table its own.
	// To start without the service, fill it with "ltune export --format json".
	File  string
	Token string // for a private service
	// Interval is the mean time between polls; 0 means a minute. A failed poll is repeated sooner,
	// but not before the answer's Retry-After, which counts up to an hour.
	Interval time.Duration
	// MaxBytes is the largest export that is taken; 0 means 64 MiB, some 350,000 nodes.
	MaxBytes int64
	// HTTP makes the requests; nil means a client that gives up after five minutes.
	HTTP *http.Client
	// OnError, if set, is told of a damaged File and of each failure in Wait and Follow.
	OnError func(error)
}

// Status says how fresh the copy is.
type Status struct {
	// Confirmed is when the table in use was last known to be the service's; zero if not since New.
	Confirmed time.Time
	Err       error // of the last Refresh
}

// Client holds the copy of one table. It is safe for concurrent use.
type Client struct {
	config  Config
	address string

	refreshing sync.Mutex
	latest     download // the service's last known, whether or not it was accepted
	storedTag  string   // of the content of File; empty if that is missing or damaged

	mutex  sync.Mutex
	table  *lut.Table
	status Status
}

// New reads the copy in config.File, if there is a sound one. It does not use the network.
// Errors in config match param.ErrInvalid.
func New(config Config) (*Client, error) {
	address, err := exportAddress(config.URL, config.Table)
	switch {
	case err != nil:
		return nil, err
	case config.File == "" || strings.EqualFold(filepath.Ext(config.File), ".ltdb"):
		return nil, param.Invalidf("client: File is %q; name a file of its own for the copy, such as table.json", config.File)
	case config.Interval < 0 || config.MaxBytes < 0:
		return nil, param.Invalidf("client: Interval and MaxBytes cannot be negative; use 0 for the defaults")
	}
	config.Interval = cmp.Or(config.Interval, time.Minute)
	config.MaxBytes = cmp.Or(config.MaxBytes, 64<<20)
	config.HTTP = cmp.Or(config.HTTP, &http.Client{Timeout: 5 * time.Minute})
	if config.OnError == nil {
		config.OnError = func(error) {}
	}
	c := &Client{config: config, address: address}
	if c.latest, err = readCopy(config.File, config.MaxBytes); err != nil && !errors.Is(err, fs.ErrNotExist) {
		config.OnError(fmt.Errorf("ignoring the copy in %s: %w", config.File, err))
	}
	c.table, c.storedTag = c.latest.table, c.latest.tag
	return c, nil
}

// Table returns the table in use, or nil if there is none yet.
func (c *Client) Table() *lut.Table {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.table
}

// Status returns the outcome of the polls so far.
func (c *Client) Status() Status {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.status
}

// Refresh asks the service once. It offers a new table to accept, which may be nil, and takes and
// stores the table only if that returns nil: so one that the scheduler refuses is not what it finds after a reboot.
// A table that cannot be stored is still used; the error says so, and the next Refresh tries again.
func (c *Client) Refresh(ctx context.Context, accept func(*lut.Table) error) error {
	c.refreshing.Lock()
	defer c.refreshing.Unlock()
	err := c.fetch(ctx)
	if err == nil {
		err = c.adopt(accept)
	}
	if err == nil {
		err = c.store()
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.status.Err = err
	return err
}

func (c *Client) adopt(accept func(*lut.Table) error) error {
	table, old := c.latest.table, c.Table()
	if accept != nil && (old == nil || old.Digest() != table.Digest()) {
		if err := accept(table); err != nil {
			return fmt.Errorf("the service's table %q was refused, so the copy stays as it is: %w", table.Name(), err)
		}
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.table, c.status.Confirmed = table, time.Now()
	return nil
}

// store spares the flash a write of what the file already holds, even if a proxy made the client download it again.
func (c *Client) store() error {
	if c.latest.tag == c.storedTag {
		c.latest.unsaved = nil
		return nil
	}
	err := os.MkdirAll(filepath.Dir(c.config.File), 0o777)
	if err == nil {
		err = atomicfile.Write(c.config.File, c.latest.unsaved)
	}
	if err != nil {
		c.storedTag = "" // the file may hold either table
		return fmt.Errorf("the table is in use, but will not outlast a reboot: cannot write %s: %w", c.config.File, err)
	}
	c.latest.unsaved, c.storedTag = nil, c.latest.tag
	return nil
}

// Wait returns the copy at once if there is one, and otherwise polls until the service supplies it or ctx ends.
func (c *Client) Wait(ctx context.Context) (*lut.Table, error) {
	var last error
	c.poll(ctx, nil, func(err error) bool {
		last = cmp.Or(err, last)
		return c.Table() != nil
	})
	if table := c.Table(); table != nil {
		return table, nil
	}
	return nil, errors.Join(ctx.Err(), last)
}

// Follow refreshes now, and then at intervals until ctx ends. A scheduler's SetTable suits as accept.
func (c *Client) Follow(ctx context.Context, accept func(*lut.Table) error) {
	c.poll(ctx, accept, func(error) bool { return false })
}

// poll asks finished before the first refresh, and with the error of each.
func (c *Client) poll(ctx context.Context, accept func(*lut.Table) error, finished func(error) bool) {
	for failures := 0; !finished(nil); {
		err := c.Refresh(ctx, accept)
		if ctx.Err() != nil {
			return
		}
		if failures++; err == nil {
			failures = 0
		} else {
			c.config.OnError(err)
		}
		if finished(err) {
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(max(pause(c.config.Interval, failures), requestedPause(err))):
		}
	}
}

// pause doubles from a second up to the interval while polls fail. It varies
// by a quarter, so that a fleet that was powered up together does not stay in step.
func pause(interval time.Duration, failures int) time.Duration {
	if failures > 0 {
		interval = min(interval, time.Second<<min(failures-1, 20))
	}
	return time.Duration(float64(interval) * (0.75 + rand.Float64()/2))
}

// requestedPause is at least the Retry-After in err, and up to a quarter more, so that a fleet does not return all at once.
func requestedPause(err error) time.Duration {
	const longest = time.Hour // so that one mistaken answer does not cut a gateway off for good
	refusal, ok := errors.AsType[*ServiceError](err)
	if !ok {
		return 0
	}
	return time.Duration(float64(min(refusal.RetryAfter, longest)) * (1 + rand.Float64()/4))
}

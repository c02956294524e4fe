package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// The files beside an output while it is written.
const (
	lockSuffix    = ".lock"
	journalSuffix = ".partial"
	draftSuffix   = ".ltune-draft"
)

// Output is the sole right to write a table or a shard at a path.
type Output struct {
	path string
	lock *flock.Flock
}

// Claim takes the right to write at path, or fails within a second with ErrBusy.
// The right lasts until Close, or until the process ends in any way.
func Claim(path string) (*Output, error) {
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSymlink != 0 {
		target, err := filepath.EvalSymlinks(path)
		if err != nil {
			return nil, param.Invalidf("%s is a link that leads nowhere; remove it, or choose another output", path)
		}
		path = target
	}
	if info, err := os.Stat(path); path == "" || err == nil && !info.Mode().IsRegular() {
		return nil, param.Invalidf("output %q is a folder or a device; name a file, such as plant%s", path, Extension)
	}
	if info, err := os.Stat(filepath.Dir(path)); errors.Is(err, fs.ErrNotExist) || err == nil && !info.IsDir() {
		return nil, param.Invalidf("cannot write %s: there is no folder %s; create it first", path, filepath.Dir(path))
	}
	return lockOutput(path)
}

func lockOutput(path string) (*Output, error) {
	// A writer that was just killed holds its lock for a moment longer.
	const grace, pause = time.Second, 20 * time.Millisecond
	for start := time.Now(); ; time.Sleep(pause) {
		lock := flock.New(path+lockSuffix, flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(0o666))
		switch locked, err := lock.TryLock(); {
		case err != nil:
			return nil, fmt.Errorf("cannot write %s: %w", path, err)
		case locked && !removed(lock):
			return &Output{path, lock}, nil
		}
		if lock.Close(); time.Since(start) > grace {
			return nil, fmt.Errorf("%s: %w; wait for that to end, or choose another output", path, ErrBusy)
		}
	}
}

// removed reports whether the last owner deleted the lock's file after we opened it.
func removed(lock *flock.Flock) bool {
	held, err := lock.Stat()
	if err != nil {
		return false
	}
	current, err := os.Stat(lock.Path())
	return errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(held, current)
}

// Close gives up the right to write.
func (o *Output) Close() error {
	if info, err := o.lock.Stat(); err != nil || info.Size() > 0 { // a file with content is not ours
		return o.lock.Close()
	}
	if os.Remove(o.lock.Path()) == nil {
		return o.lock.Close()
	}
	defer os.Remove(o.lock.Path()) // Windows removes only files that nobody has open
	return o.lock.Close()
}

// Table returns the table that is published at the output, or nil if there is no
// file. Anything else there is an error, and must not be replaced.
func (o *Output) Table() (*lut.Table, error) {
	table, err := Load(o.path)
	return table, refusal(err)
}

// Shard is Table for a shard. With no file, its Count is 0.
func (o *Output) Shard() (Shard, error) {
	shard, err := LoadShard(o.path)
	return shard, refusal(err)
}

func refusal(err error) error {
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return fmt.Errorf("will not overwrite the output (remove it, or choose another): %w", err)
}

package service

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ltune/ltune/cmd/ltune/internal/modbus"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/sim/param"
)

const (
	// absenceGrace bridges the gap when a file is replaced by deleting and then copying it.
	absenceGrace = 10 * time.Second
	// retryInterval is how often a file that failed is read again although it looks the same.
	retryInterval = 30 * time.Second
)

// library keeps the catalog in step with the files. It polls, which unlike
// notification also works on network file systems and through swapped links.
type library struct {
	folder string // where builds go; empty if they cannot
	// listsFolder is false if that is only the folder of a table that was named, whose other files are not served.
	listsFolder bool
	log         *slog.Logger
	metrics     *metrics
	catalog     atomic.Pointer[catalog]

	scanning      sync.Mutex
	sources       []source
	files         map[string]*tableFile // by path
	units         *modbus.Units         // nil if Modbus is off
	unitsFailedAt time.Time             // zero unless the last attempt to keep new unit ids failed
}

// source is a path that the service was given.
type source struct {
	path     string
	isFolder bool
}

// tableFile is what is known of one path.
type tableFile struct {
	path    string
	named   bool        // given by name, not found in a folder
	seen    fs.FileInfo // at the last attempt to read it; nil if it was absent
	triedAt time.Time
	foundAt time.Time
	good    *version // the last one that could be read
	err     error    // of the last attempt
}

func openLibrary(config Config, m *metrics) (*library, error) {
	l := &library{log: config.Log, metrics: m, files: map[string]*tableFile{}}
	l.catalog.Store(&catalog{})
	for _, path := range config.Paths {
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, param.Invalidf("%s: %w; name a table or a folder of tables", path, fs.ErrNotExist)
		} else if err != nil {
			return nil, err
		}
		if path, err = filepath.Abs(path); err != nil {
			return nil, err
		}
		l.sources = append(l.sources, source{path, info.IsDir()})
		if info.IsDir() && l.folder == "" {
			l.folder, l.listsFolder = path, true
		}
	}
	if config.FreshToken && l.folder == "" && len(l.sources) > 0 {
		l.folder = filepath.Dir(l.sources[0].path)
	}
	now := time.Now()
	files, _, err := l.refresh(now)
	if err != nil {
		return nil, err
	}
	for _, f := range files {
		if f.named && f.err != nil {
			return nil, f.err
		}
	}
	l.units = config.Modbus.units(l.sources)
	return l, l.publish(files, now)
}

func (l *library) current() *catalog { return l.catalog.Load() }

func (l *library) watch(ctx context.Context, interval time.Duration) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case now := <-ticker.C:
			l.scan(now)
		}
	}
}

func (l *library) scan(now time.Time) {
	l.scanning.Lock()
	defer l.scanning.Unlock()
	// A folder that cannot be listed shows in the errors of its files.
	files, changed, _ := l.refresh(now)
	if changed || !l.unitsFailedAt.IsZero() && now.Sub(l.unitsFailedAt) >= retryInterval {
		_ = l.publish(files, now) // it shows among the problems
	}
}

// adopt puts the table that a build may have written into service.
func (l *library) adopt(path string) {
	l.scanning.Lock()
	if _, err := os.Stat(path); err == nil && !l.listsFolder && l.files[path] == nil {
		l.sources = append(l.sources, source{path: path})
	}
	l.scanning.Unlock()
	l.scan(time.Now())
}

// refresh reads the files that have changed, and returns all in the order of the sources.
func (l *library) refresh(now time.Time) (files []*tableFile, changed bool, failure error) {
	kept := make(map[string]*tableFile, len(l.files))
	for _, s := range l.sources {
		paths, err := l.list(s, now)
		failure = errors.Join(failure, err)
		for _, path := range paths {
			if kept[path] != nil {
				continue
			}
			f := l.files[path]
			if f == nil {
				f = &tableFile{path: path, named: slices.Contains(l.sources, source{path: path})}
			}
			changed = l.update(f, now) || changed
			kept[path], files = f, append(files, f)
		}
	}
	changed = changed || len(kept) != len(l.files)
	l.files = kept
	return files, changed, failure
}

// list returns the paths of a source's tables. Those that a folder had stay in it while it
// cannot be read, and for a short time after they have gone.
func (l *library) list(s source, now time.Time) ([]string, error) {
	if !s.isFolder {
		return []string{s.path}, nil
	}
	var paths []string
	found, err := os.ReadDir(s.path)
	for _, file := range found {
		if name := file.Name(); !file.IsDir() && name[0] != '.' && strings.EqualFold(filepath.Ext(name), store.Extension) {
			paths = append(paths, filepath.Join(s.path, name))
		}
	}
	for path, f := range l.files {
		if !f.named && f.good != nil && filepath.Dir(path) == s.path && (err != nil || now.Sub(f.foundAt) < absenceGrace) {
			paths = append(paths, path)
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths), err
}

// update reads a file if it is new, and reports whether that changes the catalog.
// The file is examined before it is read, so a change during the read is seen next time.
func (l *library) update(f *tableFile, now time.Time) bool {
	info, err := os.Stat(f.path)
	if err == nil {
		f.foundAt = now
	}
	same := !f.triedAt.IsZero() && sameVersion(f.seen, info)
	if same && (f.err == nil || now.Sub(f.triedAt) < retryInterval) {
		return false
	}
	f.seen, f.triedAt = info, now
	table, err := store.Load(f.path)
	switch f.err = err; {
	case err == nil:
		f.good = newVersion(table, now)
		l.metrics.loads.WithLabelValues("ok").Inc()
	case same:
		return false
	case f.isFault():
		l.metrics.loads.WithLabelValues("failed").Inc()
	}
	return true
}

// isFault is false for a shard in a folder, which may well wait there for its merge.
func (f *tableFile) isFault() bool {
	return f.err != nil && (f.good != nil || !errors.Is(f.err, store.ErrShard))
}

func (f *tableFile) problem() string {
	text := strings.ReplaceAll(f.err.Error(), f.path, filepath.Base(f.path))
	if f.good != nil {
		return fmt.Sprintf("%s (its last good version stays in use)", text)
	}
	return text
}

func sameVersion(a, b fs.FileInfo) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && a.Mode() == b.Mode()
}

// publish swaps the catalog, and logs what is different. It does so even if it fails to give out unit ids.
func (l *library) publish(files []*tableFile, now time.Time) (err error) {
	old := l.current()
	next := newCatalog(files, old, l.metrics)
	l.unitsFailedAt = time.Time{}
	if l.units != nil {
		if err = next.addUnits(l.units, files); err != nil {
			l.unitsFailedAt = now
		}
	}
	l.metrics.follow(old, next)
	l.catalog.Store(next)
	for _, e := range next.entries {
		if before := old.byName[e.id]; before == nil || before.version != e.version {
			l.log.Info("serving table", "table", e.id, "file", e.path, "nodes", e.table.Len(), "digest", e.table.Digest()[:12])
		}
	}
	for _, e := range old.entries {
		if next.byName[e.id] == nil {
			l.log.Info("withdrew table", "table", e.id, "file", e.path)
		}
	}
	for _, problem := range next.problems {
		if !slices.Contains(old.problems, problem) {
			l.log.Warn(problem)
		}
	}
	l.logUnits(old, next)
	return err
}

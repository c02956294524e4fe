package service

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"

	"github.com/ltune/ltune/lut/atomicfile"
)

const (
	recordsFolder = ".ltune-builds"
	recordVersion = 1
)

// buildRecord is a build as it is kept over a restart, in a file of its own.
type buildRecord struct {
	Version  int `json:"version"`
	Sequence int `json:"sequence"` // orders the builds even if the clock is set back
	buildJSON
	Spec []byte `json:"spec,omitempty"` // as it was sent, until the build ends
}

// buildRecords is the folder of records. Its lock keeps a second service from running the same builds.
type buildRecords struct {
	folder string
	lock   *flock.Flock
}

func openBuildRecords(tables string) (*buildRecords, error) {
	folder := filepath.Join(tables, recordsFolder)
	r := &buildRecords{folder, flock.New(filepath.Join(folder, "lock"))}
	locked, err := false, os.MkdirAll(folder, 0o777)
	if err == nil {
		locked, err = r.lock.TryLock()
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot keep builds: %w; make the folder writable, or start with --no-builds", err)
	case !locked:
		return nil, fmt.Errorf("another ltune serve takes builds for %s; stop it, or start with --no-builds", tables)
	}
	return r, nil
}

func (r *buildRecords) close() { r.lock.Close() }

func (r *buildRecords) path(id string) string { return filepath.Join(r.folder, id+".json") }

func (r *buildRecords) save(record buildRecord) error {
	record.Version = recordVersion
	content, err := json.Marshal(record)
	if err != nil {
		return err
	}
	return atomicfile.Write(r.path(record.ID), content)
}

// remove has no error to return: a record that stays is listed again after a restart.
func (r *buildRecords) remove(id string) { os.Remove(r.path(id)) }

// load returns the records oldest first. It leaves one that it cannot use where it is.
func (r *buildRecords) load(log *slog.Logger) []buildRecord {
	files, err := os.ReadDir(r.folder)
	if err != nil {
		log.Warn("cannot list the builds", "error", err)
	}
	var records []buildRecord
	for _, file := range files {
		if filepath.Ext(file.Name()) != ".json" {
			continue
		}
		if record, err := r.read(stem(file.Name())); err != nil {
			log.Warn("ignoring the record of a build", "file", filepath.Join(r.folder, file.Name()), "error", err)
		} else {
			records = append(records, record)
		}
	}
	slices.SortFunc(records, func(a, b buildRecord) int { return cmp.Compare(a.Sequence, b.Sequence) })
	return records
}

func (r *buildRecords) read(id string) (record buildRecord, err error) {
	content, err := os.ReadFile(r.path(id))
	if err == nil {
		err = json.Unmarshal(content, &record)
	}
	if err == nil && record.Version != recordVersion {
		err = fmt.Errorf("it has version %d, and this ltune reads version %d", record.Version, recordVersion)
	}
	record.ID = id
	return record, err
}

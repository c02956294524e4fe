package service

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/ltune/ltune/lut/atomicfile"
)

const (
	recordsFolder = ".ltune-builds"
	// A record has the newer version only if it needs a file or a file's name, which a reader of the older would miss.
	plainRecordVersion, newestRecordVersion = 1, 2
)

// buildRecord is a build as it is kept over a restart, in a file of its own.
type buildRecord struct {
	Version  int `json:"version"`
	Sequence int `json:"sequence"` // orders the builds even if the clock is set back
	buildJSON
	submission // until the build ends
}

// buildRecords is the folder of records and uploads. Its lock keeps a second service from running the same builds.
type buildRecords struct {
	folder string
	lock   *flock.Flock
}

func newBuildRecords(tables string) *buildRecords {
	folder := filepath.Join(tables, recordsFolder)
	return &buildRecords{folder, flock.New(filepath.Join(folder, "lock"))}
}

// claim creates the folder and locks it. Its error ends with what else the user can do.
func (r *buildRecords) claim(otherwise string) error {
	locked, err := false, os.MkdirAll(r.folder, 0o777)
	if err == nil {
		locked, err = r.lock.TryLock()
	}
	switch {
	case err != nil:
		return fmt.Errorf("cannot keep builds: %w; make the folder writable, or %s", err, otherwise)
	case !locked:
		return fmt.Errorf("another ltune serve takes builds for %s; stop it, or %s", filepath.Dir(r.folder), otherwise)
	}
	return nil
}

func (r *buildRecords) close() { r.lock.Close() }

func (r *buildRecords) path(id string) string { return filepath.Join(r.folder, id+".json") }

func (r *buildRecords) save(record buildRecord) error {
	record.Version = plainRecordVersion
	if record.FileName != "" || record.Upload != nil {
		record.Version = newestRecordVersion
	}
	if record.Upload != nil {
		if err := record.Upload.sync(); err != nil {
			return err
		}
	}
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
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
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
	if err == nil && (record.Version < plainRecordVersion || record.Version > newestRecordVersion) {
		err = fmt.Errorf("it has version %d, and this ltune reads up to version %d", record.Version, newestRecordVersion)
	}
	if u := record.Upload; err == nil && u != nil {
		if u.parent = r.folder; !strings.HasPrefix(u.Folder, uploadPrefix) || u.Folder != filepath.Base(u.Folder) {
			err = fmt.Errorf("%q is not the folder of an upload", u.Folder)
		}
	}
	record.ID = id
	return record, err
}

func (r *buildRecords) newUpload() (*upload, error) {
	folder, err := os.MkdirTemp(r.folder, uploadPrefix)
	return &upload{Folder: filepath.Base(folder), parent: r.folder, texts: map[string][]string{}}, err
}

// sweep removes the uploads that a crash has left behind: those that no record names.
func (r *buildRecords) sweep(records []buildRecord) {
	files, _ := os.ReadDir(r.folder) // load has reported it
	for _, file := range files {
		needs := func(record buildRecord) bool { return record.Upload != nil && record.Upload.Folder == file.Name() }
		if strings.HasPrefix(file.Name(), uploadPrefix) && !slices.ContainsFunc(records, needs) {
			os.RemoveAll(filepath.Join(r.folder, file.Name()))
		}
	}
}

package modbus

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gofrs/flock"

	"github.com/ltune/ltune/lut/atomicfile"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
)

const (
	// UnitsFile is the usual name of the file of unit ids, in a folder with tables.
	UnitsFile = ".ltune-units.json"
	// MaxUnit is the highest id that Modbus gives to a device.
	MaxUnit = 247

	unitsVersion  = 1
	maxUnitsBytes = 1 << 20
	lockPatience  = 2 * time.Second
)

// DirectUnits are the ids by which Modbus TCP addresses a server itself, and no device behind it.
// They reach a table that is the only one in service.
func DirectUnits() []uint8 { return []uint8{0, 255} }

// unitsJSON is the stored format.
type unitsJSON struct {
	Version int        `json:"version"`
	Units   []unitJSON `json:"units"`
}

type unitJSON struct {
	Unit  int    `json:"unit"`
	Table string `json:"table"`
}

// tableNames holds the name of the table that has each unit id; it is empty for a free id and for 0.
type tableNames [MaxUnit + 1]string

// Units gives each table's name a unit id for good. An id is not freed when its
// table goes, since a PLC that still asks for it would get another plant's numbers.
type Units struct {
	paths []string
	names tableNames
}

// NewUnits keeps the ids in all of the files, so that any one of them is enough at the next start.
func NewUnits(paths ...string) *Units {
	return &Units{paths: slices.Compact(slices.Sorted(slices.Values(paths)))}
}

// Paths returns the files that keep the ids.
func (u *Units) Paths() []string { return u.paths }

// Of returns a table's unit id, or 0 if it has none.
func (u *Units) Of(table string) uint8 { return uint8(max(0, slices.Index(u.names[:], table))) }

// Assign gives the lowest free ids to the tables that have none, as long as there are any.
// The ids count only once they are on the disk, so after an error none has changed.
func (u *Units) Assign(tables []string) error {
	if u.names != (tableNames{}) && !slices.ContainsFunc(tables, func(table string) bool { return u.Of(table) == 0 }) {
		return nil
	}
	// Another service may have added ids since the files were last read.
	names, stored := u.names, make([]tableNames, len(u.paths))
	for i, path := range u.paths {
		defer lockFolder(filepath.Dir(path))()
		units, err := readUnits(path)
		if err == nil {
			err = stored[i].add(units)
		}
		if err == nil {
			err = names.add(units)
		}
		if err != nil {
			return param.Invalidf("cannot use the Modbus unit ids in %s: %w; mend the file, or name another with --modbus-units", path, err)
		}
	}
	for _, table := range tables {
		if free := slices.Index(names[1:], ""); free >= 0 && !slices.Contains(names[:], table) {
			names[1+free] = table
		}
	}
	for i, path := range u.paths {
		if stored[i] == names {
			continue
		}
		if err := names.save(path); err != nil {
			return param.Invalidf("cannot keep the Modbus unit ids in %s: %w; make its folder writable, or name another file with --modbus-units", path, err)
		}
	}
	u.names = names
	return nil
}

// lockFolder keeps two services from giving out one id. Where folders cannot be locked, as on Windows, it does nothing.
func lockFolder(folder string) (unlock func()) {
	lock := flock.New(folder, flock.SetFlag(os.O_RDONLY))
	ctx, cancel := context.WithTimeout(context.Background(), lockPatience)
	defer cancel()
	_, _ = lock.TryLockContext(ctx, 5*time.Millisecond)
	return func() { lock.Close() }
}

func readUnits(path string) ([]unitJSON, error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := textfile.ReadAll(file, "it", maxUnitsBytes)
	if err != nil {
		return nil, err
	}
	var j unitsJSON
	err = json.Unmarshal(text, &j)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("line %d: %w", 1+bytes.Count(text[:syntax.Offset], []byte("\n")), err)
	}
	switch {
	case j.Version != 0 && j.Version != unitsVersion:
		return nil, fmt.Errorf("it has version %d, and this ltune reads version %d", j.Version, unitsVersion)
	case err != nil || j.Version == 0 || j.Units == nil:
		return nil, errors.New(`it is not like {"version": 1, "units": [{"unit": 1, "table": "plant"}]}`)
	}
	return j.Units, nil
}

func (n *tableNames) add(units []unitJSON) error {
	for _, u := range units {
		switch other := slices.Index(n[:], u.Table); {
		case u.Table == "":
			return fmt.Errorf("unit %d has no table", u.Unit)
		case u.Unit < 1 || u.Unit > MaxUnit:
			return fmt.Errorf("the unit of %q is %d, not one from 1 to %d", u.Table, u.Unit, MaxUnit)
		case n[u.Unit] != "" && other != u.Unit:
			return fmt.Errorf("unit %d is given to %q, but %q has it", u.Unit, u.Table, n[u.Unit])
		case other >= 0 && other != u.Unit:
			return fmt.Errorf("%q is given unit %d, but has unit %d", u.Table, u.Unit, other)
		}
		n[u.Unit] = u.Table
	}
	return nil
}

func (n *tableNames) save(path string) error {
	j := unitsJSON{Version: unitsVersion}
	for unit, table := range n {
		if table != "" {
			j.Units = append(j.Units, unitJSON{unit, table})
		}
	}
	content, err := json.MarshalIndent(j, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(path, append(content, '\n'))
}

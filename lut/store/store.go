// Package store keeps tables in bbolt files, as docs/format.md describes.
//
// A file is written once, beside its destination, and renamed into place.
// Readers copy it into memory and close it. So a reader never waits for a build,
// and a crash never leaves half a table.
package store

import (
	"errors"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// Extension ends the name of a table's or a shard's file.
const Extension = ".ltdb"

// Why a file cannot be read. Errors that match one of these also match param.ErrInvalid.
var (
	// ErrNotTable means an empty file, or one that ltune did not write.
	ErrNotTable = errors.New("not an ltune table")
	// ErrDamaged means a file that was cut short or altered.
	ErrDamaged = errors.New("damaged")
	// ErrNewerFormat means a file from a later version of ltune.
	ErrNewerFormat = errors.New("written in a newer format")
	// ErrShard means a shard where a whole table is needed.
	ErrShard = errors.New("a shard, not a whole table")
	// ErrNotShard means a whole table where a shard is needed.
	ErrNotShard = errors.New("a whole table, not a shard")
)

// ErrBusy means that another build or merge is writing to the same path.
var ErrBusy = errors.New("another ltune is writing it")

// Shard is one part of a table that is built in several processes.
type Shard struct {
	Meta         lut.Meta // of the whole table
	Index, Count int      // Index is from 0 to Count-1
	Positions    []uint32 // of each node in the whole table, ascending
	Nodes        []lut.Node
}

// Load reads a table and checks all of it. For a missing file the error matches
// fs.ErrNotExist and param.ErrInvalid.
func Load(path string) (*lut.Table, error) {
	c, err := read(path)
	if err != nil {
		return nil, err
	}
	if s := c.header.Shard; s != nil {
		return nil, param.Invalidf("%s is %w (shard %d/%d); join all shards with ltune merge", path, ErrShard, s.Index, s.Count)
	}
	table, err := lut.New(c.meta(), c.nodes)
	if err != nil {
		return nil, param.Invalidf("%s is %w: %v", path, ErrDamaged, err)
	}
	if table.Digest() != c.header.Digest {
		return nil, damaged(path, "its content does not match its digest")
	}
	return table, nil
}

// LoadShard reads a shard and checks all of it.
func LoadShard(path string) (Shard, error) {
	c, err := read(path)
	if err != nil {
		return Shard{}, err
	}
	if c.header.Shard == nil {
		return Shard{}, param.Invalidf("%s is %w", path, ErrNotShard)
	}
	shard := Shard{Meta: c.meta(), Index: c.header.Shard.Index, Count: c.header.Shard.Count, Positions: c.positions, Nodes: c.nodes}
	if !shard.consistent() {
		return Shard{}, damaged(path, "its nodes do not fit its grid")
	}
	return shard, nil
}

func (s Shard) consistent() bool {
	size, err := lut.CountNodes(s.Meta.Axes)
	if err != nil || s.Index < 0 || s.Index >= s.Count || len(s.Positions) != len(s.Nodes) {
		return false
	}
	for i, position := range s.Positions {
		if position >= uint32(size) || i > 0 && position <= s.Positions[i-1] {
			return false
		}
	}
	return true
}

// Save publishes a table at path atomically. It replaces a table that is there,
// and refuses to replace anything else.
func Save(path string, table *lut.Table) error {
	out, err := Claim(path)
	if err != nil {
		return err
	}
	defer out.Close()
	if _, err := out.Table(); err != nil {
		return err
	}
	return out.Publish(table)
}

func damaged(path, how string) error {
	return param.Invalidf("%s is %w: %s; copy it again, or delete it and build it anew", path, ErrDamaged, how)
}

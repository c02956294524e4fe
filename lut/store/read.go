package store

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// content is a file whose checksum holds.
type content struct {
	header    header
	positions []uint32 // of a shard's nodes
	nodes     []lut.Node
	recording string
}

func (c content) meta() lut.Meta {
	meta := c.header.meta()
	meta.Recording = c.recording
	return meta
}

// reader knows the file that its messages speak of.
type reader struct {
	path string
	size int64
	open opener
}

// checkStart sorts out the files that bbolt would only call invalid.
func (r reader) checkStart(file *os.File) error {
	const (
		boltMagic, magicOffset = 0xED0CDAED, 16
		smallestDatabase       = 4 * pageSize
	)
	start := make([]byte, 2*pageSize)
	if _, err := file.ReadAt(start, 0); err != nil && err != io.EOF {
		return err
	}
	isMetaPage := func(page int) bool { return binary.NativeEndian.Uint32(start[page*pageSize+magicOffset:]) == boltMagic }
	switch {
	case r.size == 0:
		return param.Invalidf("%s is %w: the file is empty", r.path, ErrNotTable)
	case bytes.HasPrefix(start, []byte(journalStem)):
		return param.Invalidf("%s is %w: it is the side file of an unfinished build; run that build again", r.path, ErrNotTable)
	case r.size < magicOffset+4:
		return param.Invalidf("%s is %w, or is truncated: it has only %d bytes", r.path, ErrNotTable, r.size)
	case !isMetaPage(0) && !isMetaPage(1):
		return param.Invalidf("%s is %w: it does not start like the %s file that ltune build writes", r.path, ErrNotTable, Extension)
	case r.size < smallestDatabase:
		return damaged(r.path, fmt.Sprintf("it is truncated to %d bytes", r.size))
	}
	return nil
}

// readDatabase turns into errors the panics and faults with which bbolt meets a damaged page.
func (r reader) readDatabase(file *os.File) (c content, err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = damaged(r.path, "a page of the database is corrupt")
		}
	}()
	db, err := r.open(r.path, 0, &bolt.Options{
		ReadOnly: true,
		Timeout:  time.Second,
		// Read the file that was checked, even if a build has just replaced it.
		OpenFile: func(string, int, os.FileMode) (*os.File, error) { return file, nil },
	})
	var system syscall.Errno
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return c, fmt.Errorf("%s: another program has it open for writing; close that, or read a copy", r.path)
	case errors.As(err, &system):
		return c, fmt.Errorf("%s: %w", r.path, err)
	case err != nil:
		return c, damaged(r.path, fmt.Sprintf("the database does not open (%v)", err))
	}
	defer db.Close()
	err = db.View(func(tx *bolt.Tx) error {
		c, err = r.readTransaction(tx)
		return err
	})
	return c, err
}

func (r reader) readTransaction(tx *bolt.Tx) (content, error) {
	if tx.Size() > r.size {
		return content{}, damaged(r.path, fmt.Sprintf("it is truncated to %d of its %d bytes", r.size, tx.Size()))
	}
	bucket := tx.Bucket(bucketName)
	if bucket == nil {
		// Damage to the newest meta page takes bbolt back to the empty database.
		return content{}, param.Invalidf("%s is %w, or is %w: it is a bbolt database with no table in it", r.path, ErrNotTable, ErrDamaged)
	}
	switch version, ok := decodeFormat(bucket.Get(formatKey)); {
	case !ok:
		return content{}, damaged(r.path, "its format version is unreadable")
	case version > Format:
		return content{}, param.Invalidf("%s is %w (version %d; this ltune reads up to %d); update ltune", r.path, ErrNewerFormat, version, Format)
	}
	head, records := bucket.Get(headerKey), bucket.Get(nodesKey)
	if int64(len(head))+int64(len(records)) > r.size || !bytes.Equal(checksum(head, records), bucket.Get(checksumKey)) {
		return content{}, damaged(r.path, "its content does not match its checksum")
	}
	var extra body
	if bucket := tx.Bucket(extraBucketName); bucket != nil {
		extra.shares, extra.recording = bucket.Get(sharesKey), bucket.Get(recordingKey)
	}
	return r.decode(head, body{records, extra.shares, extra.recording})
}

func checksum(first, second []byte) []byte {
	hash := sha256.New()
	hash.Write(first)
	hash.Write(second)
	return hash.Sum(nil)
}

func (r reader) decode(head []byte, b body) (content, error) {
	var c content
	if err := json.Unmarshal(head, &c.header); err != nil {
		return c, damaged(r.path, "its header is unreadable")
	}
	if c.header.Extra == "" {
		b.shares, b.recording = nil, nil
	} else if len(b.shares) != c.header.Nodes*sharesSize || int64(len(b.recording)) > r.size || hex.EncodeToString(checksum(b.shares, b.recording)) != c.header.Extra {
		return c, damaged(r.path, "its content does not match its checksum")
	}
	size, records := c.header.recordSize(), b.records
	if len(records)%size != 0 || len(records)/size != c.header.Nodes {
		return c, damaged(r.path, fmt.Sprintf("it holds %d of its %d nodes", len(records)/size, c.header.Nodes))
	}
	c.nodes, c.recording = make([]lut.Node, c.header.Nodes), string(b.recording)
	for i := range c.nodes {
		record := records[i*size:]
		if c.header.Shard != nil {
			c.positions = append(c.positions, binary.LittleEndian.Uint32(record))
			record = record[positionSize:]
		}
		c.nodes[i] = withShares(decodeNode(record), b.shares[min(i*sharesSize, len(b.shares)):])
		c.nodes[i].Proved = c.header.proved(i)
	}
	return c, nil
}

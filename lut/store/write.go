package store

import (
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	bolt "go.etcd.io/bbolt"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/atomicfile"
)

// Publish replaces the output with table, atomically and durably. Call Table
// first: that is what refuses to replace a foreign file.
func (o *Output) Publish(table *lut.Table) error {
	meta := table.Meta()
	h := newHeader(meta, table.Len())
	h.Digest = table.Digest()
	b := newBody(h, meta)
	for i := range table.Len() {
		b.add(table.Node(i))
		if table.Node(i).Proved {
			h.markProved(i)
		}
	}
	return o.publish(h, b, table.Version())
}

func newBody(h header, meta lut.Meta) body {
	return body{make([]byte, 0, h.Nodes*h.recordSize()), make([]byte, 0, h.Nodes*sharesSize), []byte(meta.Recording)}
}

func (b *body) add(n lut.Node) {
	b.records, b.shares = appendNode(b.records, n), appendShares(b.shares, n)
}

// PublishShard is Publish for a shard. Call Shard first.
func (o *Output) PublishShard(shard Shard) error {
	if !shard.consistent() {
		return fmt.Errorf("%s: the nodes of shard %d/%d do not fit its grid", o.path, shard.Index, shard.Count)
	}
	h := newHeader(shard.Meta, len(shard.Nodes))
	h.Shard = &headerShard{shard.Index, shard.Count}
	b := newBody(h, shard.Meta)
	for i, node := range shard.Nodes {
		b.records = binary.LittleEndian.AppendUint32(b.records, shard.Positions[i])
		b.add(node)
	}
	return o.publish(h, b, lut.Version(shard.Meta, shard.Nodes))
}

func (o *Output) publish(h header, b body, version int) error {
	h.Extra = hex.EncodeToString(checksum(b.shares, b.recording))
	if err := o.replace(uint32(version), h, b); err != nil {
		return fmt.Errorf("cannot write %s, so it is left as it was: %w", o.path, err)
	}
	return nil
}

func (o *Output) replace(version uint32, h header, b body) error {
	draft := o.path + draftSuffix
	if err := os.Remove(draft); err != nil && !errors.Is(err, fs.ErrNotExist) { // left by a crash
		return err
	}
	defer os.Remove(draft)
	head, err := json.Marshal(h)
	if err != nil {
		return err
	}
	if err := writeDatabase(draft, version, head, b); err != nil {
		return err
	}
	if old, err := os.Stat(o.path); err == nil {
		_ = os.Chmod(draft, old.Mode().Perm()) // not every file system has permissions
	}
	return atomicfile.Rename(draft, o.path)
}

func writeDatabase(path string, version uint32, head []byte, b body) error {
	db, err := bolt.Open(path, 0o666, &bolt.Options{
		PageSize: pageSize,
		NoSync:   true, NoGrowSync: true, // trim syncs once, at the end
		// Growing the map would copy every value.
		InitialMmapSize: len(head) + len(b.records) + len(b.shares) + len(b.recording) + 16*pageSize,
	})
	if err != nil {
		return err
	}
	var size int64
	err = db.Update(func(tx *bolt.Tx) error {
		bucket, err := tx.CreateBucket(bucketName)
		if err != nil {
			return err
		}
		extra, err := tx.CreateBucket(extraBucketName)
		if err != nil {
			return err
		}
		return errors.Join(bucket.Put(formatKey, encodeFormat(version)), bucket.Put(headerKey, head),
			bucket.Put(nodesKey, b.records), bucket.Put(checksumKey, checksum(head, b.records)),
			extra.Put(sharesKey, b.shares), extra.Put(recordingKey, b.recording))
	})
	if err == nil {
		err = db.View(func(tx *bolt.Tx) error { size = tx.Size(); return nil })
	}
	if err := errors.Join(err, db.Close()); err != nil {
		return err
	}
	return trim(path, size)
}

// trim cuts off the room that bbolt keeps for growth, so that any shorter file is known to be truncated.
func trim(path string, size int64) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Truncate(size), file.Sync(), file.Close())
}

package store

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"strings"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

const (
	journalMagic = "ltune partial 1\n"
	entrySize    = len(Key{}) + nodeSize + crc32.Size
	syncEvery    = 5 * time.Second
)

// Key identifies everything that a node's result depends on.
type Key [16]byte

// Journal is the side file in which a build keeps its nodes until it publishes.
// Entries are only appended, and each has its own checksum, so a crash or a full
// disk costs at most the entry that was being written.
type Journal struct {
	file   *os.File
	end    int64
	synced time.Time
}

// Journal opens the output's side file, and creates it if need be.
func (o *Output) Journal() (*Journal, error) {
	file, err := os.OpenFile(o.path+journalSuffix, os.O_CREATE|os.O_RDWR, 0o666)
	if err != nil {
		return nil, err
	}
	j := &Journal{file: file, synced: time.Now()}
	if err := j.findEnd(); err != nil {
		file.Close()
		return nil, err
	}
	return j, nil
}

func (j *Journal) findEnd() error {
	start := make([]byte, len(journalMagic))
	n, err := j.file.ReadAt(start, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	// A power cut can leave zeros in place of what was never synced.
	if !strings.HasPrefix(journalMagic, strings.TrimRight(string(start[:n]), "\x00")) {
		return param.Invalidf("%s is in the way: the build needs that name for its side file, and this is not one that it can read; move or delete it", j.file.Name())
	}
	if _, err := j.file.WriteAt([]byte(journalMagic), 0); err != nil {
		return err
	}
	size, err := j.file.Seek(0, io.SeekEnd)
	j.end = size - (size-int64(len(journalMagic)))%int64(entrySize) // the next entry overwrites a torn one
	return err
}

// Replay visits every intact entry, oldest first.
func (j *Journal) Replay(visit func(Key, lut.Node)) error {
	start := int64(len(journalMagic))
	entries := bufio.NewReaderSize(io.NewSectionReader(j.file, start, j.end-start), 64<<10)
	entry := make([]byte, entrySize)
	body, sum := entry[:entrySize-crc32.Size], entry[entrySize-crc32.Size:]
	for {
		if _, err := io.ReadFull(entries, entry); err == io.EOF {
			return nil
		} else if err != nil {
			return fmt.Errorf("%s: %w", j.file.Name(), err)
		}
		if crc32.ChecksumIEEE(body) == binary.LittleEndian.Uint32(sum) {
			visit(Key(body), decodeNode(body[len(Key{}):]))
		}
	}
}

// Append adds an entry. It survives the end of the process at once. To survive a
// power cut it must be synced, which a later Append does every few seconds.
func (j *Journal) Append(key Key, node lut.Node) error {
	entry := appendNode(append(make([]byte, 0, entrySize), key[:]...), node)
	entry = binary.LittleEndian.AppendUint32(entry, crc32.ChecksumIEEE(entry))
	if _, err := j.file.WriteAt(entry, j.end); err != nil {
		return err
	}
	j.end += int64(entrySize)
	if time.Since(j.synced) < syncEvery {
		return nil
	}
	j.synced = time.Now()
	return j.file.Sync()
}

// Close keeps the side file for the next build, unless it has no entries.
func (j *Journal) Close() error {
	if j.end == int64(len(journalMagic)) {
		return j.Discard()
	}
	return errors.Join(j.file.Sync(), j.file.Close())
}

// Discard deletes the side file, once its nodes are published. Close may follow.
func (j *Journal) Discard() error {
	j.end = int64(len(journalMagic))
	if err := j.file.Close(); errors.Is(err, os.ErrClosed) {
		return nil
	}
	return os.Remove(j.file.Name())
}

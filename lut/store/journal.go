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
	"github.com/ltune/ltune/lut/atomicfile"
	"github.com/ltune/ltune/sim/param"
)

const (
	journalStem  = "ltune partial "
	journalMagic = journalStem + "2\n"
	entrySize    = len(Key{}) + nodeSize + sharesSize + crc32.Size
	// Version 1 differs only in that its entries have no shares.
	firstJournalMagic = journalStem + "1\n"
	syncEvery         = 5 * time.Second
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
	if err := upgradeJournal(o.path + journalSuffix); err != nil {
		return nil, err
	}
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

// upgradeJournal rewrites a side file of version 1, in one step. It leaves any other as it is.
func upgradeJournal(path string) error {
	old, err := os.Open(path)
	if err != nil {
		return nil // usually there is none; opening it for writing reports any other fault
	}
	defer old.Close()
	magic := make([]byte, len(firstJournalMagic))
	if _, err := io.ReadFull(old, magic); err != nil || string(magic) != firstJournalMagic {
		return nil // findEnd judges a short or foreign file
	}
	return atomicfile.Replace(path, func(draft *os.File) error {
		w := bufio.NewWriter(draft)
		_, _ = w.WriteString(journalMagic) // a bufio.Writer keeps its error for Flush
		err := readEntries(old, entrySize-sharesSize, func(key Key, node lut.Node) { _, _ = w.Write(encodeEntry(key, node)) })
		return errors.Join(err, w.Flush(), old.Close()) // Windows replaces only a file that nobody has open
	})
}

func (j *Journal) findEnd() error {
	start := make([]byte, len(journalMagic))
	n, err := j.file.ReadAt(start, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	// A power cut can leave zeros in place of what was never synced.
	if written := strings.TrimRight(string(start[:n]), "\x00"); !strings.HasPrefix(journalMagic, written) && !strings.HasPrefix(firstJournalMagic, written) {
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
	if err := readEntries(io.NewSectionReader(j.file, start, j.end-start), entrySize, visit); err != nil {
		return fmt.Errorf("%s: %w", j.file.Name(), err)
	}
	return nil
}

func readEntries(r io.Reader, size int, visit func(Key, lut.Node)) error {
	entries, entry := bufio.NewReaderSize(r, 64<<10), make([]byte, size)
	content, sum := entry[:size-crc32.Size], entry[size-crc32.Size:]
	for {
		if _, err := io.ReadFull(entries, entry); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil
		} else if err != nil {
			return err
		}
		if record := content[len(Key{}):]; crc32.ChecksumIEEE(content) == binary.LittleEndian.Uint32(sum) {
			visit(Key(content), withShares(decodeNode(record), record[nodeSize:]))
		}
	}
}

func encodeEntry(key Key, node lut.Node) []byte {
	entry := appendShares(appendNode(append(make([]byte, 0, entrySize), key[:]...), node), node)
	return binary.LittleEndian.AppendUint32(entry, crc32.ChecksumIEEE(entry))
}

// Append adds an entry. It survives the end of the process at once. To survive a
// power cut it must be synced, which a later Append does every few seconds.
func (j *Journal) Append(key Key, node lut.Node) error {
	if _, err := j.file.WriteAt(encodeEntry(key, node), j.end); err != nil {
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

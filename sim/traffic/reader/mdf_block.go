package reader

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// Limits of an MDF file.
const (
	maxMDFBlocks = 1 << 20   // that describe the data
	maxMDFLinks  = 1 << 20   // in one block
	maxMDFMemory = 128 << 20 // bytes of unpacked blocks and buffers, of all groups together. Writers pack 4 MiB at a time
	maxMDFRecord = 16 << 10  // bytes in the record of a frame
)

// What a logger has left undone in an unfinalized file.
const (
	mdfStaleCounts  = 1 << 0
	mdfStaleLength  = 1 << 2 // of the last block of data
	mdfStaleOffsets = 1 << 6 // of the payloads
)

const mdfHeaderSize = 24

// mdfFile gives the blocks of an ASAM MDF 4 file. Each has a kind, links to other blocks, and a body.
type mdfFile struct {
	file      *io.SectionReader
	stale     uint16
	described int   // blocks read so far
	furthest  int64 // the start of the last of them in the file
	held      int   // bytes of memory

	// All groups unpack their blocks with these.
	packed     *bufio.Reader
	zlib       io.ReadCloser
	transposed []byte
}

type mdfBlock struct {
	kind           string
	at, start, end int64 // the block, and its body
	links          []int64
	body           []byte // its first bytes
}

// link returns 0, which points nowhere, for a link that the block lacks.
func (b mdfBlock) link(i int) int64 {
	if i >= len(b.links) {
		return 0
	}
	return b.links[i]
}

// mdfError is a fault in the file. It matches ErrCutOff if the file is only too short.
type mdfError struct {
	at      int64
	problem string
	cut     bool
}

func (e *mdfError) Error() string        { return fmt.Sprintf("the block at byte %d %s", e.at, e.problem) }
func (e *mdfError) Is(target error) bool { return e.cut && target == ErrCutOff }

func mdfErrorf(at int64, format string, args ...any) error {
	return &mdfError{at: at, problem: fmt.Sprintf(format, args...)}
}

func mdfCutOff(at int64) error { return &mdfError{at, "is cut off", true} }

func (m *mdfFile) read(into []byte, at, block int64) error {
	n, err := m.file.ReadAt(into, at)
	switch {
	case n == len(into):
		return nil
	case errors.Is(err, io.EOF):
		return mdfCutOff(block)
	}
	return err
}

// block reads a block, with up to the given number of its body's bytes.
func (m *mdfFile) block(at int64, bodyBytes int) (mdfBlock, error) {
	const mostBytes = 1 << 60
	var header [mdfHeaderSize]byte
	if err := m.read(header[:], at, at); err != nil {
		return mdfBlock{}, err
	}
	size, links := le.Uint64(header[8:]), le.Uint64(header[16:])
	switch {
	case string(header[:2]) != "##" || size > mostBytes || links > size || size < mdfHeaderSize+8*links:
		return mdfBlock{}, mdfErrorf(at, "is damaged")
	case links > maxMDFLinks:
		return mdfBlock{}, mdfErrorf(at, "has more links than the limit of %d", maxMDFLinks)
	}
	b := mdfBlock{kind: string(header[2:4]), at: at, start: at + mdfHeaderSize + 8*int64(links), end: at + int64(size)}
	if b.start > m.file.Size() {
		return b, mdfCutOff(at)
	}
	content := make([]byte, 8*int64(links)+min(b.end-b.start, int64(bodyBytes)))
	if err := m.read(content, at+mdfHeaderSize, at); err != nil {
		return b, err
	}
	b.links, b.body = make([]int64, links), content[8*links:]
	for i := range b.links {
		b.links[i] = int64(le.Uint64(content[8*i:]))
	}
	return b, nil
}

// describing reads one of the blocks that describe the data.
func (m *mdfFile) describing(at int64) (mdfBlock, error) {
	const bodyBytes = 1024 // enough for a name, or for a table of all length codes
	if m.described++; m.described > maxMDFBlocks {
		return mdfBlock{}, mdfErrorf(at, "is one more than the limit of %d that describe the data", maxMDFBlocks)
	}
	m.furthest = max(m.furthest, at)
	return m.block(at, bodyBytes)
}

// each visits a list of blocks, in which the first link leads to the next. Their bodies have at least the given size.
func (m *mdfFile) each(at int64, kind string, size int, visit func(mdfBlock) error) error {
	for seen := map[int64]bool{}; at != 0; {
		b, err := m.describing(at)
		switch {
		case err != nil:
			return err
		case b.kind != kind || len(b.body) < size:
			return mdfErrorf(at, "is not the %s block that belongs there", kind)
		case seen[at]:
			return mdfErrorf(at, "is part of a list without an end")
		}
		if err := visit(b); err != nil {
			return err
		}
		seen[at], at = true, b.link(0)
	}
	return nil
}

func (m *mdfFile) text(at int64) (string, error) {
	if at == 0 {
		return "", nil
	}
	b, err := m.describing(at)
	text, _, _ := bytes.Cut(b.body, []byte{0})
	return string(text), err
}

// reserve counts memory that reading a block needs.
func (m *mdfFile) reserve(size uint64, block int64) error {
	if size > uint64(maxMDFMemory-m.held) {
		return mdfErrorf(block, "needs more memory than is left of the limit of %d bytes", maxMDFMemory)
	}
	m.held += int(size)
	return nil
}

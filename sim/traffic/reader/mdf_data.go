package reader

import (
	"bufio"
	"compress/flate"
	"compress/zlib"
	"errors"
	"io"
)

// mdfData reads the data below a link as one stream: a block, or lists of blocks, each perhaps packed.
type mdfData struct {
	*mdfFile
	pending  []int64 // blocks yet to read
	nextList int64
	lists    map[int64]bool
	at       int64 // the current block

	from, to int64  // what is left of a plain block
	unpacked []byte // or of a packed one
	buffer   []byte
	err      error
}

// openData returns the stream with a buffer that holds any frame's record.
func (m *mdfFile) openData(at int64) (*mdfData, *bufio.Reader, error) {
	if err := m.reserve(maxMDFRecord, at); err != nil {
		return nil, nil, err
	}
	d := &mdfData{mdfFile: m, pending: []int64{at}, lists: map[int64]bool{}}
	return d, bufio.NewReaderSize(d, maxMDFRecord), nil
}

func (d *mdfData) Read(p []byte) (n int, _ error) {
	for n == 0 && d.err == nil {
		switch {
		case len(d.unpacked) > 0:
			n = copy(p, d.unpacked)
			d.unpacked = d.unpacked[n:]
		case d.from < d.to:
			n, d.err = d.file.ReadAt(p[:min(int64(len(p)), d.to-d.from)], d.from)
			if d.from += int64(n); d.from == d.to {
				d.err = nil
			} else if errors.Is(d.err, io.EOF) {
				d.err = mdfCutOff(d.at)
			}
		default:
			d.err = d.nextBlock()
		}
	}
	if n > 0 {
		return n, nil
	}
	return 0, d.err
}

func (d *mdfData) nextBlock() error {
	var at int64
	switch {
	case len(d.pending) > 0:
		at, d.pending = d.pending[0], d.pending[1:]
	case d.nextList != 0:
		at, d.nextList = d.nextList, 0
	default:
		return io.EOF
	}
	if at == 0 { // no data, or room that a list has kept for more
		return nil
	}
	b, err := d.block(at, 0)
	if d.at = at; err != nil {
		return err
	}
	switch b.kind {
	case "HL", "DL":
		if d.lists[at] || len(d.pending) > 0 || len(b.links) == 0 {
			return mdfErrorf(at, "is a damaged list")
		}
		d.lists[at], d.nextList, d.pending = true, b.links[0], b.links[1:]
	case "DT", "SD":
		if d.from, d.to = b.start, b.end; d.stillGrowing(b) {
			d.to = d.file.Size()
		}
	case "DZ":
		return d.unpack(b)
	case "LD", "DV":
		return mdfErrorf(at, "stores its data by column, which ltune does not read")
	default:
		return mdfErrorf(at, "holds no data")
	}
	return nil
}

// stillGrowing reports whether a logger was writing this block when it stopped, so that it runs to the file's end.
func (d *mdfData) stillGrowing(b mdfBlock) bool {
	if d.stale&mdfStaleLength == 0 || b.kind != "DT" || b.at < d.furthest || d.nextList != 0 || len(d.pending) > 0 && d.pending[0] != 0 {
		return false
	}
	_, err := d.block((b.end+7)&^7, 0)
	return err != nil // no block follows it
}

// unpack reads a packed block whole, since transposed bytes cannot be streamed.
func (d *mdfData) unpack(b mdfBlock) error {
	const deflated, transposed = 0, 1
	var header [24]byte
	if err := d.read(header[:], b.start, b.at); err != nil {
		return err
	}
	method, width, size := header[2], le.Uint32(header[4:]), le.Uint64(header[8:])
	switch {
	case method != deflated && method != transposed:
		return mdfErrorf(b.at, "is packed by method %d, and ltune reads only deflate", method)
	case string(header[:2]) == "DV":
		return mdfErrorf(b.at, "stores its data by column, which ltune does not read")
	}
	if err := d.grow(&d.buffer, size, b.at); err != nil {
		return err
	}
	target := d.buffer
	if method == transposed {
		if err := d.grow(&d.transposed, size, b.at); err != nil {
			return err
		}
		target = d.transposed
	}
	start := b.start + int64(len(header))
	err := d.inflate(target, io.NewSectionReader(d.file, start, max(b.end-start, 0)))
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	switch {
	case err == nil:
	case b.end > d.file.Size():
		return mdfCutOff(b.at)
	case corrupt, errors.Is(within(err), ErrCutOff),
		errors.Is(err, zlib.ErrChecksum), errors.Is(err, zlib.ErrHeader), errors.Is(err, zlib.ErrDictionary):
		return mdfErrorf(b.at, "is damaged, and cannot be unpacked")
	default:
		return err
	}
	if method == transposed {
		untranspose(d.buffer, target, int(min(width, maxMDFMemory)))
	}
	d.unpacked = d.buffer
	return nil
}

func (m *mdfFile) grow(buffer *[]byte, size uint64, block int64) error {
	if has := uint64(cap(*buffer)); size > has {
		if err := m.reserve(size-has, block); err != nil {
			return err
		}
		*buffer = make([]byte, size)
	}
	*buffer = (*buffer)[:size]
	return nil
}

// inflate fills the target, and requires the packed data to end there with the right checksum.
func (m *mdfFile) inflate(target []byte, packed io.Reader) (err error) {
	if reused, ok := m.zlib.(zlib.Resetter); ok {
		m.packed.Reset(packed)
		err = reused.Reset(m.packed, nil)
	} else {
		m.packed = bufio.NewReader(packed)
		m.zlib, err = zlib.NewReader(m.packed)
	}
	if err != nil {
		return err
	}
	if _, err := io.ReadFull(m.zlib, target); err != nil {
		return err
	}
	if _, err = io.ReadFull(m.zlib, make([]byte, 1)); err == nil {
		return zlib.ErrChecksum
	} else if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// untranspose restores records of the given width from their first bytes, then their second, and so on.
// What is left after the last whole record was not moved.
func untranspose(records, columns []byte, width int) {
	if width == 0 || width > len(columns) {
		copy(records, columns)
		return
	}
	rows := len(columns) / width
	for column := range width {
		for row, b := range columns[column*rows:][:rows] {
			records[row*width+column] = b
		}
	}
	copy(records[rows*width:], columns[rows*width:])
}

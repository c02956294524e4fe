package reader

import (
	"bufio"
	"errors"
	"io"
	"math"
)

// mdfDataGroup is a sequence of records. If it is unsorted, each starts with the id of its channel group.
type mdfDataGroup struct {
	data    int64
	idBytes int
	groups  map[uint64]*mdfGroup
	only    *mdfGroup // if the records have no ids
}

// mdfRecords reads the records of a data group.
type mdfRecords struct {
	*mdfDataGroup
	source *mdfData
	stream *bufio.Reader
	count  uint64
}

func (m *mdfFile) openRecords(dg *mdfDataGroup) (*mdfRecords, error) {
	source, stream, err := m.openData(dg.data)
	return &mdfRecords{mdfDataGroup: dg, source: source, stream: stream}, err
}

// next returns a record's group and size. The caller reads or skips that many bytes of the stream.
func (r *mdfRecords) next() (*mdfGroup, int, error) {
	g, err := r.nextGroup()
	if err != nil {
		return nil, 0, err
	}
	size := g.size
	if g.kind == mdfPayloads {
		length, err := take(r.stream, 4)
		if err != nil {
			return nil, 0, within(err)
		}
		size = int64(le.Uint32(length))
	}
	if size > maxFrame {
		return nil, 0, mdfErrorf(r.source.at, "has a record longer than the limit of %d bytes", maxFrame)
	}
	return g, int(size), nil
}

func (r *mdfRecords) nextGroup() (*mdfGroup, error) {
	if g := r.only; g != nil {
		counted := g.records > 0 && r.source.stale&mdfStaleCounts == 0
		if r.count++; counted && r.count > g.records {
			return nil, io.EOF
		}
		_, err := r.stream.Peek(1)
		if counted {
			err = within(err)
		}
		return g, err
	}
	written, err := take(r.stream, r.idBytes)
	if err != nil {
		return nil, err
	}
	var id uint64
	for i, b := range written {
		id |= uint64(b) << (8 * i)
	}
	if g := r.groups[id]; g != nil {
		return g, nil
	}
	if blank := id == 0 || id == math.MaxUint64>>(64-8*r.idBytes); blank && r.source.stale != 0 {
		return nil, mdfCutOff(r.source.at) // room that the logger had taken and not yet filled
	}
	return nil, mdfErrorf(r.source.at, "has a record of the unknown kind %d", id)
}

// mdfPayloadReader reads the payloads of one group's frames, which lie in blocks of their own or
// between the records. It makes its own pass over them, so they may come before or after their frames.
type mdfPayloadReader struct {
	records *mdfRecords
	group   *mdfGroup
	offset  uint64 // of the next payload
	ended   bool
	buffer  []byte
}

func (m *mdfFile) openPayloads(dg *mdfDataGroup, at int64) (*mdfPayloadReader, error) {
	p := &mdfPayloadReader{buffer: make([]byte, fdBytes)}
	for _, g := range dg.groups {
		if g.at == at && g.kind == mdfPayloads {
			p.group = g
		}
	}
	if p.group == nil {
		p.group = &mdfGroup{kind: mdfPayloads}
		dg = &mdfDataGroup{data: at, only: p.group}
	}
	var err error
	p.records, err = m.openRecords(dg)
	return p, err
}

// find returns the payload at an offset, or the next if the file's offsets are stale. It returns nil if there is none.
func (p *mdfPayloadReader) find(offset uint64) ([]byte, error) {
	if p.records.source.stale&mdfStaleOffsets != 0 {
		offset = p.offset
	}
	for !p.ended && p.offset <= offset {
		g, size, err := p.records.next()
		if err == nil {
			p.buffer, err = takeStart(p.records.stream, size, p.buffer[:0:fdBytes])
		}
		switch {
		case errors.Is(within(err), ErrCutOff):
			p.ended = true
		case err != nil:
			return nil, err
		case g == p.group:
			found := p.offset == offset
			if p.offset += 4 + uint64(size); found {
				return p.buffer, nil
			}
		}
	}
	return nil, nil
}

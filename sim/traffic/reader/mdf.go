package reader

import (
	"bytes"
	"container/heap"
	"errors"
	"io"
	"math"
	"strconv"

	"github.com/ltune/ltune/sim/param"
)

func isMDF(head []byte) bool {
	return (bytes.HasPrefix(head, []byte("MDF     ")) || bytes.HasPrefix(head, []byte("UnFinMF "))) && len(head) > 9 && head[9] == '.'
}

// mdf reads the CAN frames of an ASAM MDF 4 bus log. A logger writes all records into one
// data group as they come. Sorting gives each kind its own, and those are merged here by time.
type mdf struct {
	*input
	blocks  mdfFile
	cursors mdfCursors
	started bool // the first cursor's record has been returned
	count   int
}

// mdfCursor stands on a frame of a data group.
type mdfCursor struct {
	*mdfRecords
	order  int // among the data groups, which decides between equal times
	group  *mdfGroup
	record []byte
	time   int64
}

// mdfCursors is a heap with the earliest first.
type mdfCursors []*mdfCursor

func (c mdfCursors) Len() int      { return len(c) }
func (c mdfCursors) Swap(i, j int) { c[i], c[j] = c[j], c[i] }
func (c mdfCursors) Less(i, j int) bool {
	return c[i].time < c[j].time || c[i].time == c[j].time && c[i].order < c[j].order
}
func (c *mdfCursors) Push(any) { panic("cursors are only ever removed") }
func (c *mdfCursors) Pop() any {
	*c = (*c)[:len(*c)-1]
	return nil
}

const mdfRemedy = "copy it from the logger again, or save it as MDF 4.1 or BLF"

func openMDF(in *input) (format, error) {
	const identification, versionAt, staleAt = 64, 8, 60
	in.binary = true
	id, _ := in.file.Peek(identification) // the head, which is in the buffer
	if id[versionAt] != '4' {
		return nil, param.Invalidf("%s is an MDF file of version %s, and ltune reads version 4; save it as MDF 4, BLF or ASC",
			in.name, Printable(string(id[versionAt:][:1])))
	}
	m := &mdf{input: in}
	if len(id) == identification {
		m.blocks.stale = le.Uint16(id[staleAt:])
	}
	var err error
	if m.blocks.file, err = in.seekable(); err != nil {
		return nil, err
	}
	groups, err := m.readLayout(identification)
	if err == nil && len(groups) == 0 {
		return nil, param.Invalidf("%s is an MDF file without CAN frames; use the raw bus log, not its decoded signals, "+
			"or export a CSV with a time and a source for each packet", in.name)
	}
	if err == nil {
		err = m.start(groups)
	}
	if _, inFile := errors.AsType[*mdfError](err); inFile {
		return nil, param.Invalidf("%s: %s; %s", in.name, err.Error(), mdfRemedy)
	}
	return m, err
}

// readLayout returns the data groups that hold CAN frames.
func (m *mdf) readLayout(headerAt int64) (found []*mdfDataGroup, _ error) {
	const groupsLink, dataLink, groupSize = 1, 2, 32
	header, err := m.blocks.describing(headerAt)
	if err != nil {
		return nil, err
	}
	err = m.blocks.each(header.link(0), "DG", 1, func(b mdfBlock) error {
		dg := &mdfDataGroup{data: b.link(dataLink), idBytes: int(b.body[0]), groups: map[uint64]*mdfGroup{}}
		var frames bool
		var count, others int
		err := m.blocks.each(b.link(groupsLink), "CG", groupSize, func(b mdfBlock) error {
			g, err := m.blocks.readGroup(b)
			if err != nil {
				return err
			}
			if dg.groups[g.recordID], frames, count = g, frames || g.holdsFrames(), count+1; dg.idBytes == 0 {
				dg.only = g
			}
			if g.kind == mdfOtherEvents {
				others += int(min(g.records, 1<<30))
			}
			return nil
		})
		switch {
		case err != nil:
			return err
		case !frames:
			m.skipped.Status += others
		case dg.idBytes > 8 || count > len(dg.groups) || count > 1 && dg.idBytes == 0:
			return mdfErrorf(b.at, "has records that cannot be told apart")
		default:
			found = append(found, dg)
		}
		return nil
	})
	return found, err
}

// start puts a cursor on the first frame of each group.
func (m *mdf) start(groups []*mdfDataGroup) error {
	for i, dg := range groups {
		records, err := m.blocks.openRecords(dg)
		if err != nil {
			return err
		}
		c := &mdfCursor{mdfRecords: records, order: i}
		switch err := m.advance(c); {
		case err == nil:
			m.cursors = append(m.cursors, c)
		case errors.Is(err, ErrCutOff):
			return mdfCutOff(c.source.at)
		case !errors.Is(err, io.EOF):
			return err
		}
	}
	heap.Init(&m.cursors)
	return nil
}

// advance moves a cursor to its next frame.
func (m *mdf) advance(c *mdfCursor) error {
	const mostSeconds = 9e9 // fit 64 bits as ns
	for {
		g, size, err := c.next()
		if err != nil {
			return err
		}
		if !g.holdsFrames() {
			if _, err := c.stream.Discard(size); err != nil {
				return within(err)
			}
			m.skipped.Status += int(bit(g.kind == mdfOtherEvents))
			continue
		}
		if c.record, err = take(c.stream, size); err != nil {
			return within(err)
		}
		seconds := g.time.value(c.record)
		if !(math.Abs(seconds) < mostSeconds) {
			return mdfErrorf(c.source.at, "has a frame with the time %g s", seconds)
		}
		c.group, c.time = g, int64(math.Round(seconds*float64(second)))
		return nil
	}
}

func (m *mdf) next() (Packet, error) {
	m.count++
	packet, err := m.nextFrame()
	if err == nil || errors.Is(err, ErrCutOff) {
		return packet, err
	}
	if _, inFile := errors.AsType[*mdfError](err); inFile {
		return Packet{}, param.Invalidf("%s: %w; %s", m.place(m.count), err, mdfRemedy)
	}
	return Packet{}, err
}

// nextFrame stops where any group is cut off, since the traffic after that time is not whole.
func (m *mdf) nextFrame() (Packet, error) {
	if m.started && len(m.cursors) > 0 {
		switch err := m.advance(m.cursors[0]); {
		case errors.Is(err, io.EOF):
			heap.Pop(&m.cursors)
		case err != nil:
			return Packet{}, err
		default:
			heap.Fix(&m.cursors, 0)
		}
	}
	if m.started = true; len(m.cursors) == 0 && m.endsEarly {
		return Packet{}, ErrCutOff
	} else if len(m.cursors) == 0 {
		return Packet{}, io.EOF
	}
	return m.parse(m.cursors[0])
}

func (m *mdf) parse(c *mdfCursor) (Packet, error) {
	g, record := c.group, c.record
	f := canFrame{time: c.time, remote: g.kind == mdfRemoteFrames, fd: g.fd.value(record) != 0}
	if g.bus.has(record) {
		f.bus = strconv.FormatInt(g.bus.whole(record), 10)
	}
	direction := g.sent.whole(record)
	if g.kind == mdfErrorFrames {
		return m.errorFrame(f)
	} else if direction == vectorRequest {
		return m.status(f.time)
	}
	id, length := g.id.whole(record), g.length.whole(record)
	f.id, f.extended, f.sent = uint32(id)&largestExtended, id&canExtended != 0 || g.extended.value(record) != 0, direction == vectorSent
	sized := length >= 0 && length <= xlBytes
	if f.length = int(length); !g.length.has(record) || f.remote && g.code.has(record) {
		sized = f.setCode(int(g.code.whole(record)))
	}
	if id < 0 || !sized || !g.id.has(record) {
		return Packet{}, mdfErrorf(c.source.at, "has a frame with a damaged id or length")
	}
	if f.fd = f.fd || f.length > classicBytes; g.switched != nil {
		f.switched = f.fd && g.switched.value(record) != 0
	} else {
		m.guessSwitch(&f)
	}
	var err error
	if f.data, err = m.payloadOf(c, f); err != nil {
		return Packet{}, err
	}
	packet, err := m.canPacket(f)
	if err != nil {
		return Packet{}, param.Invalidf("%s: %w", m.place(m.count), err)
	}
	return packet, nil
}

// payloadOf fetches a payload from outside the record only if something depends on it.
func (m *mdf) payloadOf(c *mdfCursor, f canFrame) (data []byte, err error) {
	g := c.group
	switch {
	case !g.data.has(c.record) || f.remote:
	case g.data.elsewhere == 0:
		data = c.record[g.data.start:g.data.end]
	case m.opts.Bitrate > 0 || m.blocks.stale&mdfStaleOffsets != 0 || f.sent || m.echoes.awaited():
		if g.payloads == nil {
			if g.payloads, err = m.blocks.openPayloads(c.mdfDataGroup, g.data.elsewhere); err != nil {
				return nil, err
			}
		}
		data, err = g.payloads.find(g.data.raw(c.record))
	}
	return data[:min(len(data), f.length)], err
}

func (m *mdf) position() int { return m.count }

func (m *mdf) describe() string {
	if m.blocks.stale != 0 {
		return "MDF 4, unfinalized"
	}
	return "MDF 4"
}

package reader

import (
	"math"
	"math/bits"
	"strings"
)

// mdfKind is what a group's records stand for, by ASAM's rules for bus logs.
type mdfKind uint8

const (
	mdfSignals mdfKind = iota
	mdfOtherEvents
	mdfPayloads // each record has its length before it
	mdfDataFrames
	mdfRemoteFrames
	mdfErrorFrames
)

var mdfFrameKinds = map[string]mdfKind{"CAN_DataFrame": mdfDataFrames, "CAN_RemoteFrame": mdfRemoteFrames, "CAN_ErrorFrame": mdfErrorFrames}

// mdfGroup is a channel group: the layout of one kind of record. A channel that it lacks is nil.
type mdfGroup struct {
	at                 int64
	recordID, records  uint64
	valueBytes, size   int64 // of a record, without and with the bits that mark values as invalid
	kind               mdfKind
	time, bus, id      *mdfChannel
	extended, fd       *mdfChannel
	switched, sent     *mdfChannel
	code, length, data *mdfChannel
	payloads           *mdfPayloadReader // opened when first needed
}

func (g *mdfGroup) holdsFrames() bool { return g.kind >= mdfDataFrames }

func (m *mdfFile) readGroup(b mdfBlock) (*mdfGroup, error) {
	const payloads, busEvents, channelsLink = 1, 2, 1
	g := &mdfGroup{at: b.at, recordID: le.Uint64(b.body), records: le.Uint64(b.body[8:]), valueBytes: int64(le.Uint32(b.body[24:]))}
	g.size = g.valueBytes + int64(le.Uint32(b.body[28:]))
	switch flags := le.Uint16(b.body[16:]); {
	case flags&payloads != 0:
		g.kind = mdfPayloads
		return g, nil
	case flags&busEvents != 0:
		g.kind = mdfOtherEvents
	}
	var clock *mdfBlock
	err := m.each(b.link(channelsLink), "CN", mdfChannelSize, func(channel mdfBlock) error {
		const master, ofTime = 2, 1
		if channel.body[0] == master && channel.body[1] == ofTime {
			clock = &channel
			return nil
		}
		return m.readMember(g, channel, "")
	})
	switch {
	case err != nil || !g.holdsFrames():
		return g, err
	case g.size > maxMDFRecord:
		return nil, mdfErrorf(b.at, "has records longer than the limit of %d bytes", maxMDFRecord)
	case clock == nil, g.size == 0, g.kind != mdfErrorFrames && g.id == nil,
		g.kind == mdfDataFrames && g.code == nil && g.length == nil:
		return nil, mdfErrorf(b.at, "describes CAN frames without a time, an id or a length")
	}
	g.time, err = m.readChannel(g, *clock, true)
	return g, err
}

// readMember takes in a channel that is a frame or one of its fields. A field's name may or may not start with the frame's.
func (m *mdfFile) readMember(g *mdfGroup, b mdfBlock, frame string) error {
	const membersLink, nameLink = 1, 2
	name, err := m.text(b.link(nameLink))
	if err != nil {
		return err
	}
	path := strings.Split(frame+"."+name, ".")
	parent, last := path[len(path)-2], path[len(path)-1]
	if kind, isFrame := mdfFrameKinds[last]; isFrame && frame == "" {
		g.kind = kind
		return m.each(b.link(membersLink), "CN", mdfChannelSize, func(member mdfBlock) error { return m.readMember(g, member, last) })
	}
	kind, inFrame := mdfFrameKinds[parent]
	field := map[string]**mdfChannel{
		"BusChannel": &g.bus, "ID": &g.id, "IDE": &g.extended, "EDL": &g.fd, "FDF": &g.fd, "BRS": &g.switched,
		"Dir": &g.sent, "DLC": &g.code, "DataLength": &g.length, "DataBytes": &g.data,
	}[last]
	if inFrame && field != nil {
		g.kind = kind
		*field, err = m.readChannel(g, b, field != &g.data)
	}
	return err
}

const mdfChannelSize = 20 // of the part of its block's body that is used

// mdfChannel is a field of a record.
type mdfChannel struct {
	start, end       int // bytes in the record
	shift, width     int // bits
	bigEndian        bool
	signed, floating bool
	invalidBit       int   // of the record, which says that the value is missing; or -1
	elsewhere        int64 // the block with the values, if the field holds only their offsets
	offset, factor   float64
	table            []float64 // pairs of a raw value and what it stands for
}

func (m *mdfFile) readChannel(g *mdfGroup, b mdfBlock, numeric bool) (*mdfChannel, error) {
	const variableLength, virtual, lastNumberType, mayBeInvalid, conversionLink, dataLink = 1, 6, 5, 2, 4, 5
	kind, dataType := b.body[0], b.body[2]
	start, shift, width := int64(le.Uint32(b.body[4:])), int64(b.body[3]), int64(le.Uint32(b.body[8:]))
	c := &mdfChannel{invalidBit: -1, factor: 1}
	switch {
	case kind == virtual: // a constant, which its conversion gives
		start, shift, width = 0, 0, 0
	case kind == variableLength:
		c.elsewhere = b.link(dataLink)
	case !numeric: // an array may give the width of only one element
		width = 8*(g.valueBytes-start) - shift
	case dataType > lastNumberType:
		return nil, mdfErrorf(b.at, "describes a field of a frame that is not a number")
	default:
		c.bigEndian, c.signed, c.floating = dataType%2 == 1, dataType/2 == 1, dataType/2 == 2
	}
	end := start + (shift+width+7)/8
	badNumber := (numeric || kind == variableLength) && shift+width > 64 || c.floating && width != 32 && width != 64
	if badNumber || width < 0 || end > min(g.valueBytes, maxMDFRecord) {
		return nil, mdfErrorf(b.at, "describes a field that does not fit its record")
	}
	c.start, c.end, c.shift, c.width = int(start), int(end), int(shift), int(width)
	if at := 8*g.valueBytes + int64(le.Uint32(b.body[16:])); le.Uint32(b.body[12:])&mayBeInvalid != 0 && at < 8*min(g.size, maxMDFRecord) {
		c.invalidBit = int(at)
	}
	if !numeric || b.link(conversionLink) == 0 {
		return c, nil
	}
	return c, m.readConversion(c, b.link(conversionLink))
}

func (m *mdfFile) readConversion(c *mdfChannel, at int64) error {
	const none, linear, interpolated, table, firstWithText, header = 0, 1, 4, 5, 7, 24
	b, err := m.describing(at)
	if err != nil {
		return err
	} else if b.kind != "CC" || len(b.body) < header {
		return mdfErrorf(at, "is not the CC block that belongs there")
	}
	values := make([]float64, min(int(le.Uint16(b.body[6:])), (len(b.body)-header)/8))
	for i := range values {
		values[i] = math.Float64frombits(le.Uint64(b.body[header+8*i:]))
	}
	switch kind := b.body[0]; {
	case kind == none, kind >= firstWithText: // such as Rx and Tx for 0 and 1
	case kind == linear && len(values) == 2:
		c.offset, c.factor = values[0], values[1]
	case (kind == table || kind == interpolated && c.width <= 4) && len(values) >= 2:
		c.table = values
	default:
		return mdfErrorf(at, "converts a field of a frame in a way that ltune does not read")
	}
	return nil
}

// has reports whether the record has a value in this channel, which may be nil.
func (c *mdfChannel) has(record []byte) bool {
	return c != nil && (c.invalidBit < 0 || record[c.invalidBit/8]>>(c.invalidBit%8)&1 == 0)
}

func (c *mdfChannel) raw(record []byte) uint64 {
	var word uint64
	for i, b := range record[c.start:c.end] {
		word |= uint64(b) << (8 * i)
	}
	if c.bigEndian {
		word = bits.ReverseBytes64(word) >> (64 - 8*(c.end-c.start))
	}
	return word >> c.shift & (1<<c.width - 1)
}

// value is 0 if the record has none.
func (c *mdfChannel) value(record []byte) float64 {
	if !c.has(record) {
		return 0
	}
	var v float64
	switch raw := c.raw(record); {
	case c.floating && c.width == 64:
		v = math.Float64frombits(raw)
	case c.floating:
		v = float64(math.Float32frombits(uint32(raw)))
	case c.signed:
		v = float64(int64(raw) << (64 - c.width) >> (64 - c.width))
	default:
		v = float64(raw)
	}
	if c.table == nil {
		return float64(v*c.factor) + c.offset // the conversion keeps the product from being fused
	}
	nearest := 0
	for i := 2; i+1 < len(c.table); i += 2 {
		if math.Abs(c.table[i]-v) < math.Abs(c.table[nearest]-v) {
			nearest = i
		}
	}
	return c.table[nearest+1]
}

// whole returns the value as a whole number, and -1 if 32 bits cannot hold it.
func (c *mdfChannel) whole(record []byte) int64 {
	if v := c.value(record); v >= math.MinInt32 && v <= math.MaxUint32 {
		return int64(uint32(int64(v)))
	}
	return -1
}

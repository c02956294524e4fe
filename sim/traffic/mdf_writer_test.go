package traffic

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"math"
	"slices"
)

// busFrame is a frame for a test's log.
type busFrame struct {
	us                                    int64
	bus                                   uint8
	id                                    uint32
	extended, fd, switched, remote, fault bool
	sent                                  bool
	data                                  []byte // of a remote frame, only its length counts
}

// mdfLayout is one of the ways in which programs store a bus log.
type mdfLayout struct {
	unfinalized, sorted bool
	inRecord            bool // the payload, which otherwise lies elsewhere
	payloadFirst        bool // in an unsorted file, before its frame
	chunk               int  // bytes in each block of a list; 0 is a single block
	deflate, transpose  bool
}

// mdfWriter appends blocks, so each must be written before those that link to it.
type mdfWriter struct {
	mdfLayout
	file []byte
}

func (w *mdfWriter) block(kind string, links []int64, body ...any) int64 {
	w.file = append(w.file, make([]byte, -len(w.file)&7)...)
	at, content := len(w.file), pack(binary.LittleEndian, body...)
	w.file = append(appendPacked(w.file, "##"+kind, uint32(0), uint64(24+8*len(links)+len(content)), uint64(len(links)), links), content...)
	return int64(at)
}

func appendPacked(start []byte, fields ...any) []byte {
	return append(start, pack(binary.LittleEndian, fields...)...)
}

func (w *mdfWriter) setLink(block int64, link int, to int64) {
	binary.LittleEndian.PutUint64(w.file[block+24+8*int64(link):], uint64(to))
}

// mdfField describes a channel.
type mdfField struct {
	name                  string
	kind, dataType, shift uint8
	start, width          uint32
	members, conversion   int64
}

func (w *mdfWriter) channels(fields ...mdfField) (first int64) {
	for _, f := range slices.Backward(fields) {
		name := w.block("TX", nil, f.name+"\x00")
		first = w.block("CN", []int64{first, f.members, name, 0, f.conversion, 0, 0, 0},
			f.kind, f.kind/2&1, f.dataType, f.shift, f.start, f.width, [60]byte{})
	}
	return first
}

func (w *mdfWriter) conversion(kind uint8, values ...float64) int64 {
	return w.block("CC", make([]int64, 4), kind, [5]byte{}, uint16(len(values)), [16]byte{}, values)
}

func (w *mdfWriter) group(id uint64, channels int64, flags uint16, size, records int) int64 {
	if w.unfinalized {
		records = 0
	}
	return w.block("CG", []int64{0, channels, 0, 0, 0, 0}, id, uint64(records), flags, [6]byte{}, uint32(size), uint32(0))
}

func (w *mdfWriter) data(kind string, content []byte, width int) int64 {
	if w.chunk == 0 {
		return w.dataBlock(kind, content, width)
	}
	var blocks []int64
	for part := range slices.Chunk(content, w.chunk) {
		blocks = append(blocks, w.dataBlock(kind, part, width))
	}
	var list int64
	for _, some := range slices.Backward(slices.Collect(slices.Chunk(blocks, 3))) {
		list = w.block("DL", append([]int64{list}, some...), uint32(1), uint32(len(some)), uint64(w.chunk))
	}
	if w.deflate {
		return w.block("HL", []int64{list}, [8]byte{})
	}
	return list
}

func (w *mdfWriter) dataBlock(kind string, content []byte, width int) int64 {
	if !w.deflate {
		return w.block(kind, nil, content)
	}
	method, moved := uint16(0), slices.Clone(content)
	if rows := len(content) / width; w.transpose {
		method = 1
		for i := range rows * width {
			moved[i] = content[i%rows*width+i/rows]
		}
	}
	var packed bytes.Buffer
	z, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed)
	_, _ = z.Write(moved) // writing to memory cannot fail
	_ = z.Close()
	return w.block("DZ", nil, kind, method, uint32(width), uint64(len(content)), uint64(packed.Len()), packed.Bytes())
}

// The ids of the records.
const (
	mdfData = iota + 1
	mdfRemote
	mdfError
	mdfLIN
	mdfPayload
)

var dlcBytes = []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64}

func flagBit(set bool, shift int) byte {
	if set {
		return 1 << shift
	}
	return 0
}

// records returns the bytes for each kind of record; for an unsorted file, all are under 0. An error frame brings a LIN frame along.
func (w *mdfWriter) records(frames []busFrame) (streams [mdfPayload + 1][]byte, counts [mdfPayload + 1]int) {
	add := func(id byte, record []byte) {
		if counts[id]++; w.sorted {
			streams[id] = append(streams[id], record...)
		} else {
			streams[0] = append(append(streams[0], id), record...)
		}
	}
	le, offset := binary.LittleEndian, 0
	for _, f := range frames {
		record := le.AppendUint64(make([]byte, 0, 80), math.Float64bits(float64(f.us)*1000))
		record = le.AppendUint32(record, f.id<<3|uint32(f.bus<<1|flagBit(f.extended, 0)))
		record = append(record, byte(slices.Index(dlcBytes, len(f.data))<<4)|flagBit(f.fd, 0)|flagBit(f.switched, 1)|flagBit(f.sent, 2))
		payload := append(le.AppendUint32(nil, uint32(len(f.data))), f.data...)
		switch {
		case f.fault:
			add(mdfError, record)
			add(mdfLIN, record)
		case f.remote:
			add(mdfRemote, record)
		case w.inRecord:
			add(mdfData, append(append(record, f.data...), make([]byte, 64-len(f.data))...))
		default:
			if w.payloadFirst {
				add(mdfPayload, payload)
			}
			if add(mdfData, le.AppendUint64(record, uint64(offset))); !w.payloadFirst {
				add(mdfPayload, payload)
			}
			offset += len(payload)
		}
	}
	return streams, counts
}

// frameChannels describes a record much as a CANedge does, with fields that share their bytes. It also returns the payload's channel.
func (w *mdfWriter) frameChannels(name string, size int) (first, payload int64) {
	var table []float64
	for code, length := range dlcBytes {
		table = append(table, float64(code), float64(length))
	}
	fields := []mdfField{
		{name: ".DataBytes", kind: 1, dataType: 10, start: 13, width: 64},
		{name: ".IDE", start: 8, width: 1}, {name: ".BusChannel", start: 8, shift: 1, width: 2}, {name: ".ID", start: 8, shift: 3, width: 29},
		{name: ".EDL", start: 12, width: 1}, {name: ".BRS", start: 12, shift: 1, width: 1}, {name: ".Dir", start: 12, shift: 2, width: 1},
		{name: ".ESI", kind: 6}, {name: ".DLC", start: 12, shift: 4, width: 4},
		{name: ".DataLength", start: 12, shift: 4, width: 4, conversion: w.conversion(5, table...)},
	}
	if name != "CAN_DataFrame" {
		fields = fields[1:]
	} else if w.inRecord {
		fields[0].kind, fields[0].width = 0, 512
	}
	for i := range fields {
		fields[i].name = name + fields[i].name
	}
	payload = w.channels(fields...)
	return w.channels(
		mdfField{name: "Timestamp", kind: 2, dataType: 4, width: 64, conversion: w.conversion(1, 0, 1e-9)},
		mdfField{name: name, dataType: 10, start: 8, width: uint32(8 * (size - 8)), members: payload}), payload
}

// mdfLog writes the frames as an MDF 4.11 bus log, with the description before the data.
func mdfLog(layout mdfLayout, frames []busFrame) []byte {
	w := &mdfWriter{mdfLayout: layout, file: pack(binary.LittleEndian, "MDF     4.11    test    ", uint32(0), uint16(411), [34]byte{})}
	if w.unfinalized {
		copy(w.file, "UnFinMF ")
		w.file[60] = 0x25
	}
	streams, counts := w.records(frames)
	sizes := []int{mdfData: 13 + 8, mdfRemote: 13, mdfError: 13, mdfLIN: 13}
	if w.inRecord {
		sizes[mdfData] = 13 + 64
	}
	last := w.block("HD", make([]int64, 6), [32]byte{})
	var groups, dataGroups [mdfPayload + 1]int64
	var payloadChannel int64
	for i, name := range []string{"CAN_DataFrame", "CAN_RemoteFrame", "CAN_ErrorFrame", "LIN_Frame"} {
		id := mdfData + i
		channels, payload := w.frameChannels(name, sizes[id])
		if groups[id] = w.group(uint64(id), channels, 2, sizes[id], counts[id]); id == mdfData {
			payloadChannel = payload
		}
		if !w.sorted && id > mdfData {
			w.setLink(groups[id-1], 0, groups[id])
			continue
		}
		dataGroups[id] = w.block("DG", []int64{0, groups[id], 0, 0}, [8]byte{flagBit(!w.sorted, 0)})
		w.setLink(last, 0, dataGroups[id])
		last = dataGroups[id]
	}
	if w.sorted {
		for id := mdfLIN; id >= mdfData; id-- {
			w.setLink(dataGroups[id], 2, w.data("DT", streams[id], sizes[id]))
		}
		if !w.inRecord {
			w.setLink(payloadChannel, 5, w.data("SD", streams[mdfPayload], 1))
		}
		return w.file
	}
	groups[mdfPayload] = w.group(mdfPayload, 0, 1, 0, counts[mdfPayload])
	w.setLink(groups[mdfLIN], 0, groups[mdfPayload])
	w.setLink(payloadChannel, 5, groups[mdfPayload])
	if w.unfinalized { // the block's length is still that of an empty one
		w.setLink(last, 2, w.block("DT", nil))
		return append(w.file, streams[0]...)
	}
	w.setLink(last, 2, w.data("DT", streams[0], sizes[mdfData]))
	return w.file
}

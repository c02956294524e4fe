package reader

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"strconv"

	"github.com/ltune/ltune/sim/param"
)

// maxBLFBlock is the most bytes that a block of a BLF file may hold, packed or unpacked. Vector's tools write 128 KiB.
const maxBLFBlock = 64 << 20

// The types of BLF objects.
const (
	blfCAN        = 1
	blfError      = 2
	blfContainer  = 10
	blfErrorExt   = 73
	blfCAN2       = 86
	blfFD         = 100
	blfFD64       = 101
	blfFDError    = 104
	blfRestore    = 115 // an index that the writer adds
	blfXL         = 139 // which may hold any kind of CAN frame
	blfXLError    = 140
	blfHeaderSize = 16 // of the part that all objects share
)

var le = binary.LittleEndian

func isBLF(head []byte) bool {
	return bytes.HasPrefix(head, []byte("LOGG")) && bytes.IndexByte(head[:min(8, len(head))], 0) > 0
}

// blf reads Vector's binary log: a header, and then blocks, whose contents together are a sequence of objects.
type blf struct {
	*input
	objects *bufio.Reader
	count   int
	buffer  []byte
}

func openBLF(in *input) (format, error) {
	in.binary = true
	header, err := take(in.file, 8)
	if err == nil {
		_, err = in.file.Discard(int(min(le.Uint32(header[4:]), maxBLFBlock)) - len(header))
	}
	if err != nil {
		return nil, param.Invalidf("%s: the BLF header is damaged or cut off; save the log again", in.name)
	}
	const keptOfObject = 256 // the longest header, and a CAN FD frame
	return &blf{input: in, objects: bufio.NewReader(&blfBlocks{file: in.file}), buffer: make([]byte, keptOfObject)}, nil
}

// blfHeader is the start of an object. Both sizes are of what follows it.
type blfHeader struct {
	restOfHeader, size int
	kind               uint32
}

// readBLFHeader passes over the padding before an object, which is not the same for all types.
func readBLFHeader(r *bufio.Reader) (blfHeader, error) {
	const mostPadding = 7
	start, err := r.Peek(mostPadding + len("LOBJ"))
	padding := bytes.Index(start, []byte("LOBJ"))
	switch {
	case padding >= 0:
	case err == nil:
		return blfHeader{}, errors.New("no object starts here")
	case bytes.IndexByte(start, 'L') >= 0:
		return blfHeader{}, within(err)
	default:
		return blfHeader{}, err
	}
	header, err := take(r, padding+blfHeaderSize)
	if err != nil {
		return blfHeader{}, err
	}
	header = header[padding:]
	own, size := uint32(le.Uint16(header[4:])), le.Uint32(header[8:])
	if own < blfHeaderSize || size < own || size > maxBLFBlock {
		return blfHeader{}, fmt.Errorf("an object of %d bytes, where the limit is %d", size, maxBLFBlock)
	}
	return blfHeader{int(own - blfHeaderSize), int(size - blfHeaderSize), le.Uint32(header[12:])}, nil
}

// blfBlocks unpacks the blocks as they are read, so that none is held in memory.
type blfBlocks struct {
	file     *bufio.Reader
	packed   io.LimitedReader
	buffered *bufio.Reader // of packed; zlib would make a new one for each block
	zlib     io.ReadCloser
	block    io.Reader // nil between blocks
	unpacked int
	err      error
}

func (b *blfBlocks) Read(p []byte) (n int, _ error) {
	for n == 0 && b.err == nil {
		if b.block == nil {
			b.err = b.nextBlock()
			continue
		}
		n, b.err = b.block.Read(p)
		if b.unpacked += n; b.unpacked > maxBLFBlock {
			b.err = fmt.Errorf("a block unpacks to more than the limit of %d bytes", maxBLFBlock)
		} else if errors.Is(b.err, io.EOF) {
			_, b.err = b.file.Discard(int(b.packed.N))
			b.block, b.err = nil, within(b.err)
		}
	}
	if n > 0 {
		return n, nil
	}
	return 0, b.err
}

func (b *blfBlocks) nextBlock() error {
	const stored, deflated, blockHeader = 0, 2, 16
	start, _ := b.file.Peek(blfHeaderSize) // an error shows again below
	if len(start) == blfHeaderSize && bytes.HasPrefix(start, []byte("LOBJ")) && le.Uint32(start[12:]) != blfContainer {
		size := max(le.Uint32(start[8:]), blfHeaderSize) // an object outside any block, as old files have them
		b.packed, b.unpacked = io.LimitedReader{R: b.file, N: int64(size + size%4)}, 0
		b.block = &b.packed
		return nil
	}
	h, err := readBLFHeader(b.file)
	if err != nil {
		return err
	}
	b.packed, b.unpacked = io.LimitedReader{R: b.file, N: int64(h.size)}, 0
	if b.block = &b.packed; h.kind != blfContainer || h.size < blockHeader {
		return errors.New("no block starts here")
	}
	var header [blockHeader]byte
	if _, err := io.ReadFull(&b.packed, header[:]); err != nil {
		return within(err)
	}
	switch method := le.Uint16(header[:]); method {
	case stored:
		return nil
	case deflated:
		return b.inflate()
	default:
		return fmt.Errorf("a block is packed by the unknown method %d", method)
	}
}

func (b *blfBlocks) inflate() (err error) {
	if reused, ok := b.zlib.(zlib.Resetter); ok {
		b.buffered.Reset(&b.packed)
		err = reused.Reset(b.buffered, nil)
	} else {
		b.buffered = bufio.NewReader(&b.packed)
		b.zlib, err = zlib.NewReader(b.buffered)
	}
	b.block = b.zlib
	return err
}

func (b *blf) next() (Packet, error) {
	b.count++
	h, err := readBLFHeader(b.objects)
	if err == nil {
		b.buffer, err = takeStart(b.objects, h.size, b.buffer)
	}
	var unreadable *fs.PathError
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return Packet{}, ErrCutOff
	case errors.Is(err, io.EOF), errors.Is(err, ErrCutOff), errors.As(err, &unreadable):
		return Packet{}, err
	case err != nil:
		return Packet{}, param.Invalidf("%s: the BLF file is damaged (%w); save the log again", b.place(b.count), err)
	}
	packet, err := b.parse(h, b.buffer)
	if err != nil {
		return Packet{}, param.Invalidf("%s: %w", b.place(b.count), err)
	}
	return packet, nil
}

var errBLFFrame = errors.New("the frame is damaged; save the log again")

func (b *blf) parse(h blfHeader, object []byte) (Packet, error) {
	const timedHeader, tensOfMicroseconds = 16, 1
	switch h.kind {
	case blfCAN, blfCAN2, blfFD, blfFD64, blfXL:
	case blfError, blfErrorExt, blfFDError, blfXLError:
		var f canFrame
		if h.restOfHeader < len(object) { // each starts with its channel
			f.bus = strconv.Itoa(int(object[h.restOfHeader]))
		}
		return b.errorFrame(f)
	case blfRestore:
		return Packet{}, nil
	default:
		return b.status(0)
	}
	if h.restOfHeader < timedHeader || h.restOfHeader > len(object) {
		return Packet{}, errBLFFrame
	}
	stamp, unit := le.Uint64(object[8:]), uint64(1)
	if le.Uint32(object) == tensOfMicroseconds {
		unit = 10_000
	}
	f, direction, ok := blfFrame(h.kind, object[h.restOfHeader:])
	if !ok || stamp > math.MaxInt64/unit {
		return Packet{}, errBLFFrame
	}
	if f.time, f.sent = int64(stamp*unit), direction == vectorSent; direction == vectorRequest {
		return b.status(f.time)
	}
	return b.canPacket(f)
}

// The directions of a frame, beside 0 for received. A request to send is followed by the frame itself.
const vectorSent, vectorRequest = 1, 2

func blfFrame(kind uint32, body []byte) (f canFrame, direction byte, ok bool) {
	dataAt := 8
	switch kind {
	case blfFD:
		dataAt = 20
	case blfFD64:
		dataAt = 40
	case blfXL:
		dataAt = 104
	}
	if len(body) < dataAt {
		return f, 0, false
	}
	channel, code, id := int(le.Uint16(body)), int(body[3]), le.Uint32(body[4:])
	direction = body[2] & 0x0f
	switch kind {
	case blfFD64:
		channel, code, direction = int(body[0]), int(body[1]), body[34]
		f.setVectorFlags(le.Uint32(body[12:]))
	case blfXL:
		channel, code, id = int(body[0]), int(le.Uint16(body[18:])), le.Uint32(body[12:])
		f.setVectorFlags(le.Uint32(body[48:]))
	case blfFD:
		f.fd, f.switched = body[13]&1 != 0, body[13]&3 == 3
		fallthrough
	default:
		f.remote = body[2]&0x80 != 0 && !f.fd
	}
	f.bus, f.id, f.extended = strconv.Itoa(channel), id&largestExtended, id&canExtended != 0
	if f.setCode(min(code, len(fdLengths)-1)); f.xl && kind == blfXL {
		f.length, f.network, f.acceptance = int(le.Uint16(body[20:])), body[26], le.Uint32(body[28:])
	}
	f.data = body[dataAt:min(len(body), dataAt+f.length)]
	return f, direction, true
}

// setVectorFlags reads the flags that Vector's newer records have, in BLF and in ASC.
func (f *canFrame) setVectorFlags(flags uint32) {
	const remote, fd, switched, xl = 0x10, 0x1000, 0x2000, 0x400000
	f.fd, f.xl = flags&fd != 0, flags&xl != 0
	f.remote, f.switched = flags&remote != 0 && !f.fd, flags&switched != 0 && f.fd
}

func (b *blf) position() int    { return b.count }
func (b *blf) describe() string { return "Vector BLF" }

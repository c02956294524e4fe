package reader

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math"
	"math/bits"

	"github.com/ltune/ltune/sim/param"
)

// The types of pcapng's blocks.
const (
	ngSection    = 0x0a0d0d0a
	ngInterface  = 1
	ngOldPacket  = 2
	ngUntimed    = 3
	ngStatistics = 5
	ngPacket     = 6
)

// pcapngOrder reads the byte-order mark of the section that starts here, or returns nil.
func pcapngOrder(head []byte) binary.ByteOrder {
	for _, order := range []binary.ByteOrder{le, binary.BigEndian} {
		if len(head) >= 12 && bytes.HasPrefix(head, []byte("\n\r\r\n")) && order.Uint32(head[8:]) == 0x1a2b3c4d {
			return order
		}
	}
	return nil
}

func isPcapng(head []byte) bool { return pcapngOrder(head) != nil }

type pcapng struct {
	capture
	devices []ngDevice // of the current section
}

// ngDevice is an interface that was captured.
type ngDevice struct {
	link           linkType
	ticksPerSecond uint64
	offset         int64 // seconds to add to each time
	// Drops may be reported with each packet, as a total now and then, or both.
	dropsByPacket, dropsInTotal uint64
}

func openPcapng(in *input) (format, error) {
	const keptOfBlock = 64 << 10 // options follow the packet
	p := &pcapng{capture: newCapture(in, "pcapng")}
	p.buffer = make([]byte, keptOfBlock)
	if _, _, err := p.readBlock(); err != nil {
		return nil, p.badHeader()
	}
	return p, nil
}

// readBlock returns a block's type and the start of its body.
func (p *pcapng) readBlock() (kind uint32, body []byte, err error) {
	const frame = 12 // the type, and the length before and after the body
	if start, _ := p.file.Peek(frame); isPcapng(start) {
		p.order, p.devices = pcapngOrder(start), nil
	}
	header, err := take(p.file, 8)
	if err != nil {
		return 0, nil, err
	}
	kind, size := p.order.Uint32(header), p.order.Uint32(header[4:])
	if size < frame || size > 2*maxFrame {
		return 0, nil, p.damagedf("a block of %d bytes", size)
	}
	if p.buffer, err = takeStart(p.file, int(size+3)&^3-frame, p.buffer); err != nil {
		return 0, nil, err
	}
	trailer, err := take(p.file, 4)
	if err != nil {
		return 0, nil, within(err)
	}
	if again := p.order.Uint32(trailer); (again+3)&^3 != (size+3)&^3 {
		return 0, nil, p.damagedf("a block of %d bytes ends as one of %d", size, again)
	}
	return kind, p.buffer, nil
}

func (p *pcapng) next() (Packet, error) {
	p.count++
	for {
		kind, body, err := p.readBlock()
		if err != nil {
			return Packet{}, err
		}
		switch kind {
		case ngPacket, ngOldPacket:
			return p.readPacket(kind, body)
		case ngUntimed:
			return Packet{}, param.Invalidf("%s: the packet has no time; capture with time stamps", p.place(p.count))
		case ngInterface:
			if err := p.readInterface(body); err != nil {
				return Packet{}, err
			}
		case ngStatistics:
			p.readStatistics(body)
		case ngSection:
			if len(body) < 8 || p.order.Uint16(body[4:]) != 1 {
				return Packet{}, p.damagedf("a section of an unknown version")
			}
		}
	}
}

// options visits the code and value of each option.
func (p *pcapng) options(list []byte) iter.Seq2[uint16, []byte] {
	return func(visit func(uint16, []byte) bool) {
		for len(list) >= 4 {
			code, size := p.order.Uint16(list), int(p.order.Uint16(list[2:]))
			if code == 0 || 4+size > len(list) || !visit(code, list[4:4+size]) {
				return
			}
			list = list[min(len(list), 4+(size+3)&^3):]
		}
	}
}

func (p *pcapng) readInterface(body []byte) error {
	const resolution, offset, binaryFlag = 9, 14, 0x80
	if len(body) < 8 || len(p.devices) == MaxStreams {
		return p.damagedf("an interface that is cut off, or one more than %d", MaxStreams)
	}
	d := ngDevice{link: linkType(p.order.Uint16(body)), ticksPerSecond: 1e6}
	for code, value := range p.options(body[8:]) {
		switch {
		case code == offset && len(value) == 8:
			d.offset = int64(p.order.Uint64(value))
		case code != resolution || len(value) != 1:
		case value[0]&binaryFlag != 0:
			d.ticksPerSecond = 1 << (value[0] &^ binaryFlag)
		case value[0] < 20:
			d.ticksPerSecond = uint64(math.Pow10(int(value[0])))
		default:
			d.ticksPerSecond = 0
		}
	}
	if d.ticksPerSecond == 0 {
		return p.damagedf("a clock too fine to count a second in 64 bits")
	}
	p.devices = append(p.devices, d)
	return nil
}

func (p *pcapng) readStatistics(body []byte) {
	const header, byInterface, bySystem = 12, 5, 7
	if len(body) < header || p.order.Uint32(body) >= uint32(len(p.devices)) {
		return
	}
	var total uint64
	for code, value := range p.options(body[header:]) {
		if (code == byInterface || code == bySystem) && len(value) == 8 {
			total += p.order.Uint64(value)
		}
	}
	p.countDrops(&p.devices[p.order.Uint32(body)], 0, total)
}

func (p *pcapng) countDrops(d *ngDevice, more, total uint64) {
	const unknown = 1 << 31 // writers mark an unknown count with all ones
	if more < unknown && total < unknown {
		before := max(d.dropsByPacket, d.dropsInTotal)
		d.dropsByPacket, d.dropsInTotal = d.dropsByPacket+more, max(d.dropsInTotal, total)
		p.skipped.Dropped += int(max(d.dropsByPacket, d.dropsInTotal) - before)
	}
}

func (p *pcapng) readPacket(kind uint32, body []byte) (Packet, error) {
	const header, flagsOption, dropCount = 20, 2, 4
	const direction, outbound, linkErrors = 3, 2, 0xf1 << 24 // of symbol, preamble, delimiter, alignment or checksum
	if len(body) < header {
		return Packet{}, p.damagedf("a packet's block of %d bytes", len(body))
	}
	device, kept, length := p.order.Uint32(body), p.order.Uint32(body[12:]), p.order.Uint32(body[16:])
	if kind == ngOldPacket {
		device = uint32(p.order.Uint16(body))
	}
	switch whole := len(body) < cap(body); {
	case device >= uint32(len(p.devices)):
		return Packet{}, p.damagedf("interface %d is not described", device)
	case max(kept, length) > maxFrame || whole && int(kept) > len(body)-header:
		return Packet{}, p.damagedf("%d bytes kept of %d", kept, length)
	}
	d := &p.devices[device]
	time, ok := d.nanoseconds(uint64(p.order.Uint32(body[4:]))<<32 | uint64(p.order.Uint32(body[8:])))
	if !ok {
		return Packet{}, p.damagedf("a time beyond the year 2200")
	}
	packet := captured{time: time, device: int(device), link: d.link, length: int(length), data: body[header:min(len(body), header+int(kept))]}
	for code, value := range p.options(body[min(len(body), header+int(kept+3)&^3):]) {
		if code == dropCount && len(value) == 8 {
			p.countDrops(d, p.order.Uint64(value), 0)
		} else if code == flagsOption && len(value) == 4 {
			flags := p.order.Uint32(value)
			packet.sent, packet.damaged = flags&direction == outbound, flags&linkErrors != 0
		}
	}
	return p.packet(packet)
}

// nanoseconds is exact at every resolution.
func (d *ngDevice) nanoseconds(ticks uint64) (int64, bool) {
	const mostSeconds = 230 * 365 * 86400
	seconds := ticks / d.ticksPerSecond
	high, low := bits.Mul64(ticks%d.ticksPerSecond, uint64(second))
	fraction, _ := bits.Div64(high, low, d.ticksPerSecond)
	return (int64(seconds)+d.offset)*second + int64(fraction), math.Abs(float64(seconds)+float64(d.offset)) < mostSeconds
}

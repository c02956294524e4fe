package reader

import "encoding/binary"

// pcapVariant is what a pcap file's first four bytes say of its records.
type pcapVariant struct {
	fraction     int64 // ns in a unit of the time's second part
	recordHeader int
}

var pcapVariants = map[uint32]pcapVariant{
	0xa1b2c3d4: {1000, 16},
	0xa1b23c4d: {1, 16},
	0xa1b2cd34: {1000, 24}, // "modified", as some routers write it
}

func pcapKind(head []byte) (pcapVariant, binary.ByteOrder) {
	for _, order := range []binary.ByteOrder{le, binary.BigEndian} {
		if variant, known := pcapVariants[order.Uint32(head)]; known {
			return variant, order
		}
	}
	return pcapVariant{}, nil
}

func isPcap(head []byte) bool {
	if len(head) < 4 {
		return false
	}
	_, order := pcapKind(head)
	return order != nil
}

type pcap struct {
	capture
	pcapVariant
	link linkType
}

func openPcap(in *input) (format, error) {
	p := &pcap{capture: newCapture(in, "pcap")}
	header, err := take(in.file, 24)
	if err != nil {
		return nil, p.badHeader()
	}
	p.pcapVariant, p.order = pcapKind(header)
	p.link = linkType(p.order.Uint32(header[20:])) // the upper half describes checksums
	return p, nil
}

func (p *pcap) next() (Packet, error) {
	const slack = 64 // some writers leave their own header out of the length
	p.count++
	header, err := take(p.file, p.recordHeader)
	if err != nil {
		return Packet{}, err
	}
	time := int64(p.order.Uint32(header))*second + int64(p.order.Uint32(header[4:]))*p.fraction
	kept, length := p.order.Uint32(header[8:]), p.order.Uint32(header[12:])
	if max(kept, length) > maxFrame || kept > length+slack {
		return Packet{}, p.damagedf("%d bytes kept of %d", kept, length)
	}
	if p.buffer, err = takeStart(p.file, int(kept), p.buffer); err != nil {
		return Packet{}, err
	}
	return p.packet(captured{time: time, link: p.link, length: int(length), data: p.buffer})
}

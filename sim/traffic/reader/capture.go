package reader

import (
	"encoding/binary"
	"fmt"
	"strconv"

	"github.com/ltune/ltune/sim/param"
)

// keptOfPacket is the number of a packet's first bytes that are looked at: enough for any radio's header and those that follow.
const keptOfPacket = 2048

// capture is what pcap and pcapng share. Both are read here, not by pcapgo, which
// rounds times in powers of two and refuses several kinds of file that Wireshark reads.
type capture struct {
	*input
	kind   string
	order  binary.ByteOrder // of the host that captured
	count  int
	buffer []byte
	keys   map[flow][]byte
}

func newCapture(in *input, kind string) capture {
	in.binary = true
	return capture{input: in, kind: kind, buffer: make([]byte, keptOfPacket), keys: map[flow][]byte{}}
}

func (c *capture) damagedf(format string, args ...any) error {
	remedy := "capture or save it again"
	if c.count > 1 {
		remedy = onFile(fmt.Sprintf("keep what comes before with: tshark -r FILE -c %d -w FILE.pcapng", c.count-1), c.name)
	}
	return param.Invalidf("%s: the capture is damaged (%s); %s", c.place(c.count), fmt.Sprintf(format, args...), remedy)
}

func (c *capture) badHeader() error {
	return param.Invalidf("%s: the %s header is damaged or cut off; capture or save it again", c.name, c.kind)
}

// captured is a packet as a capture holds it.
type captured struct {
	time          int64
	device        int // the capture's interface
	link          linkType
	length        int    // on the wire
	data          []byte // its first bytes
	sent, damaged bool   // as the capture's flags say
}

func (c *capture) packet(p captured) (Packet, error) {
	if p.damaged || p.link == linkRadiotap && failedChecksum(p.data) { // its addresses cannot be trusted
		return c.errorFrame(canFrame{time: p.time, bus: deviceName(p.device, 0)})
	}
	if frame, isCAN := c.socketCAN(p); isCAN {
		packet, err := c.parseSocketCAN(p, frame)
		if err != nil {
			return Packet{}, param.Invalidf("%s: %w", c.place(c.count), err)
		}
		return packet, nil
	}
	f, prefix, known := dissect(p.link, p.data, c.opts.Ports)
	if c.opts.Bus != "" && c.onOtherBus(deviceName(p.device, f.hostDevice)) {
		return Packet{Time: p.time}, nil
	} else if !known {
		return Packet{}, param.Invalidf("%s: cannot read link type %d; convert the capture with: %s", c.place(c.count), p.link, onFile(tsharkExport, c.name))
	}
	f.device = p.device
	key, named := c.keys[f]
	if !named {
		if len(c.keys) == 2*MaxStreams {
			clear(c.keys)
		}
		key = []byte(f.key())
		c.keys[f] = key
	}
	return Packet{Time: p.time, Key: key, Bits: uint32(8 * max(p.length-prefix, 0))}, nil
}

// socketFrame is Linux's struct for a CAN frame.
type socketFrame struct {
	bytes    []byte
	order    binary.ByteOrder // of its id
	bus      string
	fd, sent bool
}

func (c *capture) socketCAN(p captured) (f socketFrame, isCAN bool) {
	const classic, fd, xl, header, fdSize, outgoing = 0x0c, 0x0d, 0x0e, 8, 72, 4
	protocol, hostDevice := uint16(classic), uint32(0)
	switch {
	case p.link == linkSocketCAN:
		f = socketFrame{bytes: p.data, order: binary.BigEndian}
		if p.length == fdSize {
			protocol = fd
		}
	case p.link == linkCooked && len(p.data) >= cookedHeader:
		f, protocol = socketFrame{bytes: p.data[cookedHeader:], order: c.order, sent: be16(p.data) == outgoing}, be16(p.data[14:])
	case p.link == linkCooked2 && len(p.data) >= cooked2Header:
		f = socketFrame{bytes: p.data[cooked2Header:], order: c.order, sent: p.data[10] == outgoing}
		protocol, hostDevice = be16(p.data), binary.BigEndian.Uint32(p.data[4:])
	}
	if len(f.bytes) < header || protocol < classic || protocol > xl {
		return f, false
	}
	f.fd, f.bus = protocol == fd, deviceName(p.device, hostDevice)
	return f, true
}

// deviceName joins the number of a capture's interface with that of the host's, which a capture on "any" may add.
func deviceName(device int, hostDevice uint32) string {
	switch {
	case hostDevice == 0:
		return strconv.Itoa(device)
	case device == 0:
		return strconv.FormatUint(uint64(hostDevice), 10)
	}
	return fmt.Sprintf("%d.%d", device, hostDevice)
}

func (c *capture) parseSocketCAN(p captured, s socketFrame) (Packet, error) {
	const xlFlag, xlHeader, switchFlag, fdFlag, knownFlags = 0x80, 12, 1, 4, 7
	id, f := s.order.Uint32(s.bytes), canFrame{time: p.time, bus: s.bus, sent: s.sent || p.sent}
	if s.bytes[4]&xlFlag != 0 && len(s.bytes) >= xlHeader {
		order := s.order
		if p.link == linkSocketCAN {
			order = le // unlike the id
		}
		f.xl, f.id, f.network = true, id&largestStandard, uint8(id>>16)
		f.length, f.acceptance = int(order.Uint16(s.bytes[6:])), order.Uint32(s.bytes[8:])
		return c.canPacket(f)
	}
	if id&canError != 0 {
		return c.errorFrame(f)
	}
	flags := s.bytes[5]
	f.id, f.extended, f.length, f.data = id&largestExtended, id&canExtended != 0, int(s.bytes[4]), s.bytes[8:]
	f.fd = s.fd || f.length > classicBytes || flags&fdFlag != 0 && flags&^knownFlags == 0 // old kernels left this byte unset
	f.remote, f.switched = id&canRemote != 0 && !f.fd, flags&switchFlag != 0 && f.fd
	return c.canPacket(f)
}

func (c *capture) position() int    { return c.count }
func (c *capture) describe() string { return c.kind }

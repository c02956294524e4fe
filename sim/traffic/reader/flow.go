package reader

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
)

// A capture and its CSV export must give the same streams, so a stream is named
// by what both show: the addresses in Wireshark's Source and Destination
// columns, and the protocol if it is one of the few below. Only a frame's first
// bytes are needed, and they are read in place, which is several times faster
// than decoding it in layers. What else tells streams apart is a detail of the key.

// protocol is a name that a stream can carry, and how to know it in either form.
type protocol struct {
	name      string
	etherType uint16
	tcp, udp  uint16
	wireshark []string // prefixes of its Protocol column
	// If the protocol tells streams apart, label formats the number by which it does. That is
	// width bytes at an offset of at in its header, and follows info in Wireshark's Info column.
	label, info string
	at, width   int
}

const profinet = 0x8892

// The first four are told apart by profinetKind. Index 0 is for any other protocol.
var protocols = []protocol{
	{},
	{name: "PN-PTCP", wireshark: []string{"PN-PTCP"}},
	{name: "PN-DCP", wireshark: []string{"PN-DCP"}},
	{name: "PNIO-AL", wireshark: []string{"PNIO-AL"}},
	{name: "PNIO", wireshark: []string{"PNIO", "PN-RT"}, label: "0x%04x", info: "ID:", width: 2},
	{name: "MRP", etherType: 0x88e3, wireshark: []string{"PN-MRP", "MRP"}},
	{name: "ARP", etherType: 0x0806, wireshark: []string{"ARP"}},
	{name: "LLDP", etherType: 0x88cc, wireshark: []string{"LLDP"}},
	{name: "EtherCAT", etherType: 0x88a4, wireshark: []string{"ECAT"}},
	{name: "POWERLINK", etherType: 0x88ab, wireshark: []string{"POWERLINK"}, label: "type %d", width: 1},
	{name: "GOOSE", etherType: 0x88b8, wireshark: []string{"GOOSE"}, label: "0x%04x", width: 2},
	{name: "SV", etherType: 0x88ba, wireshark: []string{"IEC61850 SAMPLED", "SV"}, label: "0x%04x", width: 2},
	{name: "CIP-IO", udp: 2222, wireshark: []string{"CIP I/O"}, label: "0x%08x", info: "ID=", at: 6, width: 4},
	{name: "Modbus", tcp: 502, wireshark: []string{"MODBUS/TCP"}, label: "unit %d", info: "Unit:", at: 6, width: 1},
	{name: "OPC-UA", tcp: 4840, wireshark: []string{"OPCUA"}},
	{name: "MQTT", tcp: 1883, wireshark: []string{"MQTT"}},
}

func profinetKind(frameID uint16) uint8 {
	switch {
	case frameID < 0x100, frameID >= 0xff00 && frameID <= 0xff43:
		return 1
	case frameID >= 0xfefc && frameID <= 0xfeff:
		return 2
	case frameID == 0xfc01, frameID == 0xfe01:
		return 3
	}
	return 4
}

// exportedProtocol finds the protocol of a row of Wireshark's CSV export.
func exportedProtocol(column string, overIP bool) protocol {
	column = strings.ToUpper(column)
	for _, p := range protocols {
		for _, prefix := range p.wireshark {
			if strings.HasPrefix(column, prefix) && overIP == (p.tcp != 0 || p.udp != 0) {
				return p
			}
		}
	}
	return protocol{}
}

func conversation(from, to, protocol string) string {
	return strings.TrimSpace(from + " > " + to + " " + protocol)
}

type flowKind uint8

const (
	runtFlow flowKind = iota // too short to show an address
	macFlow
	senderFlow   // a cooked capture shows only the sender
	receiverFlow // and a radio's control frame only the receiver
	wpanFlow
	ipv4Flow
	ipv6Flow
)

// Details that belong to no named protocol.
const (
	etherTypeLabel = "type 0x%04x"
	panLabel       = "pan 0x%04x"
)

// flow is what tells a stream in a capture from the others.
type flow struct {
	role               string // of a radio's frame that holds no data
	label              string // formats detail; empty if there is none
	device             int
	hostDevice, detail uint32
	from, to           [16]byte
	fromPort, toPort   uint16
	vlan               uint16
	fromBytes, toBytes uint8 // of a wpanFlow's addresses
	kind               flowKind
	protocol           uint8
}

// linkType says what a capture's packets start with, by the numbers of tcpdump.org.
type linkType uint16

const (
	linkNull      linkType = 0
	linkEthernet  linkType = 1
	linkRaw       linkType = 101
	linkWiFi      linkType = 105
	linkLoop      linkType = 108
	linkCooked    linkType = 113
	linkRadiotap  linkType = 127
	linkWPAN      linkType = 195
	linkWPANPhy   linkType = 215
	linkSocketCAN linkType = 227
	linkIPv4      linkType = 228
	linkIPv6      linkType = 229
	linkWPANNoFCS linkType = 230
	linkCooked2   linkType = 276
	linkWPANTap   linkType = 283

	cookedHeader, cooked2Header = 16, 20
)

// dissect reports false for a link type that it does not know. prefix is the length of what
// a radio's driver has put before the frame.
func dissect(link linkType, frame []byte, ports bool) (f flow, prefix int, known bool) {
	if (link == linkRadiotap || link == linkWPANTap) && len(frame) >= 4 {
		prefix = int(le.Uint16(frame[2:]))
	} else if link == linkWPANPhy {
		prefix = 6 // preamble, delimiter and length
	}
	frame = frame[min(prefix, len(frame)):]
	switch link {
	case linkEthernet:
		if len(frame) >= 14 {
			f.kind = macFlow
			copy(f.to[:], frame[:6])
			copy(f.from[:], frame[6:12])
			f.readPayload(be16(frame[12:]), frame[14:], ports)
		}
	case linkCooked:
		if len(frame) >= cookedHeader {
			f.readCooked(frame[6:12], be16(frame[14:]), frame[cookedHeader:], ports)
		}
	case linkCooked2:
		if len(frame) >= cooked2Header {
			f.hostDevice = binary.BigEndian.Uint32(frame[4:])
			f.readCooked(frame[12:18], be16(frame), frame[cooked2Header:], ports)
		}
	case linkRaw, linkIPv4, linkIPv6:
		f.readIP(frame, ports)
	case linkNull, linkLoop:
		f.readIP(frame[min(4, len(frame)):], ports)
	case linkWiFi, linkRadiotap:
		f.readWiFi(frame, ports)
	case linkWPAN, linkWPANPhy, linkWPANNoFCS, linkWPANTap:
		f.readWPAN(frame)
	case linkSocketCAN: // too short for a frame
	default:
		return f, 0, false
	}
	return f, prefix, true
}

func be16(b []byte) uint16 { return binary.BigEndian.Uint16(b) }

func (f *flow) readCooked(sender []byte, etherType uint16, payload []byte, ports bool) {
	f.kind = senderFlow
	copy(f.from[:], sender)
	f.readPayload(etherType, payload, ports)
}

func (f *flow) readPayload(etherType uint16, payload []byte, ports bool) {
	const smallestType = 0x0600 // below it, the field is a length
	for (etherType == 0x8100 || etherType == 0x88a8) && len(payload) >= 4 {
		f.vlan, etherType, payload = be16(payload)&0x0fff, be16(payload[2:]), payload[4:]
	}
	switch {
	case etherType == 0x0800, etherType == 0x86dd:
		f.readIP(payload, ports)
	case etherType == profinet && len(payload) >= 2:
		f.setProtocol(profinetKind(be16(payload)), payload)
	case etherType >= smallestType:
		f.label, f.detail = etherTypeLabel, uint32(etherType)
		for i := range protocols {
			if protocols[i].etherType == etherType {
				f.setProtocol(uint8(i), payload)
			}
		}
	}
}

func (f *flow) setProtocol(index uint8, header []byte) {
	p := &protocols[index]
	if f.protocol, f.label, f.detail = index, "", 0; p.at+p.width > len(header) {
		return
	}
	switch f.label, header = p.label, header[p.at:]; p.width {
	case 1:
		f.detail = uint32(header[0])
	case 2:
		f.detail = uint32(be16(header))
	case 4:
		f.detail = le.Uint32(header) // CIP, unlike the others
	}
}

func (f *flow) readIP(p []byte, ports bool) {
	switch {
	case len(p) >= 20 && p[0]>>4 == 4:
		f.kind, f.from, f.to = ipv4Flow, [16]byte{}, [16]byte{}
		copy(f.from[:], p[12:16])
		copy(f.to[:], p[16:20])
		if header := 4 * int(p[0]&15); be16(p[6:])&0x1fff == 0 && header <= len(p) { // only a first fragment has ports
			f.readTransport(p[9], p[header:], int(be16(p[2:]))-header, ports)
		}
	case len(p) >= 40 && p[0]>>4 == 6:
		f.kind, f.from, f.to = ipv6Flow, [16]byte(p[8:24]), [16]byte(p[24:40])
		f.readTransport(p[6], p[40:], int(be16(p[4:])), ports)
	}
}

func (f *flow) readTransport(transport uint8, p []byte, length int, ports bool) {
	tcp, udp := transport == 6 && len(p) >= 13, transport == 17 && len(p) >= 4
	if !tcp && !udp {
		return
	}
	from, to, header := be16(p), be16(p[2:]), 8
	if ports {
		f.fromPort, f.toPort = from, to
	}
	if tcp {
		if header = 4 * int(p[12]>>4); length <= header {
			return // a bare acknowledgement, which Wireshark too shows as plain TCP
		}
	}
	for i := range protocols {
		port := protocols[i].udp
		if tcp {
			port = protocols[i].tcp
		}
		if port != 0 && (port == from || port == to) {
			f.setProtocol(uint8(i), p[min(header, len(p)):])
		}
	}
}

func (f flow) key() string {
	from, to := net.HardwareAddr(f.from[:6]).String(), net.HardwareAddr(f.to[:6]).String()
	switch f.kind {
	case runtFlow:
		return "unknown"
	case macFlow:
	case senderFlow:
		to = ""
	case receiverFlow:
		from = ""
	case wpanFlow:
		from, to = wpanAddress(f.from[:f.fromBytes]), wpanAddress(f.to[:f.toBytes])
	case ipv4Flow, ipv6Flow:
		from, to = f.endpoint(f.from, f.fromPort), f.endpoint(f.to, f.toPort)
	}
	key := conversation(from, to, f.role+protocols[f.protocol].name)
	if f.label != "" {
		key += detailMark + fmt.Sprintf(f.label, f.detail)
	}
	if f.vlan != 0 {
		key += fmt.Sprintf("%svlan %d", detailMark, f.vlan)
	}
	return key + detailMark + "if " + deviceName(f.device, f.hostDevice)
}

// wpanAddress writes an address as Wireshark does. It is sent with its last byte first.
func wpanAddress(sent []byte) string {
	if len(sent) == 2 {
		return fmt.Sprintf("0x%04x", le.Uint16(sent))
	}
	address := slices.Clone(sent)
	slices.Reverse(address)
	return net.HardwareAddr(address).String()
}

func (f flow) endpoint(address [16]byte, port uint16) string {
	ip := netip.AddrFrom16(address)
	if f.kind == ipv4Flow {
		ip = netip.AddrFrom4([4]byte(address[:4]))
	}
	if port == 0 {
		return ip.String()
	}
	return netip.AddrPortFrom(ip, port).String()
}

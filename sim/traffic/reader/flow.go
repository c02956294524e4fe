package reader

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"strings"

	"github.com/gopacket/gopacket/layers"
)

// A capture and its CSV export must give the same streams, so a stream is named
// by what both show: the addresses in Wireshark's Source and Destination
// columns, and the protocol if it is one of the few below. Only a frame's first
// bytes are needed, and they are read in place, which is several times faster
// than decoding it in layers.

// protocol is a name that a stream can carry, and how to know it in either form.
type protocol struct {
	name      string
	etherType uint16
	tcp, udp  uint16
	wireshark []string // prefixes of its Protocol column
}

const profinet = 0x8892

// The first four are told apart by profinetKind. Index 0 is for any other protocol.
var protocols = []protocol{
	{},
	{name: "PN-PTCP", wireshark: []string{"PN-PTCP"}},
	{name: "PN-DCP", wireshark: []string{"PN-DCP"}},
	{name: "PNIO-AL", wireshark: []string{"PNIO-AL"}},
	{name: "PNIO", wireshark: []string{"PNIO", "PN-RT"}},
	{name: "MRP", etherType: 0x88e3, wireshark: []string{"PN-MRP", "MRP"}},
	{name: "ARP", etherType: 0x0806, wireshark: []string{"ARP"}},
	{name: "LLDP", etherType: 0x88cc, wireshark: []string{"LLDP"}},
	{name: "EtherCAT", etherType: 0x88a4, wireshark: []string{"ECAT"}},
	{name: "POWERLINK", etherType: 0x88ab, wireshark: []string{"POWERLINK"}},
	{name: "GOOSE", etherType: 0x88b8, wireshark: []string{"GOOSE"}},
	{name: "SV", etherType: 0x88ba, wireshark: []string{"IEC61850 SAMPLED", "SV"}},
	{name: "CIP-IO", udp: 2222, wireshark: []string{"CIP I/O"}},
	{name: "Modbus", tcp: 502, wireshark: []string{"MODBUS/TCP"}},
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

// exportedProtocol names the protocol in a row of Wireshark's CSV export.
func exportedProtocol(column string, overIP bool) string {
	column = strings.ToUpper(column)
	for _, p := range protocols {
		for _, prefix := range p.wireshark {
			if strings.HasPrefix(column, prefix) && overIP == (p.tcp != 0 || p.udp != 0) {
				return p.name
			}
		}
	}
	return ""
}

func conversation(from, to, protocol string) string {
	return strings.TrimSpace(from + " > " + to + " " + protocol)
}

type flowKind uint8

const (
	runtFlow flowKind = iota // too short to show an address
	macFlow
	senderFlow // a cooked capture shows only the sender
	ipv4Flow
	ipv6Flow
	canFlow
)

// flow is the key of a stream in a capture.
type flow struct {
	bus              int
	from, to         [16]byte
	fromPort, toPort uint16
	kind             flowKind
	protocol         uint8
}

const linkSocketCAN layers.LinkType = 227

// dissect reports false for a link type that it does not know.
func dissect(link layers.LinkType, frame []byte, ports bool) (f flow, known bool) {
	switch link {
	case layers.LinkTypeEthernet:
		if len(frame) >= 14 {
			f.kind = macFlow
			copy(f.to[:], frame[:6])
			copy(f.from[:], frame[6:12])
			f.readPayload(be16(frame[12:]), frame[14:], ports)
		}
	case layers.LinkTypeLinuxSLL:
		if len(frame) >= 16 {
			f.readCooked(frame[6:12], be16(frame[14:]), frame[16:], ports)
		}
	case layers.LinkTypeLinuxSLL2:
		if len(frame) >= 20 {
			f.readCooked(frame[12:18], be16(frame), frame[20:], ports)
		}
	case layers.LinkTypeRaw, layers.LinkTypeIPv4, layers.LinkTypeIPv6:
		f.readIP(frame, ports)
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		f.readIP(frame[min(4, len(frame)):], ports)
	case linkSocketCAN:
		f.readCAN(frame, binary.BigEndian)
	default:
		return f, false
	}
	return f, true
}

func be16(b []byte) uint16 { return binary.BigEndian.Uint16(b) }

func (f *flow) readCooked(sender []byte, etherType uint16, payload []byte, ports bool) {
	if etherType == 0x000c || etherType == 0x000d { // CAN and CAN FD, in the capturing host's byte order
		f.readCAN(payload, binary.LittleEndian)
		return
	}
	f.kind = senderFlow
	copy(f.from[:], sender)
	f.readPayload(etherType, payload, ports)
}

func (f *flow) readPayload(etherType uint16, payload []byte, ports bool) {
	for (etherType == 0x8100 || etherType == 0x88a8) && len(payload) >= 4 { // VLAN tags
		etherType, payload = be16(payload[2:]), payload[4:]
	}
	switch {
	case etherType == 0x0800, etherType == 0x86dd:
		f.readIP(payload, ports)
	case etherType == profinet && len(payload) >= 2:
		f.protocol = profinetKind(be16(payload))
	default:
		for i := range protocols {
			if protocols[i].etherType == etherType {
				f.protocol = uint8(i)
				break
			}
		}
	}
}

func (f *flow) readIP(p []byte, ports bool) {
	switch {
	case len(p) >= 20 && p[0]>>4 == 4:
		*f = flow{kind: ipv4Flow}
		copy(f.from[:], p[12:16])
		copy(f.to[:], p[16:20])
		if header := 4 * int(p[0]&15); be16(p[6:])&0x1fff == 0 && header <= len(p) { // only a first fragment has ports
			f.readTransport(layers.IPProtocol(p[9]), p[header:], int(be16(p[2:]))-header, ports)
		}
	case len(p) >= 40 && p[0]>>4 == 6:
		*f = flow{kind: ipv6Flow, from: [16]byte(p[8:24]), to: [16]byte(p[24:40])}
		f.readTransport(layers.IPProtocol(p[6]), p[40:], int(be16(p[4:])), ports)
	}
}

func (f *flow) readTransport(transport layers.IPProtocol, p []byte, length int, ports bool) {
	tcp, udp := transport == layers.IPProtocolTCP && len(p) >= 13, transport == layers.IPProtocolUDP && len(p) >= 4
	if !tcp && !udp {
		return
	}
	from, to := be16(p), be16(p[2:])
	if ports {
		f.fromPort, f.toPort = from, to
	}
	if tcp && length <= 4*int(p[12]>>4) {
		return // a bare acknowledgement, which Wireshark too shows as plain TCP
	}
	for i := range protocols {
		port := protocols[i].udp
		if tcp {
			port = protocols[i].tcp
		}
		if port != 0 && (port == from || port == to) {
			f.protocol = uint8(i)
		}
	}
}

const canExtended = 1 << 31

func (f *flow) readCAN(frame []byte, order binary.ByteOrder) {
	if len(frame) >= 8 {
		f.kind = canFlow
		binary.BigEndian.PutUint32(f.from[:], order.Uint32(frame)&^(1<<30)) // a remote request has its id's stream
	}
}

// canLength is the payload of a frame that dissect took for CAN.
func canLength(frame []byte, link layers.LinkType) int {
	switch link {
	case layers.LinkTypeLinuxSLL:
		return int(frame[16+4])
	case layers.LinkTypeLinuxSLL2:
		return int(frame[20+4])
	}
	return int(frame[4])
}

func (f flow) String() string {
	name := protocols[f.protocol].name
	switch f.kind {
	case macFlow:
		return conversation(net.HardwareAddr(f.from[:6]).String(), net.HardwareAddr(f.to[:6]).String(), name)
	case senderFlow:
		return conversation(net.HardwareAddr(f.from[:6]).String(), "", name)
	case ipv4Flow, ipv6Flow:
		return conversation(f.endpoint(f.from, f.fromPort), f.endpoint(f.to, f.toPort), name)
	case canFlow:
		id, width := binary.BigEndian.Uint32(f.from[:]), 3
		if id&canExtended != 0 {
			width = 8
		}
		return fmt.Sprintf("%d%s%0*X", f.bus, BusMark, width, id&^canExtended)
	}
	return "unknown"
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

package traffic

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/ltune/ltune/sim/param"
)

// exportedCapture is what Wireshark's columns show of frames.
const exportedCapture = `"No.","Time","Source","Destination","Protocol","Length","Info"
"1","0.000000","02:00:00:00:00:01","02:00:00:00:00:02","PNIO_PS","60","RTC1"
"2","0.001000","02:00:00:00:00:01","02:00:00:00:00:02","PN-PTCP","60","DelayReq"
"3","0.002000","02:00:00:00:00:01","02:00:00:00:00:02","LLDP","60","a "name", quoted"
"4","0.003000","10.0.0.1","10.0.0.2","PNIO-CM","60",""
"5","0.004000","10.0.0.1","10.0.0.2","Modbus/TCP","66",""
"6","0.005000","10.0.0.1","10.0.0.2","TCP","60","[ACK]"
"7","0.006000","fe80::1","ff02::2","CIP I/O","66",""
"8","0.007000","02:00:00:00:00:01","02:00:00:00:00:02","0x1234","60",""
`

func frames(t testing.TB) [][]byte {
	frame := func(etherType layers.EthernetType, rest ...gopacket.SerializableLayer) []byte {
		buffer := gopacket.NewSerializeBuffer()
		ethernet := &layers.Ethernet{SrcMAC: net.HardwareAddr{2, 0, 0, 0, 0, 1}, DstMAC: net.HardwareAddr{2, 0, 0, 0, 0, 2}, EthernetType: etherType}
		if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, append([]gopacket.SerializableLayer{ethernet}, rest...)...); err != nil {
			t.Fatal(err)
		}
		return buffer.Bytes()
	}
	ip := func(protocol layers.IPProtocol) *layers.IPv4 {
		return &layers.IPv4{Version: 4, Protocol: protocol, SrcIP: net.IP{10, 0, 0, 1}, DstIP: net.IP{10, 0, 0, 2}}
	}
	modbus := &layers.TCP{SrcPort: 40000, DstPort: 502}
	return [][]byte{
		frame(layers.EthernetTypeDot1Q, &layers.Dot1Q{Type: profinet}, gopacket.Payload{0x80, 0}),
		frame(profinet, gopacket.Payload{0xff, 0x40}),
		frame(layers.EthernetTypeLinkLayerDiscovery),
		frame(layers.EthernetTypeIPv4, ip(layers.IPProtocolUDP), &layers.UDP{SrcPort: 5000, DstPort: 34964}),
		frame(layers.EthernetTypeIPv4, ip(layers.IPProtocolTCP), modbus, make(gopacket.Payload, 12)),
		frame(layers.EthernetTypeIPv4, ip(layers.IPProtocolTCP), modbus),
		frame(layers.EthernetTypeIPv6, &layers.IPv6{Version: 6, NextHeader: layers.IPProtocolUDP, SrcIP: net.ParseIP("fe80::1"), DstIP: net.ParseIP("ff02::2")},
			&layers.UDP{SrcPort: 2222, DstPort: 2222}, make(gopacket.Payload, 4)),
		frame(0x1234),
	}
}

// capture writes a frame every ms, and keeps only 64 bytes of each.
func capture(t testing.TB, ng bool, link layers.LinkType, frames [][]byte) []byte {
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	var file bytes.Buffer
	var write func(gopacket.CaptureInfo, []byte) error
	flush := func() error { return nil }
	if ng {
		w, err := pcapgo.NewNgWriter(&file, link)
		must(err)
		write, flush = w.WritePacket, w.Flush
	} else {
		w := pcapgo.NewWriter(&file)
		must(w.WriteFileHeader(64, link))
		write = w.WritePacket
	}
	for i, frame := range frames {
		kept := min(len(frame), 64)
		must(write(gopacket.CaptureInfo{Timestamp: time.UnixMilli(1_700_000_000_000 + int64(i)), CaptureLength: kept, Length: len(frame)}, frame[:kept]))
	}
	must(flush())
	return file.Bytes()
}

func TestCaptureAndItsExportGiveTheSameStreams(t *testing.T) {
	want := listing(t, mustRead(t, strings.NewReader(exportedCapture), ReadOptions{}))
	if !strings.HasPrefix(want, "0:02:00:00:00:00:01 > 02:00:00:00:00:02 PNIO:480 ") || !strings.Contains(want, "4:10.0.0.1 > 10.0.0.2 Modbus:528") {
		t.Errorf("the export gave %s", want)
	}
	for _, ng := range []bool{false, true} {
		if got := listing(t, mustRead(t, bytes.NewReader(capture(t, ng, layers.LinkTypeEthernet, frames(t))), ReadOptions{})); got != want {
			t.Errorf("pcapng = %v:\ngot  %s\nwant %s", ng, got, want)
		}
	}
}

func TestLinkTypesAndPorts(t *testing.T) {
	udp := frames(t)[3][14:42]
	cooked := append([]byte{0, 0, 0, 1, 0, 6, 2, 0, 0, 0, 0, 1, 0, 0, 8, 0}, udp...)
	cooked2 := append([]byte{8, 0, 0, 0, 0, 0, 0, 1, 0, 1, 0, 6, 2, 0, 0, 0, 0, 1, 0, 0}, udp...)
	for link, c := range map[layers.LinkType]struct {
		frame []byte
		want  string
	}{
		layers.LinkTypeRaw:       {udp, "0:10.0.0.1:5000 > 10.0.0.2:34964:224 "},
		layers.LinkTypeNull:      {append([]byte{2, 0, 0, 0}, udp...), "0:10.0.0.1:5000 > 10.0.0.2:34964:256 "},
		layers.LinkTypeLinuxSLL:  {cooked, "0:10.0.0.1:5000 > 10.0.0.2:34964:352 "},
		layers.LinkTypeLinuxSLL2: {cooked2, "0:10.0.0.1:5000 > 10.0.0.2:34964:384 "},
		socketCAN:                {[]byte{0x89, 0xf1, 0x12, 0xcc, 3, 0, 0, 0, 1, 2, 3, 0, 0, 0, 0, 0}, "0:09F112CC:24 "},
	} {
		log := mustRead(t, bytes.NewReader(capture(t, true, link, [][]byte{c.frame, c.frame})), ReadOptions{Ports: true})
		if got := listing(t, log); !strings.HasPrefix(got, c.want) {
			t.Errorf("link type %d: got %s, want %s", link, got, c.want)
		}
	}
	_, err := Read(t.Context(), bytes.NewReader(capture(t, false, layers.LinkTypePPP, frames(t))), "log", ReadOptions{})
	if err == nil || !strings.Contains(err.Error(), "log, packet 1: cannot read link type 9") {
		t.Errorf("an unknown link type gave %v", err)
	}
}

func TestCaptureCutAnywhereInItsLastPacket(t *testing.T) {
	all := frames(t)
	for _, ng := range []bool{false, true} {
		file, shorter := capture(t, ng, layers.LinkTypeEthernet, all), capture(t, ng, layers.LinkTypeEthernet, all[:len(all)-1])
		for end := len(shorter); end < len(file); end++ {
			log := mustRead(t, bytes.NewReader(file[:end]), ReadOptions{})
			if log.Packets != len(all)-1 || warns(log.Warnings, "packet 8: the file is cut off") != (end > len(shorter)) {
				t.Errorf("pcapng = %v, cut at %d of %d: %d packets, %q", ng, end, len(file), log.Packets, log.Warnings)
			}
		}
	}
}

func FuzzCapture(f *testing.F) {
	for _, ng := range []bool{false, true} {
		for _, link := range []layers.LinkType{layers.LinkTypeEthernet, layers.LinkTypeLinuxSLL, socketCAN} {
			f.Add(capture(f, ng, link, frames(f)))
		}
	}
	f.Add(mixedCapture(f, binary.BigEndian))
	f.Add(blfFile(true, 50, blfObject(1, 1, blfFrame), blfObject(101, 2, make([]byte, 48)), blfObject(139, 3, make([]byte, 112))))
	f.Add(blfFile(false, 50, blfObject(86, 1, blfFrame), blfObject(100, 2, make([]byte, 84))))
	f.Fuzz(checkAnyFile)
}

func TestDamagedLengthIsNotFollowed(t *testing.T) {
	all := frames(t)
	file, start := capture(t, true, layers.LinkTypeEthernet, all), len(capture(t, true, layers.LinkTypeEthernet, all[:4]))
	copy(file[start+20:], "\xff\xff\xff\x7f") // the fifth packet's captured length
	_, err := Read(t.Context(), io.MultiReader(bytes.NewReader(file), rand.NewChaCha8([32]byte{})), "log", ReadOptions{})
	if !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), "log, packet 5: the capture is damaged") {
		t.Errorf("got %v", err)
	}
}

const socketCAN layers.LinkType = 227

const profinet = 0x8892

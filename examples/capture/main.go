// Capture writes cell.pcap, the made-up capture that docs/tutorial.md starts from.
//
// A gateway hears 8 drives every 40 ms, all at once; 6 meters every 200 ms, each
// on its own clock; and 3 stations that each raise 10 alarms a second, at random.
package main

//go:generate go run . cell.pcap

import (
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// Times are in µs.
const (
	duration = 15_000_000
	start    = 1_700_000_000_000_000
)

type packet struct {
	time  int64
	host  byte // in 10.0.0.0/24
	bytes int
}

func traffic() []packet {
	rng := rand.New(rand.NewPCG(1, 1))
	var packets []packet
	periodic := func(host byte, bytes int, first, period, jitter int64) {
		for t := first; t < duration; t += period {
			if rng.IntN(200) > 0 { // the capture misses a few
				packets = append(packets, packet{t + rng.Int64N(jitter), host, bytes})
			}
		}
	}
	for drive := range byte(8) {
		periodic(11+drive, 64, 0, 40_000, 500)
	}
	for meter := range byte(6) {
		periodic(21+meter, 128, rng.Int64N(200_000), 200_000, 4000)
	}
	for station := range byte(3) {
		gap := func() int64 { return int64(100_000 * rng.ExpFloat64()) }
		for t := gap(); t < duration; t += gap() {
			packets = append(packets, packet{t, 31 + station, 1000})
		}
	}
	slices.SortStableFunc(packets, func(a, b packet) int { return cmp.Compare(a.time, b.time) })
	return packets
}

// capture keeps only each packet's IP header, so that the file is small.
func capture() ([]byte, error) {
	const headerBytes = 20
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	if err := w.WriteFileHeader(headerBytes, layers.LinkTypeRaw); err != nil {
		return nil, err
	}
	for _, p := range traffic() {
		header := gopacket.NewSerializeBuffer()
		ip := layers.IPv4{
			Version: 4, IHL: headerBytes / 4, Length: uint16(p.bytes), TTL: 64, Protocol: layers.IPProtocolUDP,
			SrcIP: net.IP{10, 0, 0, p.host}, DstIP: net.IP{10, 0, 0, 1},
		}
		if err := ip.SerializeTo(header, gopacket.SerializeOptions{ComputeChecksums: true}); err != nil {
			return nil, err
		}
		info := gopacket.CaptureInfo{Timestamp: time.UnixMicro(start + p.time), CaptureLength: headerBytes, Length: p.bytes}
		if err := w.WritePacket(info, header.Bytes()); err != nil {
			return nil, err
		}
	}
	return file.Bytes(), nil
}

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: capture FILE.pcap")
		os.Exit(2)
	}
	file, err := capture()
	if err == nil {
		err = os.WriteFile(os.Args[1], file, 0o644)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

package traffic

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/ltune/ltune/sim"
)

// writeLongLog sends a packet about every 100 µs. Every tenth is an event from a
// random source; the other sources take turns.
func writeLongLog(w io.Writer, format string, packets, streams int) error {
	rng := rand.New(rand.NewPCG(1, 1))
	out := bufio.NewWriter(w)
	capture := pcapgo.NewWriter(out)
	var err error
	switch format {
	case "csv":
		_, err = out.WriteString("time_us,source,size\n")
	case "pcap":
		err = capture.WriteFileHeader(14, layers.LinkTypeEthernet)
	}
	frame := make([]byte, 14)
	var frames []busFrame
	payload := []byte("\x00\x11\x22\x33\x44\x55\x66\x77")
	for i := 0; i < packets && err == nil; i++ {
		us, source := int64(100*i+rng.IntN(150)), i%streams
		if i%10 == 0 {
			source = 10 * rng.IntN(streams/10)
		}
		switch format {
		case "csv":
			_, err = fmt.Fprintf(out, "%d,sensor-%d,8\n", us, source)
		case "candump":
			_, err = fmt.Fprintf(out, "(%d.%06d) can0 %08X#0011223344556677\n", us/1e6, us%1e6, source)
		case "mdf", "mdf-transposed":
			frames = append(frames, busFrame{us: us, id: uint32(source), extended: true, data: payload})
		case "pcap":
			binary.BigEndian.PutUint32(frame[8:], uint32(source))
			err = capture.WritePacket(gopacket.CaptureInfo{Timestamp: time.UnixMicro(us), CaptureLength: 14, Length: 14}, frame)
		}
	}
	switch format {
	case "mdf":
		_, err = out.Write(mdfLog(asLogged, frames))
	case "mdf-transposed":
		_, err = out.Write(mdfLog(mdfLayout{sorted: true, chunk: 4 << 20, deflate: true, transpose: true}, frames))
	}
	return cmp.Or(err, out.Flush())
}

// BenchmarkRead times reading alone, from memory. With a bit rate, each frame's stuff bits are counted too.
func BenchmarkRead(b *testing.B) {
	const packets = 500_000
	for _, format := range []string{"csv", "pcap", "candump", "mdf", "mdf-transposed"} {
		var file bytes.Buffer
		if err := writeLongLog(&file, format, packets, 100); err != nil {
			b.Fatal(err)
		}
		for _, bitrate := range []float64{0, 2000} {
			if bitrate > 0 && (format == "csv" || format == "pcap") {
				continue
			}
			b.Run(fmt.Sprintf("%s/bitrate=%g", format, bitrate), func(b *testing.B) {
				for b.Loop() {
					if log := mustRead(b, bytes.NewReader(file.Bytes()), ReadOptions{Bitrate: bitrate}); log.Packets != packets {
						b.Fatalf("%d packets", log.Packets)
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*packets), "ns/packet")
			})
		}
	}
}

// BenchmarkLongLog reads, fits and replays a log once. Time is linear if
// ns/packet does not grow with the packets. peak-MB is all the memory that the
// process has taken from the system so far.
func BenchmarkLongLog(b *testing.B) {
	for _, c := range []struct {
		format           string
		packets, streams int
	}{{"csv", 1e6, 100}, {"csv", 1e7, 100}, {"candump", 1e7, 100}, {"pcap", 1e7, 100}, {"csv", 1e7, MaxStreams}, {"pcap", 1e7, MaxStreams}} {
		b.Run(fmt.Sprintf("%s/packets=%d/streams=%d", c.format, c.packets, c.streams), func(b *testing.B) {
			file, err := os.Create(filepath.Join(b.TempDir(), "log"))
			if err != nil {
				b.Fatal(err)
			}
			defer file.Close()
			if err := writeLongLog(file, c.format, c.packets, c.streams); err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				fitAndReplay(b, io.NewSectionReader(file, 0, 1<<40), c.streams*9/10)
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*c.packets), "ns/packet")
			b.ReportMetric(float64(memory.Sys)/1e6, "peak-MB")
		})
	}
}

func fitAndReplay(b *testing.B, file io.Reader, periodic int) {
	plant := sim.DefaultPlant()
	plant.ServiceRate = 2000
	fit, err := mustRead(b, file, ReadOptions{}).Fit(b.Context(), plant, nil)
	if err != nil {
		b.Fatal(err)
	}
	if found := len(fit.of(Periodic)); !near(float64(found), float64(periodic), 0.002) {
		b.Errorf("found %d periodic streams, want %d", found, periodic)
	}
	if _, err := fit.Replay(b.Context(), sim.Setting{Policy: sim.Threshold, LT: 3}, ReplayOptions{Reps: 1}); err != nil {
		b.Fatal(err)
	}
}

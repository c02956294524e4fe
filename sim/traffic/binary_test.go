package traffic

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim/param"
)

// pack writes numbers, bytes and strings one after the other.
func pack(order binary.ByteOrder, fields ...any) []byte {
	var packed []byte
	for _, field := range fields {
		if text, ok := field.(string); ok {
			field = []byte(text)
		}
		packed, _ = binary.Append(packed, order, field) // every field has a fixed size
	}
	return packed
}

func ngBlock(order binary.ByteOrder, kind uint32, fields ...any) []byte {
	body := pack(order, fields...)
	body = append(body, make([]byte, -len(body)&3)...)
	return pack(order, kind, uint32(len(body)+12), body, uint32(len(body)+12))
}

// mixedCapture is a pcapng file of version 1.2 with an interface for each frame, whose clocks tick in powers of two and of ten.
// Frame i comes at i/64 s.
func mixedCapture(t testing.TB, order binary.ByteOrder) []byte {
	const a, b, c, radiotap = "\x02\x00\x00\x00\x00\x0a", "\x02\x00\x00\x00\x00\x0b", "\x02\x00\x00\x00\x00\x0c", "\x00\x00\x08\x00\x00\x00\x00\x00"
	udp := string(frames(t)[3][14:42])
	file := ngBlock(order, 0x0a0d0d0a, uint32(0x1a2b3c4d), uint16(1), uint16(2), int64(-1))
	for i, p := range []struct {
		link  uint16
		frame string
	}{
		{1, b + a + "\x88\x92\x80\x00" + strings.Repeat("\x00", 44)},
		{127, radiotap + "\x88\x01\x00\x00" + c + a + b + "\x00\x00\x00\x00\xaa\xaa\x03\x00\x00\x00\x08\x00" + udp},
		{127, radiotap + "\x08\x42\x00\x00" + b + c + a + "\x00\x00encrypted payload"},
		{105, "\xd4\x00\x00\x00" + a},
		{230, "\x41\x88\x01\x34\x12\x00\x00\x01\x00"},
		{230, "\x41\xcc\x01\x34\x12\x01\x00\x00\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x00\x00\x02"},
		{283, "\x00\x00\x0c\x00\x00\x00\x01\x00\x00\x00\x00\x00" + "\x41\xa9\x34\x12\x05\x00\x06\x00"},
		{113, "\x00\x01\x01\x18\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x0c" + string(pack(order, uint32(0x123))) + "\x02\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"},
	} {
		resolution, ticks := byte(0x80+32), uint64(1<<32)
		if i%2 == 1 {
			resolution, ticks = 12, 1e12
		}
		ticks = ticks / 64 * uint64(i)
		file = slices.Concat(file,
			ngBlock(order, 1, p.link, uint16(0), uint32(0), uint16(9), uint16(1), [4]byte{resolution}, uint16(14), uint16(8), uint64(1_700_000_000), uint32(0)),
			ngBlock(order, 6, uint32(i), uint32(ticks>>32), uint32(ticks), uint32(len(p.frame)), uint32(len(p.frame)), p.frame))
	}
	return append(file, ngBlock(order, 5, uint32(0), uint64(0), uint16(5), uint16(8), uint64(3), uint32(0))...)
}

func TestMixedCapture(t *testing.T) {
	want := strings.Join([]string{
		"0:02:00:00:00:00:0a > 02:00:00:00:00:0b PNIO:480", "15.625:10.0.0.1 > 10.0.0.2:496", "31.25:02:00:00:00:00:0a > 02:00:00:00:00:0b:328",
		"46.875:> 02:00:00:00:00:0a 802.11 control:80", "62.5:0x0001 > 0x0000:72", "78.125:02:00:00:00:00:00:00:02 > 02:00:00:00:00:00:00:01:168",
		"93.75:0x0006 > 0x0005:64", "109.375:123:16",
	}, " ")
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		log := mustRead(t, bytes.NewReader(mixedCapture(t, order)), ReadOptions{})
		if got := listing(t, log); got != want || log.Skipped.Dropped != 3 {
			t.Errorf("%v: %d dropped, and\ngot  %s\nwant %s", order, log.Skipped.Dropped, got, want)
		}
	}
}

// modifiedPcap has the longer records that some routers write. Frame i comes at i ms.
func modifiedPcap(link uint32, frames ...string) []byte {
	file := pack(binary.LittleEndian, uint32(0xa1b2cd34), uint16(2), uint16(4), uint64(0), uint32(65535), link)
	for i, frame := range frames {
		file = append(file, pack(binary.LittleEndian, uint32(0), uint32(1000*i), uint32(len(frame)), uint32(len(frame)), uint64(0), frame)...)
	}
	return file
}

func TestWhatTheProtocolTellsApart(t *testing.T) {
	const hosts, pair = "\x02\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x01", "02:00:00:00:00:01 > 02:00:00:00:00:02"
	onBus := func(device, frame string) string {
		return "\x00\x0c\x00\x00\x00\x00\x00" + device + strings.Repeat("\x00", 12) + frame
	}
	for _, c := range []struct {
		file          []byte
		want          []string
		old, selected string // the id that selects both, and the pattern that selects the first
	}{
		{modifiedPcap(1, hosts+"\x88\x92\x80\x00", hosts+"\x88\x92\x80\x01"), []string{pair + " PNIO 0x8000", pair + " PNIO 0x8001"}, pair + " PNIO", "*0x8000"},
		{modifiedPcap(1, hosts+"\x88\xb8\x00\x01", hosts+"\x88\xb8\x00\x02"), []string{pair + " GOOSE 0x0001", pair + " GOOSE 0x0002"}, "* GOOSE", "*0x0001"},
		{modifiedPcap(1, hosts+"\x88\xba\x40\x00", hosts+"\x81\x00\x80\x05\x88\xba\x40\x00"), []string{pair + " SV", pair + " SV vlan 5"}, "*SV", ""},
		{modifiedPcap(276, onBus("\x03", "\x23\x01\x00\x00\x00\x00\x00\x00"), onBus("\x04", "\x23\x01\x00\x00\x00\x00\x00\x00")), []string{"3 123", "4 123"}, "123", "3*"},
		{modifiedPcap(227, "\x00\x00\x01\x23\x80\x00\x64\x00\x01\x00\x00\x00", "\x00\x00\x01\x23\x80\x00\x64\x00\x02\x00\x00\x00"), []string{"123 XL af 00000001", "123 XL af 00000002"}, "123 XL", "*01"},
		{[]byte("No.,Time,Source,Destination,Protocol,Length,Info\n1,0,,,CAN,16,\"ID: 1 (0x1), Length: 2\"\n2,1,,,CAN,16,\"ID: 2 (0x2), Length: 2\"\n"), []string{"001", "002"}, "CAN", "001"},
		{[]byte("No.,Time,Source,Destination,Protocol,Length,Info\n1,0,a,b,PNIO,60,\"RTC1, ID:0x8000, Len: 40\"\n2,1,a,b,PNIO,60,\"RTC1, ID:0x8001, Len: 40\"\n"), []string{"a > b PNIO 0x8000", "a > b PNIO 0x8001"}, "a > b PNIO", "*0"},
	} {
		for pattern, forced := range map[string][]bool{c.old: {true, true}, c.selected: {true, false}} {
			if pattern == "" {
				continue
			}
			for i, s := range mustFit(t, string(c.file), Override{Pattern: pattern, Class: Sporadic}).Streams {
				if s.ID != c.want[i] || s.Forced != forced[i] {
					t.Errorf("%q: got %+v, want %s", pattern, s, c.want[i])
				}
			}
		}
	}
}

// blfFrame is 123#1122 on channel 1.
var blfFrame = []byte("\x01\x00\x00\x02\x23\x01\x00\x00\x11\x22\x00\x00\x00\x00\x00\x00")

func blfObject(kind uint32, ms uint64, body []byte) []byte {
	return pack(binary.LittleEndian, "LOBJ", uint16(32), uint16(1), uint32(32+len(body)), kind, uint32(1), uint32(0), 100*ms, body, make([]byte, len(body)%4))
}

// blfFile cuts the objects into blocks of the given size.
func blfFile(deflate bool, blockSize int, objects ...[]byte) []byte {
	file := pack(binary.LittleEndian, "LOGG", uint32(144), [136]byte{})
	for block := range slices.Chunk(slices.Concat(objects...), blockSize) {
		size, method := uint32(len(block)), uint16(0)
		if deflate {
			var packed bytes.Buffer
			w, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed)
			_, _ = w.Write(block) // writing to memory cannot fail
			_ = w.Close()
			block, method = packed.Bytes(), 2
		}
		file = append(file, pack(binary.LittleEndian, "LOBJ", uint16(16), uint16(1), uint32(32+len(block)), uint32(10), method, [6]byte{}, size, uint32(0), block, make([]byte, len(block)%4))...)
	}
	return file
}

func TestBLFObjectsSpanBlocks(t *testing.T) {
	xl := pack(binary.LittleEndian, [12]byte{1}, uint32(0x123), uint16(0), uint16(99), uint16(100), [26]byte{}, uint32(0x401000), [52 + 100]byte{})
	objects := [][]byte{blfObject(1, 1, blfFrame), blfObject(65, 2, []byte("a comment")), blfObject(86, 3, blfFrame), blfObject(73, 4, nil), blfObject(139, 5, xl)}
	for _, blockSize := range []int{7, 50, 1000} {
		for _, deflate := range []bool{false, true} {
			file := blfFile(deflate, blockSize, objects...)
			log := mustRead(t, bytes.NewReader(file), ReadOptions{})
			if got := listing(t, log); got != "0:123:16 2:123:16 4:123 XL:800" || log.Skipped.ErrorFrames != 1 || log.Skipped.Status != 1 || warns(log.Warnings, "cut off") {
				t.Errorf("blocks of %d, deflated %v: got %s and %q", blockSize, deflate, got, log.Warnings)
			}
			if cut := mustRead(t, bytes.NewReader(file[:len(file)-12]), ReadOptions{}); !warns(cut.Warnings, "cut off") {
				t.Errorf("blocks of %d, deflated %v: a cut file gave %d packets and %q", blockSize, deflate, cut.Packets, cut.Warnings)
			}
		}
	}
}

func TestBLFBlockHasALimit(t *testing.T) {
	comment := blfObject(65, 0, make([]byte, 1<<20))
	_, err := Read(t.Context(), bytes.NewReader(blfFile(true, 1<<30, slices.Repeat([][]byte{comment}, 65)...)), "log", ReadOptions{})
	if !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), "more than the limit of 67108864 bytes") {
		t.Errorf("got %v", err)
	}
}

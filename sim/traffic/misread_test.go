package traffic

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"go/build"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim/traffic/reader"
)

func TestFDFrameTakesTheSameTimeInEveryText(t *testing.T) {
	data := strings.Repeat(" A5", 32)
	for _, line := range []string{
		"(%d.0) can0 123##0" + strings.ReplaceAll(data, " ", ""),
		"%d.0 CANFD 1 Rx 123 0 0 d 32" + data + " 130000 130 1000 0 0 0 0 0",
		"%d.0 CANXL 1 Rx FBFF 984438 4656 123 d 32" + data + " 8 123123 00001000 00000000",
		"%d.0 CANXL 1 Rx FBFF 984438 4656 123 AB d 32" + data + " 8 123123 00001000 00000000",
	} {
		file := fmt.Sprintf(line+"\n"+line+"\n", 1, 2)
		if strings.Contains(line, "CAN") {
			file = "base hex\n" + file
		}
		if got := listing(t, mustRead(t, strings.NewReader(file), timedBus)); got != "0:123:323 1000:123:323" {
			t.Errorf("%.50s: got %s", line, got)
		}
	}
}

func TestBLFRequestsAndEchoesAreNoFrames(t *testing.T) {
	for kind, directionAt := range map[uint32]int{1: 2, 86: 2, 100: 2, 101: 34, 139: 2} {
		var objects [][]byte
		for i, direction := range []byte{2, 1, 0, 2, 1} {
			body := make([]byte, 112)
			body[directionAt] = direction
			objects = append(objects, blfObject(kind, uint64(i), body))
		}
		log := mustRead(t, bytes.NewReader(blfFile(false, 1000, objects...)), ReadOptions{})
		if got := listing(t, log); got != "0:000:0 3:000:0" || log.Skipped.Status != 2 || !warns(log.Warnings, "echoes") {
			t.Errorf("object %d: got %s and %q", kind, got, log.Warnings)
		}
	}
}

func TestFramesWithABadChecksumAreErrorFrames(t *testing.T) {
	wifi := func(header string, sender byte) string {
		return header + "\x08\x40\x00\x00" + strings.Repeat(string([]byte{sender}), 20)
	}
	files := map[string][]byte{}
	for name, header := range map[string]string{
		"flags":                     "\x00\x00\x09\x00\x02\x00\x00\x00",
		"a timer first":             "\x00\x00\x11\x00\x03\x00\x00\x00" + strings.Repeat("\x40", 8),
		"two bitmaps, then a timer": "\x00\x00\x19\x00\x03\x00\x00\x80\x00\x00\x00\x00" + strings.Repeat("\x40", 12),
	} {
		files[name] = modifiedPcap(127, wifi(header+"\x10", 1), wifi(header+"\x50", 2), wifi(header+"\x10", 1))
	}
	le := binary.LittleEndian
	files["pcapng"] = slices.Concat(ngBlock(le, 0x0a0d0d0a, uint32(0x1a2b3c4d), uint16(1), uint16(0), int64(-1)), ngBlock(le, 1, uint16(105), uint16(0), uint32(0)))
	for i, flags := range []uint32{1, 1 | 1<<24, 1 | 1<<25} { // the last is only longer than usual
		files["pcapng"] = append(files["pcapng"], ngBlock(le, 6, uint64(0), uint32(1000*i), uint32(24), uint32(24), wifi("", byte(1+i%2)), uint16(2), uint16(4), flags)...)
	}
	for name, file := range files {
		if log := mustRead(t, bytes.NewReader(file), ReadOptions{}); log.Packets != 2 || len(log.sources) != 1 || log.Skipped.ErrorFrames != 1 {
			t.Errorf("%s: got %s and %+v", name, listing(t, log), log.Skipped)
		}
	}
}

func TestCaptureOnAnyInterfaceHasEchoesAndBuses(t *testing.T) {
	cooked := func(device, kind string) string {
		return "\x00\x0c\x00\x00\x00\x00\x00" + device + "\x01\x18" + kind + strings.Repeat("\x00", 9) + "\x23\x01\x00\x00\x00\x00\x00\x00"
	}
	file := modifiedPcap(276, cooked("\x03", "\x04"), cooked("\x04", "\x01"), cooked("\x03", "\x05"), cooked("\x03", "\x01"))
	for bus, want := range map[string]string{"": "0:3 123:0 1:4 123:0 3:3 123:0", "3": "0:123:0 3:123:0"} {
		if got := listing(t, mustRead(t, bytes.NewReader(file), ReadOptions{Bus: bus})); got != want {
			t.Errorf("bus %q: got %s, want %s", bus, got, want)
		}
	}
	mixed := mixedCapture(t, binary.BigEndian)
	if _, err := Read(t.Context(), bytes.NewReader(mixed), "log", ReadOptions{Bus: "eth0"}); err == nil || !strings.Contains(err.Error(), "one of 0, 1, 2, 3, 4, 5, 6, 7") {
		t.Errorf("an unknown interface gave %v", err)
	}
}

func TestCANIDsOfStreams(t *testing.T) {
	for file, want := range map[string][]uint32{
		"(1.0) can0 123#\n(2.0) can0 00000123#\n":                                             {0x123, 0x80000123},
		"Time Stamp,ID,Extended,Bus,LEN\n0,00000123,false,0,0\n900,123,true,0,0\n":            {0x123, 0x80000123},
		"time_s,can_id,dlc\n0,0x7,1\n1,18FEF100,1\n2,Engine,1\n":                              {7, 0x98FEF100},
		"timestamps,CAN_DataFrame.ID,CAN_DataFrame.IDE,CAN_DataFrame.DLC\n0,291,0,2\n1,7,1,2": {0x123, 0x80000007},
		"time_s,source,size\n0,123,1\n1,123,1\n":                                              nil,
	} {
		var got []uint32
		for _, s := range mustRead(t, strings.NewReader(file), ReadOptions{}).sources {
			if s.name.CAN != nil {
				got = append(got, s.name.CAN.Key())
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q: got %X, want %X", file, got, want)
		}
	}
	if reader.IsDBC([]byte("time_s,source,size\n0,BO_,1\n")) || !reader.IsDBC([]byte("\xff\xfeB\x00U\x00_\x00:\x00")) {
		t.Error("a DBC file is not told from a log")
	}
}

// A test on a system with zone files cannot show this by reading a log.
func TestZonesAreBuiltIn(t *testing.T) {
	if p, err := build.ImportDir("reader", 0); err != nil || !slices.Contains(p.Imports, "time/tzdata") {
		t.Errorf("the reader lacks time/tzdata: %v", err)
	}
}

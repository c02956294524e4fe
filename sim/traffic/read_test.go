package traffic

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// listing writes each packet as "ms:id:bits".
func listing(t testing.TB, log *Log) string {
	var packets []string
	if err := log.spool.each(func(r record) bool {
		packets = append(packets, fmt.Sprintf("%g:%s:%d", float64(r.time)/nsPerMs, log.sources[r.stream].id, r.bits))
		return true
	}); err != nil {
		t.Fatal(err)
	}
	return strings.Join(packets, " ")
}

const twoPackets = "0:a:64 1500.25:b:16"

var textLogs = []struct {
	file    string
	opts    ReadOptions
	want    string
	warning string
}{
	{file: "time_s,source,size\n1,a,8\n2.50025,b,2\n"},
	{file: "Title\r\n\r\nBits;Sensor ID;Time [µs];\r\n64;a;0;\r\n16;b;1500250,0;\r\n"},
	{file: "timeMs\tsrc\tlen\n-1e3\ta\t8.0\n500,25\tb\t2\n"},
	{file: "t,node,size\nms,,bits\n0,a,64\n1500.25,b,16\n"},
	{file: "time,id,size\n0 s,a,8 B\n1500.25ms,b,16bit\n"},
	{file: "time_ms,id,size\n0,a,8\ntime_ms,id,size\n\"1500,25\",b,2\n"},
	{file: "time,id,size\n2024-02-29T23:59:59Z,a,8\n2024-03-01T01:00:00.50025+01:00,b,2\n"},
	{file: "time;id;size\n29.02.2024 23:59:59;a;8\n01.03.2024 00:00:00,50025;b;2\n"},
	{file: "time,id,size\n23:59:59,a,8\n0:00:00.50025,b,2\n"},
	{file: "time,id,size\n1700000000.000001,a,8\n1700000001.500251,b,2\n", warning: "seconds since 1970"},
	{file: "time,id,size\n0.000 s,a,8\n1.500 s,A,2\n", want: "0:a:64 1500:A:16", warning: `"a" and "A" are spelled almost alike`},
	{file: "time_s,id,size\n0,t\xfcr,8\n1,b,2\n", want: "0:tür:64 1000:b:16", warning: "read as Windows-1252"},
	{file: "time_ms,id,size\n1500.25,b,2\n0,a,8\n", warning: "put 1 packet in time order; the furthest, at log:3"},
	{file: "time_ms,id,size\n0,a,8\n1500.25,b,2\n16", warning: "log:4: the file is cut off"},
	{file: "time_ms,id,size\n0,a,8\n1500.25,b,2\n\"16", warning: "log:4: the file is cut off"},
	{file: "x,y,z,w\n0,a,64,1\n1500250000,b,16,\n", want: "0:a 1:64 1500.25:b:16",
		opts: ReadOptions{TimeColumn: "X", SourceColumns: []string{"y", "w"}, SizeColumn: "z", TimeUnit: "ns", SizeUnit: "bits"}},
	{file: "Time Stamp,ID,Extended,Bus,LEN,D1\n7,a,false,0,8,FE,36,\n1500257,b,false,0,2,00,\n"},
	{file: "Time Stamp,ID,Extended,Bus,LEN\n0,a,false,0,8\n1000,a,false,1,8\n", want: "0:0 a:64 1:1 a:64"},
	{file: "# note\n\n(1502984866.421964) can0 09f112cc#FF72\n(1502984866.422964) can0 123##1001122\n(1502984866.423964) can0 123#R", want: "0:09F112CC:16 1:123:24 2:123:0"},
	{file: " (000.000000)  can0  123   [2]  11 22\n (000.001000)  can1  RX - -  123  [12]  11\n", want: "0:can0 123:16 1:can1 123:96"},
	{file: "(2024-03-01 10:00:00.000) can0 123#11\n(2024-03-01 10:00:00.002) can0 123#11\n(2024-03-01 10:0", want: "0:123:8 2:123:8", warning: "cut off"},
}

func TestTextFormats(t *testing.T) {
	for _, c := range textLogs {
		if c.want == "" {
			c.want = twoPackets
		}
		log := mustRead(t, strings.NewReader(c.file), c.opts)
		if got := listing(t, log); got != c.want || !warns(log.Warnings, c.warning) || c.warning == "" && log.Warnings != nil {
			t.Errorf("%q: got %q and %q, want %q and %q", c.file, got, log.Warnings, c.want, c.warning)
		}
	}
}

func TestBadLogsAreNamedByLine(t *testing.T) {
	const start = "time_ms,id,size\n0,a,8\n"
	for _, c := range []struct {
		file, want string
		opts       ReadOptions
	}{
		{file: "", want: "log: the file is empty"},
		{file: "time_ms,id,size\n", want: "log: the log holds no packets"},
		{file: start, want: "have the same time"},
		{file: "time,id,size\n10,a,8\n", want: `log:2: time: the unit of "10" is not known; give it with time_unit`},
		{file: "time_ms,who,size\n", want: "log:1: no source column among time_ms, who, size; name it with source_column"},
		{file: start, opts: ReadOptions{SizeColumn: "sise"}, want: `did you mean "size"?`},
		{file: start, opts: ReadOptions{TimeUnit: "mss"}, want: `did you mean "ms"?`},
		{file: start, opts: ReadOptions{Ports: true}, want: "ports needs a pcap"},
		{file: start + "\n# note\nNaN,a,8\n", want: `log:5: time_ms: cannot read "NaN"`},
		{file: start + "1,a,-8\n", want: `log:3: size: "-8" is not a size`},
		{file: start + "1,a,1.000\n", want: `log:3: size: "1.000" is ambiguous`},
		{file: start + "1,a,\"1,000\"\n", want: `log:3: size: "1,000" is ambiguous`},
		{file: start + "\"1,500\",a,8\n", want: `log:3: time_ms: cannot read "1,500"`},
		{file: start + "1,5,a,8\n", want: "log:3: the row has 4 cells"},
		{file: start + "1,,8\n", want: "log:3: id is empty"},
		{file: start + "1700000000000,a,8\n", want: "log:3: this time makes the log longer"},
		{file: start + "1," + strings.Repeat("x", MaxID+1) + ",8\n", want: "log:3: the source"},
		{file: "time,id,size\n01/02/2024 10:00:00,a,8\n", want: "log:2: time: cannot read"},
		{file: "(1.0) can0 123#11\n(2.0) can0 123#1G\n", want: `log:2: "(2.0) can0 123#1G": not a CAN frame`},
		{file: "  can0  123   [2]  11 22\n", want: "record with candump -l"},
		{file: "(1.0) can0 123#11\n", opts: ReadOptions{TimeUnit: "ms"}, want: "apply to CSV logs"},
		{file: "PK\x03\x04\x00\x00\x00\x00", want: "not a text file"},
		{file: "\xd4\xc3\xb2\xa1\x02", want: "header is damaged or cut off"},
	} {
		if _, err := Read(t.Context(), strings.NewReader(c.file), "log", c.opts); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: got %v, want %q", c.file, err, c.want)
		}
	}
}

func TestGzip(t *testing.T) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	file := asCSV(generate(1, 5000, 0, cell()...))
	if _, err := io.WriteString(w, file); errors.Join(err, w.Close()) != nil {
		t.Fatal("cannot compress")
	}
	want := listing(t, mustRead(t, strings.NewReader(file), ReadOptions{}))
	if listing(t, mustRead(t, bytes.NewReader(zipped.Bytes()), ReadOptions{})) != want {
		t.Error("the packets differ")
	}
	half := mustRead(t, bytes.NewReader(zipped.Bytes()[:zipped.Len()/2]), ReadOptions{})
	if got := listing(t, half); len(got) < len(want)/3 || !strings.HasPrefix(want, got) || !warns(half.Warnings, "cut off") {
		t.Errorf("half the file gave %d packets and %q", half.Packets, half.Warnings)
	}
}

// repeatedLog writes a CSV log as it is read: packet i comes from stream i%streams, at i ms.
type repeatedLog struct {
	packets, streams int
	swap             int // if set, packet i changes places with packet i^swap
	next             int
	pending          bytes.Buffer
}

func (r *repeatedLog) Read(p []byte) (int, error) {
	if r.next == 0 && r.pending.Len() == 0 {
		r.pending.WriteString("time_ms,source,size\n")
	}
	for ; r.next < r.packets && r.pending.Len() < len(p); r.next++ {
		i := r.next ^ r.swap
		fmt.Fprintf(&r.pending, "%d,s%d,1000\n", i, i%r.streams)
	}
	return r.pending.Read(p)
}

func TestLongLogIsOrderedThroughATemporaryFile(t *testing.T) {
	const packets = 20 * ReorderWindow
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	log, err := Read(t.Context(), &repeatedLog{packets: packets, streams: 1000, swap: ReorderWindow - 1}, "log", ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	count := 0
	err = log.spool.each(func(r record) bool {
		if r.time != int64(count)*nsPerMs || count%97 == 0 && log.sources[r.stream].id != fmt.Sprint("s", count%1000) {
			return false
		}
		count++
		return true
	})
	if err != nil || count != packets || log.spool.file == nil {
		t.Errorf("%d of %d packets in order, in file %v: %v", count, packets, log.spool.file, err)
	}
	err = log.Close()
	if left, _ := os.ReadDir(folder); err != nil || len(left) > 0 {
		t.Errorf("Close left %v: %v", left, err)
	}
}

func TestLimits(t *testing.T) {
	for want, log := range map[string]*repeatedLog{
		"log:50002: \"s50000\" is one stream more": {packets: MaxStreams + 1, streams: MaxStreams + 1},
		"sort the log by time":                     {packets: 4 * ReorderWindow, streams: 1, swap: 2 * ReorderWindow},
	} {
		if _, err := Read(t.Context(), log, "log", ReadOptions{}); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// checkAnyFile requires a bad-input error, or a plant that can be simulated.
func checkAnyFile(t *testing.T, file []byte) {
	log, err := Read(t.Context(), bytes.NewReader(file), "log", ReadOptions{})
	var fit *Fit
	if err == nil {
		defer log.Close()
		fit, err = log.Fit(t.Context(), sim.DefaultPlant(), nil)
	}
	if err != nil {
		if !errors.Is(err, param.ErrInvalid) {
			t.Errorf("not a bad-input error: %v", err)
		}
		return
	}
	packets := 0
	for _, s := range fit.Streams {
		packets += s.Packets
	}
	if err := fit.WriteSpec(io.Discard, SpecOptions{}); err != nil || packets != log.Packets || !(fit.Plant.Load() >= 0) {
		t.Errorf("%d of %d packets, load %g, %v", packets, log.Packets, fit.Plant.Load(), err)
	}
}

func FuzzTextLog(f *testing.F) {
	for _, c := range textLogs {
		f.Add([]byte(c.file))
	}
	f.Add([]byte(asCSV(generate(1, 60, 0, sender{id: "a", period: 10, burst: 2}, sender{id: "b", period: 2, jitter: 1}))))
	f.Add([]byte(exportedCapture))
	f.Fuzz(checkAnyFile)
}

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
		packets = append(packets, fmt.Sprintf("%g:%s:%d", float64(r.time)/nsPerMs, log.sources[r.stream].name.Shown, r.bits))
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

	// Times.
	{file: "Date,Time,id,size\n2024-02-29,23:59:59,a,8\n2024-03-01,00:00:00.50025,b,2\n"},
	{file: "Datum;Uhrzeit;id;size\n28.02.2024;12:00;a;8\n01.03.2024;12:00;b;2\n", want: "0:a:64 1.728e+08:b:16"},
	{file: "time,id,size\n2024-03-01T12:00+01:00,a,8\n2024-03-01T11:01Z,b,2\n", want: "0:a:64 60000:b:16"},
	{file: "time,id,size\n20240301T120000,a,8\n20240301T120001.50025,b,2\n"},
	{file: "time,id,size\n2024-03-31 01:59:59 CET,a,8\n2024-03-31 03:00:00.50025 CEST,b,2\n"},
	{file: "time,id,size\n2024-10-27 02:59:59 Europe/Berlin,a,8\n2024-10-27 02:00:00.50025 Europe/Berlin,b,2\n"},
	{file: "time,id,size\n2024-03-01T12:00:00+01:00[Europe/Paris],a,8\n2024-03-01 06:00:01.50025 UTC-5,b,2\n"},
	{file: "time,id,size\n\"Mar  1, 2024 12:00:00.000000000 W. Europe Standard Time\",a,8\n\"Mar  1, 2024 12:00:01.500250000 W. Europe Standard Time\",b,2\n"},
	{file: "time,id,size\n3/1/2024 11:59:59 AM,a,8\n3/1/2024 12:00:00.50025 PM,b,2\n"},
	{file: "time,id,size\n3/1/2024 23:59:59,a,8\n3/2/2024 00:00:00.50025,b,2\n"},
	{file: "time,id,size\n01/03/2024 23:59:59,a,8\n02/03/2024 00:00:00.50025,b,2\n"},
	{file: "time,id,size\n11/03/2024 10:00,a,8\n12/03/2024 10:00,a,8\n13/03/2024 10:00,a,8\n", want: "0:a:64 8.64e+07:a:64 1.728e+08:a:64"},
	{file: "time,id,size\n1/2/24 10:00,a,8\n1/3/24 10:00,a,8\n", opts: ReadOptions{DateOrder: "mdy"}, want: "0:a:64 8.64e+07:a:64"},
	{file: "delta_ms,id,size\n7,a,8\n1500.25,b,2\n"},
	{file: "time_ms,id,size\n2000,a,8\n1500.25,b,2\n", opts: ReadOptions{Times: "delta"}},
	{file: "time_ms,id,size\n0,c,1\n10,a,8\n1510.25,b,2\n1600,c,1\n", opts: ReadOptions{From: 10, To: 1600}},
	{file: "time_s,device,level\n0,a,21.5\n1,b,3\n", opts: ReadOptions{Size: 160}, want: "0:a:160 1000:b:160"},

	{file: "time,id,size\n,,bits\n2024-03-01T12:00:00,a,64\n2024-03-01T12:00:01.50025,b,16\n"},
	{file: "time_ms,topic,payload_bytes\n0,a,8\n1500.25,b,2\n"},

	// CAN, in tables.
	{file: "time_ms,bus,id,dlc\n0,1.0,123.0,8.0\n1,1,123,8\n", want: "0:123:64 1:123:64"},
	{file: "No.,Time,Source,Destination,Protocol,Length\n1,0,,,CANopen,16\n2,1,,,CANopen,16\n", want: "0:CANopen:128 1000:CANopen:128", warning: "senders may be merged"},
	{file: "time_ms,ID,DLC\n0,1,9\n1,1,15\n2,1,F\n3,1,8\n", want: "0:1:96 1:1:512 2:1:512 3:1:64"},
	{file: "time_ms,ID,DLC\n0,1,64\n1,1,12\n", want: "0:1:512 1:1:96"},
	{file: "time_ms,ID,DLC,EDL,RTR\n0,1,15,0,0\n1,1,8,0,1\n", want: "0:1:64 1:1:0"},
	{file: "time_ms,ID,DLC,Data\n0,1,12,000102030405060708090A0B\n1,1,0,\n", want: "0:1:96 1:1:0"},
	{file: "time_ms,channel,id,dlc\n0,1,7,1\n1,2,7,1\n", want: "0:1 7:8 1:2 7:8"},
	{file: "time_ms,channel,device,size\n0,11,a,1\n1,26,a,1\n", want: "0:a:8 1:a:8"},
	{file: "time_ms,interface,device,size\n0,eth0,a,1\n1,eth1,a,1\n2,eth1,b,1\n", want: "0:a on eth0:8 1:a on eth1:8 2:b:8"},
	{file: "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;ESI;RTR;DataBytes\n1.000;1;7F;0;1;1;0;0;0;0;0;AA\n1.001;1;7F;1;9;12;0;1;1;0;0;AA\n", want: "0:7F:8 1:7F extended:96"},
	{file: "timestamps,CAN_DataFrame.BusChannel,CAN_DataFrame.ID,CAN_DataFrame.IDE,CAN_DataFrame.DLC,CAN_DataFrame.DataLength\n0,1,291,0,2,2\n0.001,1,291,1,15,64\n", want: "0:123:16 1:00000123:512"},
	{file: `"No.","Time","Source","Destination","Protocol","Length","Info"
"1","0.000","","","CAN","16","ID: 291 (0x123), Length: 2"
"2","0.001","","","CAN","16","ERR: Controller problems"
"3","0.002","","","CANFD","72","Ext. ID: 291 (0x123), Length: 12"
"4","0.003","","","CAN","16","STD: 0x00000123   01 02 03"
`, want: "0:123:16 2:00000123:96 3:123:24", warning: "1 error frame"},
	{file: "frame.time_epoch\tip.src\tip.dst\teth.src\tframe.len\n1\ta\tx\tm\t1\n2\ta\ty\tm\t1\n3\t\t\tm\t1\n4\t\t\t\t1\n", want: "0:a > x:8 1000:a > y:8 2000:m:8 3000:unknown:8"},

	// CAN, in the forms that the programs in peer_test.go do not write.
	{file: " (1.000)  can0  123   [8]  remote request\n (1.001)  \x1b[31mcan0\x1b[0m  123   {F}  00 00 00 00 00 00 00 00\n", want: "0:123:0 1:123:64"},
	{file: " (1.000)  can0  123   [0]\n (1.001)  can0  20000004   [8]  00 04 00 00 00 00 00 00   ERRORFRAME\n\tcontroller-problem{rx-error-warning}\n (1.002)  can0  123   [0]\n", want: "0:123:0 2:123:0", warning: "1 error frame"},
	{file: "(1.000) can0 123#\nDROPCOUNT: dropped 2 CAN frames on 'can0' socket (total drops 2)\n(1.001) can0 123#00 T\n", want: "0:123:0 1:123:8", warning: "2 dropped packets"},
	{file: "(1.000) can0 45123#81:00:12345678#112233\n (1.001)  can0  123 [0100] (45|81:00:12345679) 11 ...\n", want: "0:123 XL af 12345678:24 1:123 XL af 12345679:800"},
	{file: "; old\n 1) 10 0123 1 00\n 2) 11 FFFFFFFF 4 00 00 00 08 -- -- BUSHEAVY\n 3) 12 00000123 8 RTR\n", want: "0:123:8 2:00000123:0", warning: "1 status line"},
	{file: ";$FILEVERSION=1.1\n 1) 1.0 Rx 0123 1 RTR\n 2) 1.5 Error 0002 4 00 19 08 08\n 3) 2.5 Tx 0123 1 00\n", want: "0:123:0 1.5:123:8", warning: "1 error frame"},
	{file: ";$FILEVERSION=1.2\n 1) 1.000 1 Rx 0123 1 00\n 2) 2.000 2 Rx 0123 1 00\n", want: "0:1 123:8 1:2 123:8"},
	{file: ";$FILEVERSION=1.3\n 1) 1.000 1 Rx 0123 - 1 00\n 2) 2.000 1 Rx 0123 - 4 RTR\n", want: "0:123:8 1:123:0"},
	{file: ";$FILEVERSION=2.0\n;$COLUMNS=N,O,T,I,d,l,D\n 1 1.000 FB 0123 Rx 12 00\n 2 1.500 ST Rx 00 00 00 08\n 3 2.000 RR 0123 Rx 1\n", want: "0:123:96 1:123:0", warning: "1 status line"},
	{file: ";$FILEVERSION=2.1\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n 1 1.000 FD 1 0123 Rx - 12 00\n 2 1.500 ER 1 - Rx - 5 04 00 02 00 00\n 3 2.000 DT 1 0123 Rx - 12 00\n", want: "0:123:192 1:123:64", warning: "1 error frame"},
	{file: "base dec timestamps relative\n 0.5 1 291 Rx d 1 255\n 0.001 1 Statistic: D 0 R 0\n 0.001 1 Engine Rx d 2 1 2 Length = 0 BitCount = 0 ID = 291x\n", want: "0:123:8 2:00000123:16", warning: "1 status line"},
	{file: "base hex\n 1.000 CANXL 1 Rx CEFF 243215 176 432x name 2 2 e1 89 174 00000000\n 1.001 CANXL 1 Rx XLFF 984438 4656 432 e0 0 1fe 511 1 1f96 00 00000007 e1\n", want: "0:00000432:16 1:432 XL:4088"},
	{file: "***BUSMASTER Ver 3.2.2***\n***HEX***\n***SYSTEM MODE***\n23:59:59:9995 Rx 1 0x123 s 1 00\n00:00:00:0015 Tx 1 0x123 xr 8\n", want: "0:123:8 2:00000123:0"},
	{file: "***BUSMASTER Ver 2.4.0***\n***DEC***\n***RELATIVE MODE***\n0:0:0:50 Rx 0 291 s 1 0\n0:0:0:2 Rx 0 291 s 1 0\n", want: "0:123:8 2:123:8"},

	// Names, lengths and ids that can be taken for something else.
	{file: "base hex\n 1.000 1 ACC1 Rx d 1 00 Length = 0 BitCount = 0 ID = 288\n 1.001 1 Ax Rx d 0 ID = 5x\n 1.002 1 B1 Rx d 0\n 1.003 1 CF00400 Rx d 0\n", want: "0:120:8 1:00000005:0 2:0B1:0 3:0CF00400:0"},
	{file: "base hex\n 1.000 1 1 Rx d 12" + someBytes(12) + "\n 1.001 1 1 Rx d 16" + someBytes(16) + "\n 1.002 1 1 Rx d 10" + someBytes(16) + "\n 1.003 1 1 Rx d c" + someBytes(12) +
		"\n 1.004 1 1 Rx d F" + someBytes(8) + " Length = 1\n", want: "0:001:96 1:001:128 2:001:128 3:001:96 4:001:64"},
	{file: ";$FILEVERSION=2.1\n 1 1 DT 1 0123 Rx - 1 00\n 2 2 DT 1 18FECA00 Rx - 9" + someBytes(9) + "\n 3 3 DT 1 18FECA00 Rx - 15" + someBytes(15) + "\n 4 4 DT 1 0123 Rx - 15" + someBytes(8) + "\n", want: "0:123:8 3:123:64", warning: "2 status lines"},
	{file: ";$FILEVERSION=3.0\n 1 1 DT 1 123 Rx - - - - - - 1 00\n 2 2 XL 1 100 Tx - 00 03 00000456 0 0 3 03 11 22 33\n", want: "0:123:8 1:100 XL:32"},
	{file: "(1.000) RX0 B1 [1] 83\n(1.001) RX0 7 [0]\n", want: "0:0B1:8 1:007:0"},
	{file: "=~=~=~= PuTTY log =~=~=~=\nX0 141 [1] 01\n(1.000) RX0 141 [1] 8B\n=~=~=~= PuTTY log =~=~=~=\n] 01\n(1.001) RX0 141 [1] 8B\n^C\n$ exit\n", want: "0:141:8 1:141:8", warning: "6 status lines"},
	{file: "\x00\xff 01\n(1.000) RX0 141 [1] 8B\n(1.001) RX0 141 [1] 8B\n", want: "0:141:8 1:141:8", warning: "1 status line"},
	{file: "Chn Identifier Flg DLC D0...1 Time Dir\n 0 00000123 X 2 66 ED 1.000 R\n 0 00000000 ErrorFrame 1.001 R\n 0 00000123 R 8 1.002 T\nLogging stopped.\n", want: "0:00000123:16 2:123:0", warning: "1 error frame"},
	{file: "Chn Identifier Flg DLC D0...1 Time Dir\n 0 291 2 255 1 1.000 R\n 0 291 1 10 1.001 R\n", want: "0:123:16 1:123:8"},
	{file: "@ TEXT @ 3 @ 64 @ 0 @ 3 @ 2 @ 00:00:00.002 @\r59,999000\t1\t0004\t30B\t1\t1A\t00000000\t \r------\tmark\r00,000000\t1\t0007\t30B\t8\t\t00000000\r00,001000\t1\t0030\t30B\t12\t" + someBytes(12) + "\t00000000\r", want: "0:30B:8 1:0000030B:0 2:30B:96"},
	{file: "Time   ID     DLC Data                    Comment\n59,999 30B 1 1A\n00,001 0000030B 8 RTR\n", want: "0:30B:8 2:0000030B:0"},
	{file: "time,id,size\n,,-\n2024-03-01T12:00:00,a,8\n2024-03-01T12:00:01.50025,b,2\n"},
	{file: "time,id,size\n[hh:mm:ss],text,\n12:00:00,a,8\n12:00:01.50025,b,2\n"},
	{file: "time_ms,id,size\n0,pump,1\n1,pu\x01mp,1\n", want: "0:pump:8 1:pu\x01mp:8", warning: `"pu\x01mp" has a control character`},
	{file: "time_ms,id,size\n0,pump,1\n1,pump\x1e,1\n2,\x1fpump,1\n", want: "0:pump:8 1:pump\x1a:8 2:\x1apump:8", warning: "2 such names"},
	{file: "Time Stamp,ID,Extended,Bus,LEN\n0,1,false,0,0\n10,1,false,0,0\n", want: "0:1:0 0.01:1:0", warning: "if they count ms, give time_unit ms"},
	{file: "Time Stamp,ID,Extended,Bus,LEN\n0,0,false,0,0\n100,0,false,0,0\n", opts: ReadOptions{Bitrate: 500}, want: "0:0:53 0.1:0:53", warning: "give time_unit ms"},
	{file: "timestamp,arbitration_id,extended,remote,error,dlc,data\n0,0x0,0,0,0,0,\n1,0x0,0,0,0,0,\n", opts: timedBus, want: "0:0x0:53 1000:0x0:53", warning: "does not say which frames are CAN FD"},

	// An echo has the bus, id and data of a frame that was just sent.
	{file: "(1.000) 0 TX - - 123 [1] 01\n(1.001) 0 TX - - 123 [1] 02\n(1.002) 0 RX - - 123 [1] 01\n(1.003) 0 RX - - 123 [1] 02\n(1.004) 0 RX - - 123 [1] 02\n", want: "0:123:8 1:123:8 4:123:8", warning: "2 of the frames"},
	{file: "(1.000) 0 123#01 T\n(1.001) 1 123#01 R\n(1.002) 0 123#02 R\n(1.003) 0 124#01 R\n(1.020) 0 123#01 R\n", want: "0:0 123:8 1:1 123:8 2:0 123:8 3:0 124:8 20:0 123:8"},
	{file: "base hex\n 1.000 1 1 Tx d 1 00 Length = 1\n 1.001 1 1 Rx d 1 00 Length = 2\n 1.002 1 1 Rx d 0\n", want: "0:001:8 2:001:0", warning: "echoes"},
	{file: ";$FILEVERSION=2.1\n 1 1 DT 1 0001 Tx - 1 00\n 2 2 DT 1 0001 Rx - 1 00\n 3 3 DT 1 0001 Rx - 0\n", want: "0:001:8 2:001:0", warning: "echoes"},
	{file: "time_ms,ID,Dir,DLC,Data\n0,1,TxRq,1,00\n1,1,Tx,1,00\n2,1,Rx,1,00\n3,1,Rx,1,01\n", want: "0:1:8 2:1:8", warning: "echoes"},

	// One bus of several. What is on the others needs no options, and causes no warnings.
	{file: "(1.000) can0 000#\n(1.001) can1 123##100\n(1.002) can1 20000004#00\n(1.003) can0 000#\n", opts: ReadOptions{Bus: "CAN0", Bitrate: 500}, want: "0:000:53 3:000:53"},
	{file: "time_ms,channel,id,dlc\n0,1,7,1\n1,2,7,1\n3,2,7,1\n", opts: ReadOptions{Bus: "2"}, want: "0:7:8 2:7:8"},
	{file: "time_ms,interface,device,size\n0,eth0,a,1\n1,eth1,a,1\n2,eth1,b,1\n", opts: ReadOptions{Bus: "eth1"}, want: "0:a:8 1:b:8"},
}

func someBytes(n int) string { return strings.Repeat(" A5", n) }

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
		{file: "time,id,size\n01/02/2024 10:00:00,a,8\n02/02/2024 10:00:00,a,8\n", want: "log:3: time: cannot read \"02/02/2024 10:00:00\"; the order of day and month is not clear; give it with date_order"},
		{file: "time,id,size\n13/02/2024 10:00:00,a,8\n02/14/2024 10:00:00,a,8\n", want: "log:3: time: cannot read"},
		{file: "time,id,size\n1/2/24 10:00:00,a,8\n", want: "give it with date_order"},
		{file: "time,id,size\n2024-02-30 10:00:00,a,8\n", want: "write a date as"},
		{file: "time,id,size\n10:00,a,8\n", want: "write a date as"},
		{file: "time,id,size\n2024-03-31 01:59 Normalzeit,a,8\n2024-03-31 03:00 Sommerzeit,a,8\n", want: "the time zone changes"},
		{file: "time_s,topic,payload\n0,a,21\n", want: "no size column among time_s, topic, payload; give one size for all packets with size"},
		{file: "time_s,sensor,length\n0,a,21.5\n", want: "looks like a reading"},
		{file: "time_s,id,dlc\n0,1,12\n1,1,64\n", want: "log:3: dlc: 64 is no length code"},
		{file: "1700000000.5\t10.0.0.1\t60\n", want: "log:1: the header row is missing"},
		{file: start, opts: ReadOptions{Size: 8, SizeColumn: "size"}, want: "both given"},
		{file: start, opts: ReadOptions{From: 2, To: 1}, want: "to must be after from"},
		{file: start + "5,a,8\n", opts: ReadOptions{From: 6}, want: "keep 0 packets of a log of 5ms"},
		{file: start, opts: ReadOptions{Times: "deltas"}, want: `did you mean "delta"?`},
		{file: "time_s,source,size\n0,a,8\n", opts: ReadOptions{Bitrate: 500}, want: "log:2: bitrate is for CAN frames"},
		{file: "(1.0) can0 123##100\n", opts: ReadOptions{Bitrate: 500}, want: "give it with data_bitrate"},
		{file: "(1.0) can0 20000004#0000\n", want: "no packets, only 1 error frame"},
		{file: ";$FILEVERSION=4.0\n", want: "traces 1.0 to 3.0"},
		{file: ";$FILEVERSION=1.1\n 1) 1.0 Rx 12G4 1 00\n", want: "log:2"},
		{file: "base hex\n o.1 1 123 Rx d 1 00\n", want: "log:2"},
		{file: "base hex\n 0.1 1 Engine Rx d 1 00\n", want: "has a name and no id"},
		{file: "***BUSMASTER Ver 3.2.2***\n***PROTOCOL LIN***\n", want: "only BUSMASTER's CAN logs"},
		{file: "base hex\n 0.1 1 ACC1 Rx d 1 00\n", want: "has a name and no id"},
		{file: "base hex\n 0.1 1 1 Rx d 16" + someBytes(12) + "\n", want: "log:2"},
		{file: "Chn Identifier Flg DLC\n 0 00000123 2 66 1.000 R\n", want: "log:2"},
		{file: "(1.0) can0 123#11\nnoise\n(2.0) can0 123#11\n", want: `log:2: "noise"`},
		{file: "(1.0) can0 123#11\n(2.0) can1 123#11\n", opts: ReadOptions{Bus: "1"}, want: `log has no bus "1"; give bus one of can0, can1`},
		{file: start, opts: ReadOptions{Bus: "1"}, want: "does not say which bus"},
		{file: start + ",a,8\n", want: "log:3: time_ms is empty"},
		{file: "time,id,size\n2024-03-31 01:59 Europe/Berln,a,8\n", want: `the time zone "Europe/Berln" is not known`},
		{file: "; a drive\n[FileInfo]\nFileName=a.eds\n", want: "log is a device's data sheet (EDS"},
		{file: "/* seat */\nLIN_description_file;\n", want: "log is a LIN description (LDF)"},
		{file: "\ufeff<?xml version=\"1.0\"?>\n<AUTOSAR xmlns=\"a\">", want: "(ARXML), which ltune does not read; convert it to DBC"},
		{file: "VERSION \"\"\n\nBO_ 256 Drive: 8 A\n", want: "log is a DBC database, not a log"},
		{file: "PK\x03\x04\x00\x00\x00\x00", want: "unzip log"},
		{file: "(1.0) can0 123#11\n(2.0) can0 123#1G\n", want: `log:2: "(2.0) can0 123#1G": not a CAN frame`},
		{file: "  can0  123   [2]  11 22\n", want: "record with candump -l"},
		{file: "(1.0) can0 123#11\n", opts: ReadOptions{TimeUnit: "ms"}, want: "apply to CSV logs"},
		{file: "\x7fELF\x00\x00\x00\x00", want: "not a text file"},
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
		if r.time != int64(count)*nsPerMs || count%97 == 0 && log.sources[r.stream].name.Shown != fmt.Sprint("s", count%1000) {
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
		"sort the log by time":                     {packets: 4 * ReorderWindow, streams: 1, swap: 4*ReorderWindow - 1},
	} {
		if _, err := Read(t.Context(), log, "log", ReadOptions{}); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// checkAnyFile requires a bad-input error, or a plant that can be simulated.
func checkAnyFile(t *testing.T, file []byte) {
	checkAnyReading(t, file, ReadOptions{})
	checkAnyReading(t, file, ReadOptions{Bitrate: 500, DataBitrate: 2000})
}

func checkAnyReading(t *testing.T, file []byte, opts ReadOptions) {
	log, err := Read(t.Context(), bytes.NewReader(file), "log", opts)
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

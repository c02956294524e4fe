package modbus

import (
	"bytes"
	"encoding/hex"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func fromHex(t *testing.T, text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	must(t, err)
	return data
}

// Each request meets the point 45, whose l_t is 48 (42400000). For the point 61 (42740000) it is 64 (42800000).
func TestRequestsByteForByte(t *testing.T) {
	const kept, moved, dropped = "03 04 42400000", "03 04 42800000", "83 04"
	for name, c := range map[string]struct {
		request, reply string
		result         Result
		afterwards     string // the reply to a read of l_t
	}{
		"write":                      {"10 0000 0002 04 42740000", "10 0000 0002", answered, moved},
		"write and read":             {"17 0064 0002 0000 0002 04 42740000", "17 04 42800000", answered, moved},
		"write and read the point":   {"17 0000 0002 0000 0002 04 42740000", "17 04 42740000", answered, moved},
		"write NaN and read":         {"17 0064 0002 0000 0002 04 7fc00000", "97 03", badValue, dropped},
		"write and read no register": {"17 0063 0002 0000 0002 04 42740000", "97 02", badAddress, dropped},
		"write and read 126":         {"17 0064 007e 0000 0002 04 42740000", "97 03", badCount, dropped},
		"write 0 and read":           {"17 0064 0002 0000 0000 00", "97 03", badCount, dropped},
		"read 0":                     {"03 0064 0000", "83 03", badCount, kept},
		"read 125":                   {"04 0064 007d", "84 02", badAddress, kept},
		"read 126":                   {"04 0064 007e", "84 03", badCount, kept},
		"read past 65535":            {"03 ffff 0002", "83 02", badAddress, kept},
		"read cut short":             {"03 0064 00", "83 03", badCount, kept},
		"read with a tail":           {"03 0064 0002 00", "83 03", badCount, kept},
		"write 0":                    {"10 0000 0000 00", "90 03", badCount, dropped},
		"write 124":                  {"10 0000 007c 04 42740000", "90 03", badCount, dropped},
		"a wrong byte count":         {"10 0000 0002 02 42740000", "90 03", badCount, dropped},
		"write one register":         {"06 0000 4274", "86 02", badAddress, dropped},
		"mask a register":            {"16 0000 0000 4274", "96 01", badFunction, dropped},
		"read coils":                 {"01 0000 0001", "81 01", badFunction, kept},
		"read 0 coils":               {"01 0000 0000", "81 01", badFunction, kept},
		"identify":                   {"2b 0e 01 00", "ab 01", badFunction, kept},
	} {
		r := newRig(t)
		r.tables[1] = newTable(t, 3, sensors)
		must(t, r.writeFloats(plc, 1, 0, 45))
		var counted []Result
		r.Count = func(result Result) { counted = append(counted, result) }
		reply, _ := r.ask(plc, 1, fromHex(t, c.request))
		if !bytes.Equal(reply, fromHex(t, c.reply)) || !slices.Equal(counted, []Result{c.result}) {
			t.Errorf("%s: %x counted as %v, want %s and %s", name, reply, counted, c.reply, c.result)
		}
		if reply, _ = r.ask(plc, 1, fromHex(t, "03 0064 0002")); !bytes.Equal(reply, fromHex(t, c.afterwards)) {
			t.Errorf("after %s: %x, want %s", name, reply, c.afterwards)
		}
	}
}

func TestEveryRequestGetsAReplyToItsFunction(t *testing.T) {
	r := newRig(t)
	rapid.Check(t, func(t *rapid.T) {
		data := rapid.SliceOfN(rapid.SampledFrom([]byte{0, 0, 0, 2, 4, 100, 255}), 0, 16).Draw(t, "data")
		for f := range byte(exceptionFlag) {
			if reply, _ := r.ask(plc, 1, append([]byte{f}, data...)); reply[0]&^exceptionFlag != f {
				t.Fatalf("function %d gets %x", f, reply)
			}
		}
	})
}

func TestWhoMayHoldAConnection(t *testing.T) {
	results, table := make(chan Result, 16), newTable(t, 48)
	config := Config{
		Address: "127.0.0.1:0", Log: slog.New(slog.DiscardHandler),
		Table: func(uint8) *Table { return table }, Count: func(r Result) { results <- r },
	}
	start := func(allowed string) *Server {
		config.Allow = []netip.Prefix{netip.MustParsePrefix(allowed)}
		s, err := listen(config, 1)
		must(t, err)
		t.Cleanup(s.Close)
		return s
	}
	dial := func(s *Server) net.Conn {
		conn, err := net.Dial("tcp", s.Address().String())
		must(t, err)
		t.Cleanup(func() { conn.Close() })
		must(t, conn.SetDeadline(time.Now().Add(time.Minute)))
		return conn
	}
	send := func(conn net.Conn, data []byte) {
		_, err := conn.Write(data)
		must(t, err)
	}
	wantClosed := func(conn net.Conn, want Result) {
		t.Helper()
		rest, err := io.ReadAll(conn)
		must(t, err)
		if got := <-results; len(rest) > 0 || got != want {
			t.Errorf("closed after %x as %s, want %s", rest, got, want)
		}
	}

	strict := start("127.0.0.9/32")
	for range 3 {
		wantClosed(dial(strict), notAllowed)
	}

	s := start("127.0.0.1/32")
	conn := dial(s)
	// A bad count does not end the connection, and frames need not keep to TCP's segments.
	frames := append(frameOf(1, fromHex(t, "03 0064 0000")), frameOf(1, fromHex(t, "03 0064 0002"))...)
	want := append(frameOf(1, fromHex(t, "83 03")), frameOf(1, fromHex(t, "03 04 42400000"))...)
	send(conn, frames[:3])
	send(conn, frames[3:])
	got := make([]byte, len(want))
	if _, err := io.ReadFull(conn, got); err != nil || !bytes.Equal(got, want) || <-results != badCount || <-results != answered {
		t.Fatalf("two requests get %x with error %v, want %x", got, err, want)
	}
	wantClosed(dial(s), tooMany)
	for _, header := range []string{"0001 0001 0006 01", "0001 0000 0001 01", "0001 0000 00ff 01"} {
		send(conn, fromHex(t, header))
		wantClosed(conn, malformed)
		conn = dial(s)
	}
}

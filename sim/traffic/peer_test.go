package traffic

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// peer runs another project's program in the folder, and returns what it prints.
func peer(t *testing.T, folder string, input []byte, command ...string) []byte {
	t.Helper()
	run := exec.CommandContext(t.Context(), command[0], command[1:]...)
	var complaints bytes.Buffer
	run.Dir, run.Stdin, run.Stderr = folder, bytes.NewReader(input), &complaints
	output, err := run.Output()
	if missing := run.ProcessState == nil || strings.Contains(complaints.String(), "No module named"); missing && os.Getenv("CI") != "true" {
		t.Skipf("needs %s: %v %s", command[0], err, &complaints)
	} else if err != nil {
		t.Fatalf("%v: %v\n%s", command, err, &complaints)
	}
	return output
}

func mustLoad(t *testing.T, path ...string) []byte {
	file, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// canListing writes each frame as write_logs.py does, whichever way its id is spelled.
func canListing(t *testing.T, log *Log) []string {
	var lines []string
	if err := log.spool.each(func(r record) bool {
		name := log.sources[r.stream].name
		id := name.OnAnyBus
		if number, err := strconv.ParseUint(id, 0, 32); err == nil && strings.HasPrefix(id, "0x") {
			if id = fmt.Sprintf("%03X", number); number > 0x7ff || strings.HasSuffix(name.Shown, "extended") {
				id = fmt.Sprintf("%08X", number)
			}
		}
		lines = append(lines, fmt.Sprintf("%.3f:%s:%d", float64(r.time)/nsPerMs, id, r.bits))
		return true
	}); err != nil {
		t.Fatal(err)
	}
	return lines
}

func TestCANLogsReadAsOtherProgramsReadThem(t *testing.T) {
	folder := t.TempDir()
	peer(t, folder, mustLoad(t, "testdata", "write_logs.py"), "/usr/bin/python3", "-")
	check := func(name string, file []byte, like string, streams int) *Log {
		log := mustRead(t, bytes.NewReader(file), ReadOptions{})
		got, want := canListing(t, log), strings.Fields(string(mustLoad(t, folder, like+".txt")))
		if !slices.Equal(got, want) || len(log.sources) != streams || len(want) < 100 {
			t.Errorf("%s (%s), %d streams:\ngot  %.300s\nwant %.300s", name, log.Format, len(log.sources), fmt.Sprint(len(got), got), fmt.Sprint(len(want), want))
		}
		return log
	}
	// There are six ids on each of two buses, which not every format tells apart.
	for name, streams := range map[string]int{"can.asc": 12, "can.blf": 12, "can.csv": 6, "can.log": 12, "can.trc": 12, "old.trc": 6} {
		check(name, mustLoad(t, folder, name), name, streams)
	}

	logged := mustLoad(t, folder, "can.log")
	logged = bytes.ReplaceAll(bytes.ReplaceAll(logged, []byte(" R\n"), []byte("\n")), []byte(") 0 "), []byte(") can0 "))
	logged = bytes.ReplaceAll(logged, []byte(") 1 "), []byte(") can1 "))
	onWire := func(file []byte) string {
		return strings.Join(canListing(t, mustRead(t, bytes.NewReader(file), ReadOptions{Bitrate: 500, DataBitrate: 2000})), " ")
	}
	for _, command := range [][]string{{"log2long"}, {"log2asc", "can0", "can1"}, {"log2asc", "-f", "can0", "can1"}} {
		if slices.Contains(command, "-f") { // which would write error frames as data
			logged = regexp.MustCompile(`.* 2\w{7}#.*\n`).ReplaceAll(logged, nil)
		}
		converted := peer(t, folder, logged, command...)
		if log := check(strings.Join(command, " "), converted, "can.log", 12); log.Skipped.ErrorFrames != bytes.Count(logged, []byte(" 20000080#")) {
			t.Errorf("%v: %d error frames were counted", command, log.Skipped.ErrorFrames)
		}
		if onWire(converted) != onWire(logged) {
			t.Errorf("%v: the times on the wire differ", command)
		}
	}
	for _, name := range []string{"can.asc", "can.csv"} { // the CSV does not say which frames are CAN FD
		if same := onWire(mustLoad(t, folder, name)) == onWire(mustLoad(t, folder, "can.blf")); same != (name == "can.asc") {
			t.Errorf("%s: the times on the wire equal those of the BLF: %v", name, same)
		}
	}

	check("tshark -T fields", peer(t, folder, nil, strings.Fields(
		"tshark -r can.blf -T fields -E header=y -e frame.time_epoch -e can.id -e can.len -e can.flags.xtd -e can.flags.rtr -e can.flags.err -e frame.interface_id")...), "can.blf", 12)
}

func TestCapturesReadAsTsharkReadsThem(t *testing.T) {
	file := mixedCapture(t, binary.BigEndian)
	rows := strings.Split(strings.TrimRight(string(peer(t, t.TempDir(), file, strings.Fields(
		"tshark -n -r - -T fields -e frame.time_relative -e _ws.col.Source -e _ws.col.Destination -e can.id")...)), "\n"), "\n")
	log := mustRead(t, bytes.NewReader(file), ReadOptions{})
	if len(rows) != log.Packets {
		t.Fatalf("%d packets, but tshark shows %q", log.Packets, rows)
	}
	for i, s := range log.sources {
		cells := strings.Split(rows[i], "\t")
		seconds, _ := strconv.ParseFloat(cells[0], 64)
		receiver, _, _ := strings.Cut(cells[2], " ")
		want := strings.TrimSpace(cells[1] + " > " + receiver)
		if id, err := strconv.Atoi(cells[3]); err == nil {
			want = fmt.Sprintf("%03X", id)
		}
		// tshark itself counts only to the ns.
		if !strings.HasPrefix(s.name.Shown, want) || i%2 == 0 && !near(float64(s.first)/1e9, seconds, 1e-7) {
			t.Errorf("got %q at %d ns, but tshark shows %q", s.name.Shown, s.first, rows[i])
		}
	}
}

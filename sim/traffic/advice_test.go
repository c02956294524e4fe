package traffic

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gopacket/gopacket/layers"
)

// followAdvice reads a file, runs the command that the error ends with, and goes on with the file that this made.
func followAdvice(t *testing.T, folder, name string) *Log {
	const mostSteps = 3
	for range mostSteps {
		log, err := Read(t.Context(), bytes.NewReader(mustLoad(t, folder, name)), name, ReadOptions{})
		if err == nil {
			t.Cleanup(func() { _ = log.Close() }) // it is too short for a temporary file
			return log
		}
		command := err.Error()[strings.LastIndex(err.Error(), ": ")+2:]
		shell(t, folder, command)
		if err := os.Remove(filepath.Join(folder, name)); err != nil {
			t.Fatal(err)
		}
		made, _ := os.ReadDir(folder)
		if len(made) != 1 {
			t.Fatalf("%q made %v", command, made)
		}
		name = made[0].Name()
	}
	t.Fatalf("%s is still not read", name)
	return nil
}

func shell(t *testing.T, folder, command string) {
	for step := range strings.SplitSeq(command, "&&") {
		if _, err := exec.LookPath(strings.Fields(step)[0]); err != nil && os.Getenv("CI") != "true" {
			t.Skip(err)
		}
	}
	peer(t, folder, nil, "sh", "-c", command)
}

func TestAdvisedCommandsWork(t *testing.T) {
	const dump = "(1.0) can0 123#11\n(2.0) can0 123#11\n(3.0) can0 123#11\n"
	three := frames(t)[3:6]
	pcap, damaged := capture(t, false, layers.LinkTypeEthernet, three), capture(t, false, layers.LinkTypeEthernet, frames(t)[3:7])
	copy(damaged[len(pcap)+8:], "\xff\xff\xff\x7f")
	for _, c := range []struct{ name, content, packing string }{ // packing turns "in" into the named file
		{"a.tar.gz", dump, "tar -czf a.tar.gz in"},
		{"a.tar.xz", dump, "tar -cf a.tar in && xz a.tar"},
		{"a.zip", dump, "7z a -mx0 a.zip in"},
		{"a.zip.gz", dump, "7z a a.zip in && gzip a.zip"},
		{"a.7z", dump, "7z a a.7z in"},
		{"a", dump, "bzip2 -c in > a"},
		{"a", dump, "zstd -c in > a"},
		{"a", dump, "lz4 -c in > a"},
		{"a.db", dump, "mv in in.log && can_logconvert in.log a.db && mv in.log in"},
		{"log.pcapng", string(pcap), "editcap -F snoop in log.pcapng"},
		{"a.cap", string(pcap), "editcap -F netmon2 in a.cap"},
		{"log.csv", fmt.Sprintf(strings.Repeat(`{"time_s":%d,"id":"a","size":8}`+"\n", 3), 1, 2, 3), ""},
		{"damaged.pcap", string(damaged), ""},
		{"ppp.pcap", string(capture(t, false, layers.LinkTypePPP, three)), ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			folder, first := t.TempDir(), "in"
			if c.packing == "" {
				first = c.name
			}
			if err := os.WriteFile(filepath.Join(folder, first), []byte(c.content), 0o600); err != nil {
				t.Fatal(err)
			}
			if c.packing != "" {
				shell(t, folder, c.packing+" && rm in")
			}
			if log := followAdvice(t, folder, c.name); log.Packets != 3 {
				t.Errorf("%d packets in the end, want 3", log.Packets)
			}
		})
	}
}

//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
)

// debianPython is the one that sees Debian's python3-pymodbus.
const debianPython = "/usr/bin/python3"

func needModbusClient(t *testing.T, probe ...string) {
	t.Helper()
	if err := exec.Command(probe[0], probe[1:]...).Run(); err != nil && os.Getenv("CI") == "true" {
		t.Fatalf("%s: %v", probe, err)
	} else if err != nil {
		t.Skipf("%s: %v", probe, err)
	}
}

// saveVersion writes a table in which every number tells the version, as testdata/modbus_client.py expects.
func saveVersion(t *testing.T, path string, version float64) {
	axes := []lut.Axis{{Name: "sensors", Values: []float64{10, 80}}, {Name: "ed_rate", Values: []float64{0.002, 0.008}}}
	nodes := make([]lut.Node, 4)
	for i := range nodes {
		p := lut.Coordinates(axes, i)
		nodes[i] = lut.Node{LT: version + p[0]/10 + 100*p[1], LE: 100 + version, V: 1 / (2 + version), Miss: version / 64}
	}
	table, err := lut.New(lut.Meta{Name: "line", Policy: lut.Defer, Axes: axes}, nodes)
	serveMust(t, err)
	serveMust(t, store.Save(path, table))
}

// startModbus serves version 0 of a table, and returns its path and the port.
func startModbus(t *testing.T, args ...string) (path, port string) {
	path = filepath.Join(t.TempDir(), "line.ltdb")
	saveVersion(t, path, 0)
	s := startServer(t, append(args, path, "--modbus", "127.0.0.1:0")...)
	port = strings.TrimPrefix(s.readLine(), "Modbus TCP at 127.0.0.1:")
	if unit := s.readLine(); unit != "  unit 1: line, sensors at 0, ed_rate at 2" {
		t.Errorf("the unit is announced as %q", unit)
	}
	return path, port
}

func TestModbusClientsAcrossReplacements(t *testing.T) {
	needModbusClient(t, debianPython, "-c", "import pymodbus.client")
	requests, changes := 8_000, make([]int, 4)
	if os.Getenv("CI") == "true" {
		requests = 100_000
	}
	path, port := startModbus(t)
	var clients errgroup.Group
	for i := range changes {
		clients.Go(func() error {
			cmd := exec.CommandContext(t.Context(), debianPython, "testdata/modbus_client.py", port, fmt.Sprint(i), fmt.Sprint(requests/len(changes)))
			cmd.Stderr = t.Output()
			printed, err := cmd.Output()
			if err == nil {
				changes[i], err = strconv.Atoi(strings.TrimSpace(string(printed)))
			}
			return err
		})
	}
	ended := make(chan error, 1)
	go func() { ended <- clients.Wait() }()
	for version := 1; len(ended) == 0; version++ {
		saveVersion(t, path, float64(version%50))
		time.Sleep(20 * time.Millisecond)
	}
	serveMust(t, <-ended)
	t.Logf("in %d requests the clients saw %v changes of table", requests, changes)
	if slices.Max(changes) == 0 {
		t.Error("no client saw the table change")
	}
}

func TestMbpollLooksUpInBothWordOrders(t *testing.T) {
	needModbusClient(t, "mbpoll", "-V")
	for flag, order := range map[string]string{"--modbus-allow=127.0.0.9, 127.0.0.1": "-B", "--modbus-swap-words": ""} {
		_, port := startModbus(t, flag)
		mbpoll := func(args string) *exec.Cmd {
			return exec.Command("mbpoll", strings.Fields("-0 -1 -o 10 -t 4:float -p "+port+" "+order+" "+args)...)
		}
		if printed, err := mbpoll("-r 100 127.0.0.1").CombinedOutput(); err == nil || !strings.Contains(string(printed), "server failure") {
			t.Errorf("%s: without a point, error %v and\n%s", flag, err, printed)
		}
		succeed(t, mbpoll("-r 0 127.0.0.1 45 0.005"))
		printed := strings.Join(strings.Fields(succeed(t, mbpoll("-r 100 -c 7 127.0.0.1"))), " ")
		if !strings.Contains(printed, "[100]: 5 [102]: 100 [104]: 0.5 ") || !strings.Contains(printed, "[108]: 0 [110]: 45 [112]: 0.005") {
			t.Errorf("%s: %s", flag, printed)
		}
	}
}

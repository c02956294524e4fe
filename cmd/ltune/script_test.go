package main

import (
	"encoding/json"
	"errors"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"ltune": main}) }

// TestScripts runs testdata/script. Beside testscript's own commands and $EXAMPLES, a script has:
//
//	exits CODE ARG...     run ltune and demand that exit code
//	json PATH WANT        stdout is JSON, and the value at PATH (a.0.b) prints as WANT
//	json PATH LOW HIGH    or is a number in that range
func TestScripts(t *testing.T) {
	examples, err := filepath.Abs("../../examples")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{
		Dir:   "testdata/script",
		Setup: func(env *testscript.Env) error { env.Setenv("EXAMPLES", examples); return nil },
		Cmds:  map[string]func(*testscript.TestScript, bool, []string){"exits": scriptExits, "json": scriptJSON},
	})
}

func scriptExits(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	if exit, failed := errors.AsType[*exec.ExitError](ts.Exec("ltune", args[1:]...)); failed {
		code = exit.ExitCode()
	}
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

func scriptJSON(ts *testscript.TestScript, _ bool, args []string) {
	value := json.RawMessage(ts.ReadFile("stdout"))
	for key := range strings.SplitSeq(args[0], ".") {
		var list []json.RawMessage
		var object map[string]json.RawMessage
		if i, err := strconv.Atoi(key); err == nil && json.Unmarshal(value, &list) == nil && i < len(list) {
			value = list[i]
		} else if json.Unmarshal(value, &object) == nil && object[key] != nil {
			value = object[key]
		} else {
			ts.Fatalf("no %q in %s", key, value)
		}
	}
	got := strings.Trim(string(value), `"`)
	if len(args) == 2 {
		if got != args[1] {
			ts.Fatalf("%s is %s, want %s", args[0], got, args[1])
		}
		return
	}
	number := func(text string) float64 {
		v, err := strconv.ParseFloat(text, 64)
		ts.Check(err)
		return v
	}
	if v := number(got); v < number(args[1]) || v > number(args[2]) {
		ts.Fatalf("%s is %s, want %s to %s", args[0], got, args[1], args[2])
	}
}

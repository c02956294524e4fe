package main

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	fencedBlock = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")
	echoToFile  = regexp.MustCompile(`^echo "(.*)" >> (\S+)`)
)

// TestTutorial follows docs/tutorial.md. It runs each sh block, looks for each
// line of a text block in the output before it and of a yaml block in the spec,
// and compiles and runs the C.
func TestTutorial(t *testing.T) {
	page, err := os.ReadFile("../../docs/tutorial.md")
	if err != nil {
		t.Fatal(err)
	}
	capture, err := os.ReadFile("../../examples/capture/cell.pcap")
	if err != nil {
		t.Fatal(err)
	}
	t.Chdir(t.TempDir())
	if err := os.WriteFile("cell.pcap", capture, 0o600); err != nil {
		t.Fatal(err)
	}
	var output, outputs, program string
	for _, block := range fencedBlock.FindAllStringSubmatch(strings.ReplaceAll(string(page), "\r", ""), -1) {
		switch language, text := block[1], strings.TrimSpace(block[2]); language {
		case "sh":
			output = runTutorialCommands(t, text)
			outputs += output
		case "text":
			requireShown(t, text, output)
		case "yaml":
			spec, _ := os.ReadFile("cell.yaml") // a missing file lacks the lines
			requireShown(t, text, string(spec))
		case "c":
			program = text
		default:
			t.Fatalf("no way to check a %s block", language)
		}
	}
	requireShown(t, runTutorialProgram(t, program), outputs)
}

func runTutorialCommands(t *testing.T, text string) string {
	var output bytes.Buffer
	for line := range strings.Lines(text) {
		if echo := echoToFile.FindStringSubmatch(line); echo != nil {
			appendLine(t, echo[2], echo[1])
		} else if code := run(t.Context(), strings.Fields(line)[1:], nil, &output, &output); code != 0 || !strings.HasPrefix(line, "ltune ") {
			t.Fatalf("%s: exit code %d\n%s", line, code, &output)
		}
	}
	return output.String()
}

func appendLine(t *testing.T, path, line string) {
	text, err := os.ReadFile(path)
	if err == nil {
		err = os.WriteFile(path, append(text, line+"\n"...), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func runTutorialProgram(t *testing.T, program string) string {
	if _, err := exec.LookPath("gcc"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("the commands ran, but there is no gcc for the C")
	}
	if err := os.WriteFile("main.c", []byte(program+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.Command("gcc", "-std=c99", "-Wall", "-Werror", "-o", "main.exe", "main.c").CombinedOutput(); err != nil {
		t.Fatalf("gcc: %v\n%s", err, out)
	}
	out, err := exec.Command("./main.exe").Output()
	if err != nil || len(out) == 0 {
		t.Fatalf("the program printed %q: %v", out, err)
	}
	return strings.TrimSpace(string(out))
}

// requireShown looks for each line, which "..." may cut short. Simulated numbers
// may be a little off, so that a change to the search does not outdate the page.
func requireShown(t *testing.T, lines, output string) {
	t.Helper()
	words := regexp.MustCompile(`\d+(\.\d+)?|[^\s\d]+`)
	same := func(want, got string) bool {
		a, errA := strconv.ParseFloat(want, 64)
		b, errB := strconv.ParseFloat(got, 64)
		slack := 0.1 * a
		if a < 1 {
			slack = 0.01
		}
		return want == got || errA == nil && errB == nil && math.Abs(a-b) <= slack
	}
	for line := range strings.Lines(lines) {
		line, _, cut := strings.Cut(line, "...")
		want := words.FindAllString(line, -1)
		if !slices.ContainsFunc(strings.Split(output, "\n"), func(candidate string) bool {
			got := words.FindAllString(candidate, -1)
			if cut {
				got = got[:min(len(got), len(want))]
			}
			return slices.EqualFunc(want, got, same)
		}) {
			t.Errorf("no line like %q in:\n%s", line, output)
		}
	}
}

package released

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
)

// version is a source tree and the programs built from it.
type version struct{ name, tree, bin string }

var (
	releases []version // named by their commits, the oldest first
	current  version
)

// has reports whether a release is the one that a commit names, or a later one.
func (v version) has(commit string) bool {
	return slices.Index(Commits(), v.name) >= slices.Index(Commits(), commit)
}

func TestMain(m *testing.M) {
	bin, err := os.MkdirTemp("", "ltune-released-test")
	if err != nil {
		panic(err)
	}
	current = version{name: "this tree", bin: filepath.Join(bin, "current")}
	for _, commit := range Commits() {
		releases = append(releases, version{name: commit, bin: filepath.Join(bin, commit)})
	}
	defer os.RemoveAll(bin)
	m.Run()
}

var errNoHistory = errors.New("a release is not in this checkout's git history")

var buildAll = sync.OnceValue(func() (err error) {
	if current.tree, err = filepath.Abs("../../../.."); err != nil {
		return err
	}
	for i := range releases {
		if releases[i].tree, err = unpackRelease(releases[i].name); err != nil {
			return err
		}
	}
	readers := filepath.Join(current.tree, "cmd/ltune/internal/released/testdata/readers.go")
	for _, v := range slices.Concat(releases, []version{current}) {
		for program, source := range map[string]string{"ltune": "./cmd/ltune", "readers": readers} {
			if _, err := output(v.tree, "go", "build", "-buildvcs=false", "-o", filepath.Join(v.bin, program), source); err != nil {
				return err
			}
		}
	}
	return nil
})

// setUp builds all versions, and returns an empty folder to work in.
func setUp(t *testing.T) string {
	t.Helper()
	if err := buildAll(); errors.Is(err, errNoHistory) && os.Getenv("CI") != "true" {
		t.Skip(err)
	} else if err != nil {
		t.Fatal(err)
	}
	return t.TempDir()
}

// forEachRelease runs a subtest for each release.
func forEachRelease(t *testing.T, test func(t *testing.T, old version)) {
	t.Parallel()
	setUp(t)
	for _, old := range releases {
		t.Run(old.name, func(t *testing.T) { test(t, old) })
	}
}

// unpackRelease keeps the tree at a fixed path, so that Go's cache spares the next run from compiling it.
func unpackRelease(commit string) (string, error) {
	cache, err := output(".", "go", "env", "GOCACHE")
	if err != nil {
		return "", err
	}
	tree := filepath.Join(strings.TrimSpace(cache), "ltune-"+commit)
	if _, err := os.Stat(tree); err == nil {
		return tree, nil
	}
	archive, err := output(current.tree, "git", "archive", commit)
	if err != nil {
		return "", fmt.Errorf("%w: %w", errNoHistory, err)
	}
	draft, err := os.MkdirTemp(filepath.Dir(tree), "ltune-draft")
	for files := tar.NewReader(strings.NewReader(archive)); err == nil; {
		var file *tar.Header
		if file, err = files.Next(); err == nil && file.Typeflag == tar.TypeReg {
			err = writeFile(filepath.Join(draft, file.Name), files)
		}
	}
	if !errors.Is(err, io.EOF) {
		return "", err
	}
	return tree, os.Rename(draft, tree)
}

func writeFile(path string, content io.Reader) error {
	data, err := io.ReadAll(content)
	return errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, data, 0o666))
}

// output returns a program's standard output. Its error holds the standard error.
func output(dir, program string, args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &stdout, &stderr
	if err := cmd.Run(); err != nil {
		return stdout.String(), fmt.Errorf("%s: %w\n%s", cmd, err, &stderr)
	}
	return stdout.String(), nil
}

// try runs a line such as "ltune info t.ltdb" with the version's own programs.
func (v version) try(dir, line string) (string, error) {
	words := strings.Fields(line)
	return output(dir, filepath.Join(v.bin, words[0]), words[1:]...)
}

func (v version) run(t *testing.T, dir, line string) string {
	t.Helper()
	stdout, err := v.try(dir, line)
	check(t, err)
	return stdout
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, dir, name, content string) {
	t.Helper()
	check(t, writeFile(filepath.Join(dir, name), strings.NewReader(content)))
}

const quickRun = "horizon: 500ms\nreps: 4\nprecision: 0.02\n"

// Specs that use only what the first release has.
const (
	flatSpec = quickRun + "name: line-3\npolicy: defer\naxes: {sensors: [20, 60, 2000], ed_rate: [2/s, 8/s]}\n"
	// groupSpec has what flatSpec lacks: groups, samples, and a measured regret. Without events that is quick.
	groupSpec = quickRun + "name: cell\nmax_regret: 0.5\naxes: {fast.sensors: [2, 4]}\n" +
		"plant: {pu_samples: [0.1, 0.3], groups: {fast: {period: 2, jitter: 1, ed_rate: 0}, spare: {sensors: 0, period: none}}}\n"
)

// realSpec uses what the second release added to plants and to tables.
const realSpec = quickRun + "name: real\nmax_miss: 20%\naxes: {a.sensors: [2, 4]}\n" +
	"plant: {fragment: 50, resume_cost: 0.01, groups: {a: {deadline: 5}, b: {sensors: 2, deadline: period, ed_burst: 2}}}\n"

// recordedSpec returns a spec whose traffic is a recording that the version writes into dir.
func (v version) recordedSpec(t *testing.T, dir string) string {
	t.Helper()
	log := filepath.Join(v.tree, "examples/capture/cell.pcap")
	_, err := output(dir, filepath.Join(v.bin, "ltune"), "fit", log,
		"--service-rate=1Mbit/s", "--service=fixed", "--to=1s", "--recorded", "-o", "fitted.yaml")
	check(t, err)
	spec, err := os.ReadFile(filepath.Join(dir, "fitted.yaml"))
	check(t, err)
	return newerKeys.ReplaceAllString(string(spec), "")
}

// newerKeys matches what fit has come to write since the second release. Without them, a recording has nothing new.
var newerKeys = regexp.MustCompile(`(?m)^streams:.*\n( .*\n)*|^ +(margin|tx_queue|scan): .*\n`)

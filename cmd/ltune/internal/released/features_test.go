package released

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// A refusal must tell an old reader's user that the file is newer, not that it is damaged.
var refusal = regexp.MustCompile(`newer format|has version 2, but this reader takes version 1`)

// The release may read a file with a new feature only if it gets the same table from it.
func TestReleaseNeverMisreadsNewFeatures(t *testing.T) {
	const axes = quickRun + "axes: {sensors: [20, 40]}\n"
	for feature, spec := range map[string]string{
		"preempt":        axes + "plant: {preempt: false}",
		"fragment":       axes + "plant: {fragment: 50}",
		"resume_cost":    axes + "plant: {resume_cost: 0.1}",
		"bursts":         axes + "plant: {ed_burst: 3, ed_burst_gap: 0.1}",
		"new axis":       quickRun + "axes: {ed_burst: [1, 2]}",
		"group deadline": quickRun + "axes: {a.sensors: [2, 4]}\nplant: {groups: {a: {deadline: 5}, b: {deadline: period}}}",
		"max_miss":       quickRun + "max_miss: 10%",
		"unmeasured":     "horizon: 1ms\nwarmup: 1ms\nreps: 2",
		"recording":      "",
	} {
		t.Run(feature, func(t *testing.T) {
			dir := setUp(t)
			if spec == "" {
				spec = current.recordedSpec(t, dir)
			}
			current.writeEveryFile(t, dir, spec)
			digest := current.facts(t, dir, "t.ltdb").Digest
			for _, line := range []string{"ltune info --json t.ltdb", "ltune merge --json -o m.ltdb 0.ltdb 1.ltdb", "readers t.json", "readers t.bin"} {
				if got, err := old.try(dir, line); err != nil && !refusal.MatchString(err.Error()) {
					t.Errorf("the refusal is not clear: %v", err)
				} else if err == nil && !strings.Contains(got, digest) {
					t.Errorf("%s gives another table than %s:\n%s", line, digest, got)
				}
			}
			// The release cannot simulate any of these, so it must not measure the table on some other plant.
			if got, err := old.try(dir, "ltune verify t.ltdb --points 1"); err == nil {
				t.Errorf("the release verifies the table:\n%s", got)
			}
		})
	}
}

// recordedSpec returns a spec whose traffic is a recording in dir.
func (v version) recordedSpec(t *testing.T, dir string) string {
	t.Helper()
	log := filepath.Join(v.tree, "examples/capture/cell.pcap")
	_, err := output(dir, filepath.Join(v.bin, "ltune"), "fit", log, "--service-rate=1Mbit/s", "--service=fixed", "--to=1s", "--recorded", "-o", "fitted.yaml")
	check(t, err)
	spec, err := os.ReadFile(filepath.Join(dir, "fitted.yaml"))
	check(t, err)
	return string(spec)
}

// To state what the release assumed is no new feature, and nor is a warm-up of 0, which is stored as the least that it takes.
func TestStatedDefaultsOpenInTheRelease(t *testing.T) {
	dir := setUp(t)
	current.writeEveryFile(t, dir, quickRun+"warmup: 0\naxes: {sensors: [20, 40]}\nplant: {preempt: true, fragment: none, resume_cost: 0, ed_burst: 1}")
	if old.facts(t, dir, "t.ltdb") != current.facts(t, dir, "t.ltdb") {
		t.Error("the release reads another table")
	}
	for _, line := range []string{"readers t.json", "readers t.bin", "ltune verify t.ltdb --points 1"} {
		old.run(t, dir, line)
	}
}

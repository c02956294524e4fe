package released

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

// A refusal must tell an old reader's user that the file is newer, not that it is damaged.
var refusal = regexp.MustCompile(`newer format|has version \d+, but this reader takes (up to )?version`)

const twoNodes = quickRun + "axes: {sensors: [20, 40]}\n"

// lackedBy has, for each release, a spec for each feature that came with the next one, or that only this tree has.
var lackedBy = map[string]map[string]string{
	First: {
		"preempt":     twoNodes + "plant: {preempt: false}",
		"fragment":    twoNodes + "plant: {fragment: 50}",
		"resume_cost": twoNodes + "plant: {resume_cost: 0.1}",
		"bursts":      twoNodes + "plant: {ed_burst: 3, ed_burst_gap: 0.1}",
		"new axis":    quickRun + "axes: {ed_burst: [1, 2]}",
		"group deadline": quickRun +
			"axes: {a.sensors: [2, 4]}\nplant: {groups: {a: {deadline: 5}, b: {deadline: period}}}",
		"max_miss":   quickRun + "max_miss: 10%",
		"unmeasured": "horizon: 1ms\nwarmup: 1ms\nreps: 2",
		"recording":  recorded,
	},
	Second: {
		"paced":          twoNodes + "policy: paced",
		"proof":          twoNodes + "max_miss: 0\nplant: {service: fixed}",
		"margin":         twoNodes + "plant: {margin: 10%}",
		"tx_queue":       quickRun + "axes: {tx_queue: [1, 2]}\nplant: {preempt: false}",
		"scan":           twoNodes + "plant: {preempt: false, scan: 0.1}",
		"foreign":        quickRun + "plant: {preempt: false, groups: {a: {sensors: 9}, b: {sensors: 2, foreign: last}}}",
		"classes":        quickRun + "plant: {groups: {a: {sensors: 9}, b: {sensors: 2, ed_inflection: 5, ed_rolloff: 2}}}",
		"event deadline": quickRun + "plant: {groups: {a: {sensors: 9}, b: {sensors: 2, period: none, deadline: 5}}}",
		"streams":        twoNodes + "streams: {speed: {key: 0x1A0, sensor: 3}}",
	},
}

// A release may read a file with a newer feature only if it gets the same table from it.
func TestReleasesNeverMisreadNewerFeatures(t *testing.T) {
	t.Parallel()
	for newest, features := range lackedBy {
		for feature, spec := range features {
			t.Run(feature, func(t *testing.T) {
				dir := setUp(t)
				if spec == recorded {
					spec = current.recordedSpec(t, dir)
				}
				current.writeEveryFile(t, dir, spec)
				digest := current.facts(t, dir, "t.ltdb").Digest
				for _, old := range releases[:slices.Index(Commits(), newest)+1] {
					old.refusesOrReads(t, dir, digest)
				}
			})
		}
	}
}

func (v version) refusesOrReads(t *testing.T, dir, digest string) {
	for _, line := range []string{
		"ltune info --json t.ltdb", "ltune merge --json -o " + v.name + ".ltdb 0.ltdb 1.ltdb", "readers t.json", "readers t.bin",
	} {
		if got, err := v.try(dir, line); err != nil && !refusal.MatchString(err.Error()) {
			t.Errorf("%s: the refusal is not clear: %v", v.name, err)
		} else if err == nil && !strings.Contains(got, digest) {
			t.Errorf("%s: %s gives another table than %s:\n%s", v.name, line, digest, got)
		}
	}
	// The release cannot simulate the feature, so it must not measure the table on some other plant.
	if got, err := v.try(dir, "ltune verify t.ltdb --points 1"); err == nil {
		t.Errorf("%s verifies the table:\n%s", v.name, got)
	}
}

// To state what the release assumed is no new feature, and nor is a warm-up of 0, which is stored as the least that it takes.
func TestStatedDefaultsOpenInTheRelease(t *testing.T) {
	forEachRelease(t, func(t *testing.T, old version) {
		dir := setUp(t)
		current.writeEveryFile(t, dir, quickRun+"warmup: 0\naxes: {sensors: [20, 40]}\nplant: {preempt: true, fragment: none, resume_cost: 0, ed_burst: 1, margin: 0, tx_queue: 1, scan: none}")
		if old.facts(t, dir, "t.ltdb") != current.facts(t, dir, "t.ltdb") {
			t.Error("the release reads another table")
		}
		for _, line := range []string{"readers t.json", "readers t.bin", "ltune verify t.ltdb --points 1"} {
			old.run(t, dir, line)
		}
	})
}

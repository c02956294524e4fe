package released

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"
)

// tableFacts are the parts of "ltune info --json" that identify a table.
type tableFacts struct {
	Digest string
	Nodes  int
}

func (v version) facts(t *testing.T, dir, table string) (facts tableFacts) {
	t.Helper()
	check(t, json.Unmarshal([]byte(v.run(t, dir, "ltune info --json "+table)), &facts))
	return facts
}

// writeEveryFile builds a spec into a table, two shards and both exports that can be read back.
func (v version) writeEveryFile(t *testing.T, dir, spec string) {
	t.Helper()
	write(t, dir, "t.yaml", spec)
	for _, line := range []string{
		"build t.yaml", "build t.yaml --shard 0/2 -o 0.ltdb", "build t.yaml --shard 1/2 -o 1.ltdb", "export t.ltdb -o t.json", "export t.ltdb -o t.bin",
	} {
		v.run(t, dir, "ltune "+line)
	}
}

// recorded stands for the spec of a recording, which a version must write itself.
const recorded = ""

// specs returns those that a release can build, each with a point to look up.
func (v version) specs() map[string]string {
	specs := map[string]string{flatSpec: "--sensors 60 --ed-rate 8/s", groupSpec: "--set fast.sensors=4"}
	if v.has(Second) {
		specs[realSpec], specs[recorded] = "--set a.sensors=4", "--sensor-scale 1 --ed-rate-scale 1"
	}
	return specs
}

// Gateways are updated later than the machine that tunes, so files must pass both ways.
func TestFilesPassBetweenTheVersions(t *testing.T) {
	forEachRelease(t, func(t *testing.T, old version) {
		for _, pair := range [][2]version{{old, current}, {current, old}} {
			writer, reader := pair[0], pair[1]
			for spec, node := range old.specs() {
				dir := t.TempDir()
				if spec == recorded {
					spec = writer.recordedSpec(t, dir)
					write(t, dir, "own.yaml", spec)
					reader.run(t, dir, "ltune simulate --spec own.yaml --lt 0") // reads the recording's own file
				}
				writer.writeEveryFile(t, dir, spec)
				want := writer.facts(t, dir, "t.ltdb")
				writer.run(t, dir, "ltune merge -o own.ltdb 0.ltdb 1.ltdb")
				reader.run(t, dir, "ltune merge -o merged.ltdb 0.ltdb 1.ltdb")
				if reader.facts(t, dir, "t.ltdb") != want || reader.facts(t, dir, "merged.ltdb") != writer.facts(t, dir, "own.ltdb") {
					t.Errorf("%s reads another table than %s wrote", reader.name, writer.name)
				}
				for _, export := range []string{"t.json", "t.bin"} {
					if got := strings.TrimSpace(reader.run(t, dir, "readers "+export)); got != want.Digest {
						t.Errorf("%s reads %s from %s as %s, want %s", reader.name, export, writer.name, got, want.Digest)
					}
				}
				lookup := "ltune lookup --json t.ltdb " + node
				holdWords(t, lookup, regexp.MustCompile(`"(lt|le|v|status)": [^,\n]+`), writer.run(t, dir, lookup), reader.run(t, dir, lookup))
				reader.run(t, dir, "ltune verify t.ltdb --points 1") // needs the stored spec
			}
		}
	})
}

// A parameter that the release does not know may enter a stored spec only when it is used.
func TestStoredSpecIsTheReleasedOne(t *testing.T) {
	forEachRelease(t, func(t *testing.T, old version) {
		for spec := range old.specs() {
			if spec == recorded {
				continue
			}
			var stored []string
			for _, v := range []version{old, current} {
				dir := setUp(t)
				write(t, dir, "t.yaml", spec)
				v.run(t, dir, "ltune build t.yaml --shard 0/1 -o t.ltdb")
				stored = append(stored, v.run(t, dir, "ltune info t.ltdb --print-spec"))
			}
			if stored[0] != stored[1] {
				t.Errorf("the release stores\n%s\nand this tree\n%s", stored[0], stored[1])
			}
		}
	})
}

package released

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// commands returns the names in the version's own help.
func (v version) commands(t *testing.T, dir string) (names []string) {
	_, listing, _ := strings.Cut(v.run(t, dir, "ltune --help"), "COMMANDS:")
	listing, _, _ = strings.Cut(listing, "OPTIONS:")
	for _, match := range regexp.MustCompile(`(?m)^ +([a-z]+)  `).FindAllStringSubmatch(listing, -1) {
		names = append(names, match[1])
	}
	if len(names) < 14 {
		t.Fatalf("found only the commands %v", names)
	}
	return names
}

// holdWords fails for each match of pattern in was that is no match in now.
func holdWords(t *testing.T, where string, pattern *regexp.Regexp, was, now string) {
	t.Helper()
	wanted, have := pattern.FindAllString(was, -1), pattern.FindAllString(now, -1)
	if len(wanted) == 0 {
		t.Errorf("%s: the release has nothing like %s", where, pattern)
	}
	for _, word := range wanted {
		if !slices.Contains(have, word) {
			t.Errorf("%s: %q is gone", where, word)
		}
	}
}

func TestFlagsRemain(t *testing.T) {
	forEachRelease(t, func(t *testing.T, old version) {
		dir, declared := setUp(t), regexp.MustCompile(`(?m)(^   |, )--?[a-z][a-z-]*`)
		for _, command := range old.commands(t, dir) {
			line := "ltune " + command + " --help"
			holdWords(t, command, declared, old.run(t, dir, line), current.run(t, dir, line))
		}
	})
}

// addKeys records the kind of value at each path of a JSON text. All items of a list share one path.
func addKeys(t *testing.T, kinds map[string]string, path string, text json.RawMessage) {
	switch text = bytes.TrimSpace(text); text[0] {
	case '{':
		var object map[string]json.RawMessage
		check(t, json.Unmarshal(text, &object))
		kinds[path] = "an object"
		for key, value := range object {
			addKeys(t, kinds, path+"."+key, value)
		}
	case '[':
		var list []json.RawMessage
		check(t, json.Unmarshal(text, &list))
		kinds[path] = "a list"
		for _, item := range list {
			addKeys(t, kinds, path+"[]", item)
		}
	case '"':
		kinds[path] = "a string"
	case 't', 'f':
		kinds[path] = "a boolean"
	case 'n':
		if kinds[path] == "" {
			kinds[path] = "null"
		}
	default:
		kinds[path] = "a number"
	}
}

func holdKeys(t *testing.T, where, was, now string) {
	t.Helper()
	wanted, have := map[string]string{}, map[string]string{}
	addKeys(t, wanted, "", json.RawMessage(was))
	addKeys(t, have, "", json.RawMessage(now))
	for path, kind := range wanted {
		if have[path] == "" || kind != "null" && have[path] != kind {
			t.Errorf("%s: %s was %s, and is now %q", where, path, kind, have[path])
		}
	}
}

// smallLog has two periodic streams and a sporadic one.
func smallLog() string {
	log := "time (ms),source,size\n"
	for i := range 200 {
		log += fmt.Sprintf("%d,a,8\n%d,b,8\n", 10*i, 10*i+3)
		if i*i%7 == 2 && i%11 < 5 {
			log += fmt.Sprintf("%d.%d,alarm,40\n", 10*i+4+i%5, i%10)
		}
	}
	return log
}

func TestJSONKeysRemain(t *testing.T) {
	forEachRelease(t, func(t *testing.T, old version) {
		oldDir, dir := setUp(t), t.TempDir()
		for _, dir := range []string{oldDir, dir} {
			write(t, dir, "flat.yaml", flatSpec)
			write(t, dir, "groups.yaml", groupSpec)
			write(t, dir, "real.yaml", realSpec)
			write(t, dir, "points.csv", "note,sensors,ed_rate\nx,10,0.004\n")
			write(t, dir, "log.csv", smallLog())
		}
		const short = " --horizon 500ms --reps 4"
		lines := []string{
			"simulate --latency --policy defer --lt 2 --le 18" + short,
			"simulate --spec groups.yaml --lt 2",
			"optimize --policy defer" + short,
			"optimize --vary sensors=10,20" + short,
			"compare --vary sensors=10..20:10" + short,
			"build flat.yaml --check",
			"build flat.yaml --shard 0/1 -o shard.ltdb",
			"info shard.ltdb",
			"merge shard.ltdb -o flat.ltdb",
			"build groups.yaml",
			"info flat.ltdb",
			"info groups.ltdb",
			"lookup flat.ltdb --sensors 10 --ed-rate 4/s",
			"lookup flat.ltdb --batch points.csv",
			"verify flat.ltdb --points 6 --precision 0.01",
			"export flat.ltdb -o flat.h",
			"export flat.ltdb -o flat.bin --verify --points 2",
			"export flat.ltdb -o flat.st --max-bytes 80 --points 2",
			"fit log.csv --ed alarm",
			"replay log.csv --ed alarm --table flat.ltdb --reps 2",
		}
		if old.has(Second) {
			lines = append(lines,
				"capacity --along sensors --max-miss 10% --max-late 50% --min-v 0.1"+short,
				"compare --max-miss 10%"+short,
				"optimize --spec real.yaml",
				"optimize --sensors 2 --service lognormal --service-cv 0.1 --phase random --max-miss 1e-7 --horizon 1 --precision 0.1",
				"build real.yaml",
				"info real.ltdb",
				"lookup real.ltdb --set a.sensors=3",
				"verify real.ltdb --points 4 --precision 0.0001",
				"fit log.csv --ed alarm --recorded -o recorded.yaml",
				"optimize --spec recorded.yaml",
				"build recorded.yaml",
				"info recorded.ltdb",
			)
		}
		for _, line := range lines {
			line = "ltune " + line + " --json"
			holdKeys(t, line, old.run(t, oldDir, line), current.run(t, dir, line))
		}

		line := "ltune export flat.ltdb --format json"
		holdKeys(t, line, old.run(t, oldDir, line), current.run(t, dir, line))
		for _, line := range []string{"ltune compare --csv" + short, "ltune lookup flat.ltdb --batch points.csv"} {
			was, _, _ := strings.Cut(old.run(t, oldDir, line), "\n")
			if now := current.run(t, dir, line); !strings.HasPrefix(now, was) {
				t.Errorf("%s: the columns began %s, and are now %.200s", line, was, now)
			}
		}
	})
}

package released

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// TestDocumentedDeviceNamesRemain covers the names that the release's manual gives; the rest are private.
func TestDocumentedDeviceNamesRemain(t *testing.T) {
	forEachRelease(t, func(t *testing.T, old version) {
		dir, manual := setUp(t), ""
		for _, page := range []string{"export.md", "scheduler.md"} {
			text, err := os.ReadFile(filepath.Join(old.tree, "docs", page))
			check(t, err)
			manual += string(text)
		}
		write(t, dir, "flat.yaml", flatSpec)
		old.run(t, dir, "ltune build flat.yaml")
		name := regexp.MustCompile(`\b(line_3|ltune|LTUNE)_\w+`)
		for _, format := range []string{"c", "c --integer", "st", "sched", "bin-reader"} {
			line := "ltune export flat.ltdb --format " + format
			documented := ""
			for _, word := range name.FindAllString(old.run(t, dir, line), -1) {
				if regexp.MustCompile(strings.TrimPrefix(word, "line_3") + `\b`).MatchString(manual) {
					documented += word + " "
				}
			}
			holdWords(t, format, name, documented, current.run(t, dir, line))
		}
	})
}

func TestReleasedCProgramsStillCompile(t *testing.T) {
	forEachRelease(t, func(t *testing.T, old version) {
		dir := setUp(t)
		if _, err := exec.LookPath("gcc"); err != nil && os.Getenv("CI") != "true" {
			t.Skip("needs gcc")
		}
		write(t, dir, "flat.yaml", flatSpec)
		old.run(t, dir, "ltune build flat.yaml")
		write(t, dir, "groups.yaml", groupSpec)
		old.run(t, dir, "ltune build groups.yaml --shard 0/1 -o shard.ltdb")
		old.run(t, dir, "ltune merge shard.ltdb -o groups.ltdb")
		current.run(t, dir, "ltune export groups.ltdb --name Other -o other.h")
		write(t, dir, "line.yaml", quickRun+"axes: {sensors: [20], ed_rate: [4/s], pu_size: [8]}")
		old.run(t, dir, "ltune build line.yaml")
		current.run(t, dir, "ltune export line.ltdb --format sched -o line.h")
		for _, export := range []string{"c -o line_3.h", "c --integer -o line_3_int.h", "bin-reader -o ltune_bin.h"} {
			current.run(t, dir, "ltune export flat.ltdb --format "+export)
		}
		for _, program := range []string{"lut/export/testdata/usage.c", "examples/firmware/server.c", "examples/firmware/board.c"} {
			_, err := output(dir, "gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", "-I.", filepath.Join(old.tree, program))
			check(t, err)
		}
	})
}

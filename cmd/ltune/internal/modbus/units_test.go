package modbus

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/ltune/ltune/sim/param"
)

func unitsFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), UnitsFile)
	if content != "" {
		must(t, os.WriteFile(path, []byte(content), 0o666))
	}
	return path
}

// wantUnits assigns ids to the tables, and demands those that are listed.
func wantUnits(t *testing.T, u *Units, tables []string, want ...uint8) {
	t.Helper()
	must(t, u.Assign(tables))
	for i, table := range tables {
		if got := u.Of(table); got != want[i] {
			t.Errorf("%s has unit %d, want %d", table, got, want[i])
		}
	}
}

func TestVersion1OfTheUnitsStaysReadable(t *testing.T) {
	sample, err := os.ReadFile("testdata/units-v1.json")
	must(t, err)
	for _, text := range []string{string(sample), "\uFEFF" + strings.ReplaceAll(string(sample), "\n", "\r\n")} {
		wantUnits(t, NewUnits(unitsFile(t, text)), []string{"new", "line 3/a", "plant", "newer"}, 2, 3, 1, 4)
	}
}

func TestAnIDIsNeverGivenAgain(t *testing.T) {
	first, second := unitsFile(t, ""), unitsFile(t, "")
	wantUnits(t, NewUnits(first, second), []string{"z", "a"}, 1, 2)
	wantUnits(t, NewUnits(second), []string{"b", "a"}, 3, 2)
	wantUnits(t, NewUnits(second, first, first), []string{"c", "z", "b"}, 4, 1, 3)

	var tables []string
	for i := range MaxUnit - 4 {
		tables = append(tables, fmt.Sprint(i))
	}
	full := NewUnits(first)
	must(t, full.Assign(tables))
	wantUnits(t, full, []string{tables[len(tables)-1], "one too many", "c"}, 247, 0, 4)
}

func TestServicesThatShareAFileAgree(t *testing.T) {
	path, tables := unitsFile(t, ""), []string{"a", "b", "c", "d"}
	given := make([]uint8, len(tables))
	var services sync.WaitGroup
	for i, table := range tables {
		services.Go(func() {
			u := NewUnits(path)
			if err := u.Assign([]string{table}); err != nil {
				t.Error(err)
			}
			given[i] = u.Of(table)
		})
	}
	services.Wait()
	wantUnits(t, NewUnits(path), tables, given...)
}

func TestABadFileIsRefusedAndLeftAlone(t *testing.T) {
	const start = `{"version": 1, "units": [{"unit": 1, "table": "a"}, `
	for content, want := range map[string]string{
		" ":                                     "line 1",
		start + "\n]}":                          "line 2",
		`{"a": 1}`:                              "it is not like",
		`{"version": 1, "unit": []}`:            "it is not like",
		`{"version": 2, "units": {}}`:           "has version 2",
		start + `{"unit": 1, "table": "b"}]}`:   `unit 1 is given to "b", but "a" has it`,
		start + `{"unit": 2, "table": "a"}]}`:   "but has unit 1",
		start + `{"unit": 248, "table": "b"}]}`: "not one from 1 to 247",
		start + `{"unit": 2}]}`:                 "has no table",
	} {
		path := unitsFile(t, content)
		u := NewUnits(path)
		if err := u.Assign([]string{"a", "c"}); !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), want) || u.Of("a") != 0 {
			t.Errorf("%s: error %v, want %q", content, err, want)
		}
		if after, _ := os.ReadFile(path); string(after) != content {
			t.Errorf("%s became %s", content, after)
		}
	}

	first, second := unitsFile(t, ""), unitsFile(t, "")
	wantUnits(t, NewUnits(first), []string{"a"}, 1)
	wantUnits(t, NewUnits(second), []string{"b"}, 1)
	if err := NewUnits(first, second).Assign([]string{"a", "b"}); err == nil {
		t.Error("two files that disagree are taken")
	}
}

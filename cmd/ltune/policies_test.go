package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim"
)

// These tests name each place that must know of a new policy, and that cannot derive it from sim's table.

func TestTheDocumentsListEveryPolicy(t *testing.T) {
	enum := func(policies []sim.Policy) string {
		return "enum: " + strings.ReplaceAll(fmt.Sprint(policies), " ", ", ")
	}
	wanted := map[string][]string{"internal/service/openapi.yaml": {enum(sim.Policies()), enum(sim.TunedPolicies())}}
	for _, policy := range sim.Policies() {
		wanted["../../docs/model.md"] = append(wanted["../../docs/model.md"], "`"+string(policy)+"`")
	}
	for path, texts := range wanted {
		document, err := os.ReadFile(path)
		for _, text := range texts {
			if !bytes.Contains(document, []byte(text)) {
				t.Errorf("%s lacks %s (%v)", path, text, err)
			}
		}
	}
}

func TestEveryTunedPolicyKeepsItsNameThroughTheExports(t *testing.T) {
	for _, policy := range sim.TunedPolicies() {
		dir := t.TempDir()
		spec, table := filepath.Join(dir, "t.yaml"), filepath.Join(dir, "t.ltdb")
		serveMust(t, os.WriteFile(spec, fmt.Appendf(nil, "policy: %s\nhorizon: 500ms\nreps: 2", policy), 0o666))
		succeed(t, exec.Command("ltune", "build", spec, "-o", table))
		exported := func(format string) string {
			path := filepath.Join(dir, "export."+format)
			succeed(t, exec.Command("ltune", "export", table, "-o", path))
			data, err := os.ReadFile(path)
			serveMust(t, err)
			return string(data)
		}
		fromJSON, err := export.ReadJSON(strings.NewReader(exported("json")))
		serveMust(t, err)
		fromBin, err := export.ReadBin([]byte(exported("bin")))
		serveMust(t, err)
		if fromJSON.Policy() != string(policy) || fromBin.Table.Policy() != string(policy) {
			t.Errorf("%s reads back as %s from json, and as %s from bin", policy, fromJSON.Policy(), fromBin.Table.Policy())
		}
		for _, format := range []string{"h", "st"} {
			if !strings.Contains(exported(format), "policy: "+string(policy)) {
				t.Errorf("the .%s file does not name %s", format, policy)
			}
		}
	}
}

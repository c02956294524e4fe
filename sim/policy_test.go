package sim

import (
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestEveryPolicyHasACompleteRow(t *testing.T) {
	source, err := os.ReadFile("policy.go")
	if err != nil {
		t.Fatal(err)
	}
	var declared []Policy
	for _, match := range regexp.MustCompile(`Policy = "(.+)"`).FindAllStringSubmatch(string(source), -1) {
		declared = append(declared, Policy(match[1]))
	}
	if slices.Sort(declared); !slices.Equal(declared, slices.Sorted(slices.Values(Policies()))) {
		t.Errorf("the constants are %v, but policyTable has %v", declared, Policies())
	}
	for _, row := range policyTable {
		if err := row.Check(); err != nil || row.tunes == 0 || row.summary == "" {
			t.Errorf("%s: the row is incomplete: %+v, %v", row.policy, row, err)
		}
	}
	if all, tuned := Policies(), TunedPolicies(); !slices.Equal(all[len(all)-len(tuned):], tuned) {
		t.Errorf("the tuned policies are not the last of %v", all)
	}
}

// A policy that the engines do not know would give another's numbers.
func TestNoTwoPoliciesServeAlike(t *testing.T) {
	seen := map[float64]Policy{}
	for _, policy := range Policies() {
		got, err := Simulate(t.Context(), DefaultPlant(), Setting{policy, 6, 15}, Options{Reps: 2, Horizon: 2000})
		if err != nil {
			t.Fatal(err)
		}
		if twin, known := seen[got.V]; known {
			t.Errorf("%s gives the V of %s", policy, twin)
		}
		seen[got.V] = policy
	}
}

func TestImportsRunOneWay(t *testing.T) {
	for from, banned := range map[string]string{"arrivals": "/sim/internal/engine\n", "engine": "/sim\n"} {
		listing, err := exec.Command("go", "list", "-deps", "./internal/"+from).Output()
		if err != nil || strings.Contains(string(listing), banned) {
			t.Errorf("%s imports %s, or %v", from, banned, err)
		}
	}
}

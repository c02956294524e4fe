package kernel

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim/internal/draw"
)

// Package sim holds the steps against its plain engine; these tests cover what it cannot see.

func TestHelpersGiveThePortableBits(t *testing.T) {
	curve := draw.NewSigmoid(1e-5, 2e6)
	lognormal := draw.NewLognormal(0.7)
	for _, path := range Offered() {
		for key := range uint64(2000) {
			stream := draw.NewStream(draw.Key(key))
			var got, want [FillSize]float32
			path.FillLognormal(stream, lognormal, &got)
			if lognormal.Fill(stream, &want); got != want {
				t.Fatalf("%s: stream %d gives other lognormal variates", path, key)
			}
			path.FillExp(stream, draw.SecondFactor, &got)
			if draw.FillExp(stream, draw.SecondFactor, &want); got != want {
				t.Fatalf("%s: stream %d gives other variates", path, key)
			}
			var fixed, sums, wantSums [FillSize]Entry
			var factors [FillSize]float32
			for i := range fixed {
				fixed[i], factors[i] = Entry{int32(stream.Next() >> 4), int32(stream.Next() >> 8)}, float32(stream.Next()>>(key%32))
			}
			variates := got[:key%FillSize]
			if path.AddWork(sums[:], fixed[:], factors[:], variates) != addWorkPortable(wantSums[:], fixed[:], factors[:], variates) || sums != wantSums {
				t.Fatalf("%s: stream %d gives other work", path, key)
			}
			for i := range got {
				got[i] = float32(curve.Distance(int64(stream.Next() >> 10)))
			}
			if path.Score(curve, got[:]) != scorePortable(curve, got[:]) {
				t.Fatalf("%s: stream %d gives another score", path, key)
			}
		}
	}
}

// The generator would silently spill into registers that only AVX-512 has.
func TestAVX2CodeKeepsToSixteenRegisters(t *testing.T) {
	assembly, err := os.ReadFile("kernel_amd64.s")
	if err != nil {
		t.Fatal(err)
	}
	upper := regexp.MustCompile(`(?m)^.*\b[XY](1[6-9]|[23]\d)\b.*$`)
	for function := range strings.SplitSeq(string(assembly), "\nTEXT ") {
		if name, _, _ := strings.Cut(function, "("); strings.HasSuffix(name, "AVX2") && upper.MatchString(function) {
			t.Errorf("%s needs AVX-512: %s", name, upper.FindString(function))
		}
	}
}

func TestTheVariableForcesAPath(t *testing.T) {
	t.Setenv(PathVariable, "Portable")
	if path, err := Chosen(); path != Portable || err != nil {
		t.Errorf("got %q, %v", path, err)
	}
	t.Setenv(PathVariable, "neon")
	if _, err := Chosen(); err == nil || !strings.Contains(err.Error(), "LTUNE_KERNEL=neon") {
		t.Errorf("got %v", err)
	}
}

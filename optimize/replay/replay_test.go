package replay

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/traffic"
)

func TestProgressRisesThroughFitAndReplay(t *testing.T) {
	text := "time_ms,source,size\n"
	for i := range 50 {
		text += fmt.Sprintf("%d,a,8\n%d,b,8\n", 20*i, 20*i+5)
	}
	log, err := traffic.Read(t.Context(), strings.NewReader(text), "log.csv", traffic.ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	var shares []float64
	note := func(share float64) { shares = append(shares, share) }
	check := func(stage string, err error) {
		t.Helper()
		if err != nil || len(shares) < 3 || !slices.IsSorted(shares) || shares[0] != 0 || slices.Max(shares) < 0.7 || slices.Max(shares) > 1 {
			t.Fatalf("%s: %v after %v", stage, err, shares)
		}
		shares = nil
	}
	fit, err := log.FitWith(t.Context(), sim.DefaultPlant(), traffic.FitOptions{Progress: note})
	check("fit", err)
	_, err = Policies(t.Context(), fit, 0, traffic.ReplayOptions{Reps: 2, Progress: note})
	check("replay", err)
}

package kernel

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/internal/draw"
)

// Path is an instruction set.
type Path string

// The paths. Portable has no vector kernel: the scalar engine takes its place.
const (
	AVX512   Path = "avx512"
	AVX2     Path = "avx2"
	Portable Path = "portable"
)

// PathVariable is the environment variable that forces a path.
const PathVariable = "LTUNE_KERNEL"

// Chosen returns the path that PathVariable names, or else the fastest.
func Chosen() (Path, error) {
	offered := Offered()
	forced := Path(strings.ToLower(os.Getenv(PathVariable)))
	if forced == "" {
		return offered[0], nil
	}
	if !slices.Contains(offered, forced) {
		return "", fmt.Errorf("%s=%s: this CPU offers %v; name one of them, or unset the variable", PathVariable, forced, offered)
	}
	return forced, nil
}

// Stepper takes at least one step and at most steps, and returns how many. If Listed is set, the list holds
// the time to the next update, by Position, or beside a tape the MeanWork, by Next. A variant that defers
// or reads a tape records each step in the log, which must have room for them.
type Stepper func(block *Block, list *int32, tape *Entry, log *Step, steps int) int

// FillSize is the number of variates that FillExp draws, and of distances that Score is fastest for.
const FillSize = draw.BatchSize

func addWorkPortable(out, fixed []Entry, factors, variates []float32) (oversized bool) {
	for i, variate := range variates {
		out[i] = Entry{fixed[i].Gap, fixed[i].Work + int32(min(variate*factors[i], MaxSpan))}
		oversized = oversized || out[i].Work >= MaxSpan
	}
	return oversized
}

func scorePortable(curve draw.Sigmoid, distances []float32) (total int64) {
	if len(distances) == FillSize {
		return curve.SumAt((*draw.Batch)(distances))
	}
	for _, distance := range distances {
		total += curve.AtDistance(distance)
	}
	return total
}

// Width is the number of lanes in one of a vector path's registers.
func (p Path) Width() int {
	if p == AVX512 {
		return 16
	}
	return 8
}

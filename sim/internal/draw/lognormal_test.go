package draw

import (
	"math"
	"testing"
)

// An even sample of the hashes stands for the whole distribution, whose logarithm is normal.
func TestLognormalHasItsMoments(t *testing.T) {
	const samples = 1 << 20
	for _, cv := range []float64{0.01, 0.5, 2} {
		l := NewLognormal(cv)
		var mean, logMean, logSquares float64
		for i := range uint32(samples) {
			v := float64(l.At(i<<12 | 1<<11 | 1))
			mean, logMean, logSquares = mean+v/samples, logMean+math.Log(v)/samples, logSquares+math.Log(v)*math.Log(v)/samples
		}
		variance := math.Log1p(cv * cv)
		if math.Abs(mean-1) > 3e-4 || math.Abs(logMean+variance/2) > 1e-4 || math.Abs((logSquares-logMean*logMean)/variance-1) > 3e-4 {
			t.Errorf("cv %v: mean %v, and %v with squares %v for the logarithm", cv, mean, logMean, logSquares)
		}
		if largest, smallest := float64(l.At(1)), l.At(math.MaxUint32); largest > l.Max || smallest <= 0 {
			t.Errorf("cv %v: the extremes are %v and %v", cv, smallest, largest)
		}
	}
}

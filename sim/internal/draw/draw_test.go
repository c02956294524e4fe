package draw

import (
	"hash/crc32"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// The checksum pins every bit, on every architecture: stored tables depend on them.
func TestExpOnEveryMantissa(t *testing.T) {
	var checksum uint32
	var bytes []byte
	for h := uint32(1 << 30); h <= 1<<31; h += 1 << 7 {
		got, want := Exp(h), 31-math.Log2(float64(h))
		if got < 0 || math.Abs(float64(got)-want) > 2.5e-5 {
			t.Fatalf("Exp(%#x) = %v, want %v", h, got, want)
		}
		bits := math.Float32bits(got)
		if bytes = append(bytes, byte(bits), byte(bits>>8)); len(bytes) == 1<<16 {
			checksum, bytes = crc32.Update(checksum, crc32.IEEETable, bytes), bytes[:0]
		}
	}
	if checksum != 0x1dcd403 {
		t.Errorf("checksum %#x", checksum)
	}
	if largest := Exp(1); math.Abs(float64(largest)-31) > 1e-4 || largest > MaxExp {
		t.Errorf("Exp(1) = %v, want 31", largest)
	}
}

func TestSigmoidFollowsTheFormula(t *testing.T) {
	for _, c := range [][2]float64{{1e-5, 2e6}, {1e-7, 2e6}, {1e-3, 2e6}, {100, 2e6}, {1e-5, 10}} {
		a, b := c[0], c[1]
		curve := NewSigmoid(a, b)
		for latency := int64(0); latency < 2*curve.NilAge(); latency += curve.NilAge()/9973 + 1 {
			want := (1 + math.Exp(-a*b)) / (1 + math.Exp(a*(float64(latency)-b)))
			if got := float64(curve.At(latency)) / FullUtility; math.Abs(got-want) > 2e-6 {
				t.Fatalf("a=%v b=%v: utility at %d is %v, want %v", a, b, latency, got, want)
			}
		}
		if got := curve.At(curve.NilAge()); got != 0 {
			t.Errorf("a=%v b=%v: utility at the nil age is %d", a, b, got)
		}
	}
}

// Each pair that the simulator treats as independent must fill a square evenly, in every stream.
func TestPairsAreIndependent(t *testing.T) {
	const side, draws, streams = 16, 1 << 14, 300
	for name, pair := range map[string]func(s, other *Stream) (x, y uint32){
		"neighbours":    func(s, _ *Stream) (uint32, uint32) { return s.Next(), s.Next() },
		"two streams":   func(s, other *Stream) (uint32, uint32) { return s.Next(), other.Next() },
		"work and gap":  func(s, _ *Stream) (uint32, uint32) { h := s.Next(); return h, h * SecondFactor },
		"work and size": func(s, _ *Stream) (uint32, uint32) { h := s.Next(); return h, h * ThirdFactor },
	} {
		var scores []float64
		for rep := range uint64(streams) {
			s, other := NewStream(Key(1, rep, 0)), NewStream(Key(1, rep, 1))
			observed, expected := make([]float64, side*side), make([]float64, side*side)
			for range draws {
				x, y := pair(&s, &other)
				observed[x>>28*side+y>>28]++
			}
			for i := range expected {
				expected[i] = draws / (side * side)
			}
			scores = append(scores, distuv.UnitNormal.Quantile(distuv.ChiSquared{K: side*side - 1}.CDF(stat.ChiSquare(observed, expected))))
		}
		mean, deviation := stat.MeanStdDev(scores, nil)
		if !(math.Abs(mean) < 4/math.Sqrt(streams) && math.Abs(deviation-1) < 0.17) {
			t.Errorf("%s: χ² scores have mean %.3f and deviation %.3f, want 0 and 1", name, mean, deviation)
		}
	}
}

func TestABatchGivesTheBitsOfOneByOne(t *testing.T) {
	curve := NewSigmoid(1e-5, 2e6)
	for key := range uint64(200) {
		stream := NewStream(Key(key))
		var variates, distances Batch
		FillExp(stream, SecondFactor, &variates)
		var sum int64
		for i, got := range variates {
			hash := stream.Next()
			if want := Exp(hash * SecondFactor); got != want {
				t.Fatalf("stream %d, variate %d: got %v, want %v", key, i, got, want)
			}
			distances[i] = float32(curve.Distance(int64(hash >> 10)))
			sum += curve.AtDistance(distances[i])
		}
		if got := curve.SumAt(&distances); got != sum {
			t.Fatalf("stream %d: the utilities sum to %d, want %d", key, got, sum)
		}
	}
}

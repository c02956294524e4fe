package regret

import (
	"math"
	"math/rand/v2"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/spec"
)

// sampler gives points that cover a table's range evenly, and never the same point twice.
//
// It steps along each axis by an irrational share of its length, from a random start. Each point is then uniform, as a
// random one would be, but the points leave no large gaps.
type sampler struct {
	axes     []lut.Axis
	logScale []bool
	at, step []uint64 // shares of each axis, in units of 2⁻⁶⁴
	given    map[[lut.MaxAxes]float64]bool
	// population is the number of different points: infinite, unless every axis that varies takes whole numbers.
	population float64
}

func newSampler(s spec.Spec, axes []lut.Axis, seed uint64, stream int64) *sampler {
	// The roots of these numbers are no rational multiples of each other. The first gives the golden ratio.
	squares := [lut.MaxAxes]float64{1.25, 2, 3, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53}
	random := rand.New(rand.NewPCG(seed, uint64(stream)))
	sm := &sampler{axes: axes, given: map[[lut.MaxAxes]float64]bool{}, population: 1}
	for a, axis := range axes {
		start, _ := s.Axis(axis.Name)
		_, share := math.Modf(math.Sqrt(squares[a]) + 0.5)
		sm.logScale = append(sm.logScale, isLogSpaced(start.Values))
		sm.at, sm.step = append(sm.at, random.Uint64()), append(sm.step, uint64(share*(1<<53))<<11|1)
		if low, high := ends(axis); axis.Def().Integer() {
			sm.population *= high - low + 1
		} else if high > low {
			sm.population = math.Inf(1)
		}
	}
	return sm
}

func ends(axis lut.Axis) (low, high float64) { return axis.Values[0], axis.Values[len(axis.Values)-1] }

// exhausted reports whether every point of the range has been given.
func (s *sampler) exhausted() bool { return float64(len(s.given)) >= s.population }

// next returns up to count new points. Where few would be left, it returns all that are.
func (s *sampler) next(count int) (points [][]float64) {
	// Beyond this many draws for each point, an axis is so short that float32 has no other value on it.
	const patience = 1000
	if left := s.population - float64(len(s.given)); left <= float64(count) {
		return s.rest()
	}
	for draws := 0; len(points) < count && draws < patience*count; draws++ {
		if point := s.draw(); s.claim(point) {
			points = append(points, point)
		}
	}
	return points
}

func (s *sampler) claim(point []float64) (fresh bool) {
	var key [lut.MaxAxes]float64
	copy(key[:], point)
	fresh = !s.given[key]
	s.given[key] = true
	return fresh
}

func (s *sampler) draw() []float64 {
	point := make([]float64, len(s.axes))
	for a, axis := range s.axes {
		s.at[a] += s.step[a]
		u, integer := float64(s.at[a]>>11)/(1<<53), axis.Def().Integer()
		low, high := ends(axis)
		end := high
		if integer {
			end++
		}
		x := low + float64(u*(end-low))
		if s.logScale[a] {
			x = low * math.Pow(end/low, u)
		}
		if integer {
			x = math.Floor(x)
		}
		point[a] = min(max(float64(float32(x)), low), high) // float32 sheds a last bit that varies by CPU
	}
	return point
}

// rest returns the points of a finite range that have not been given.
func (s *sampler) rest() (points [][]float64) {
	whole := make([]lut.Axis, len(s.axes))
	for a, axis := range s.axes {
		for x, high := ends(axis); x <= high; x++ {
			whole[a].Values = append(whole[a].Values, x)
		}
	}
	for i := range int(s.population) {
		if point := lut.Coordinates(whole, i); s.claim(point) {
			points = append(points, point)
		}
	}
	return points
}

// isLogSpaced reports whether breakpoints span a decade or more and are nearer to even ratios than to even steps.
func isLogSpaced(values []float64) bool {
	last := len(values) - 1
	if last < 2 || values[0] <= 0 || values[last] < 10*values[0] {
		return false
	}
	var offLinear, offLog float64
	for i, v := range values {
		even := float64(i) / float64(last)
		offLinear += math.Abs((v-values[0])/(values[last]-values[0]) - even)
		offLog += math.Abs(math.Log(v/values[0])/math.Log(values[last]/values[0]) - even)
	}
	return offLog < offLinear
}

package draw

import "math"

// FullUtility is a utility of 1. Utilities are integers so that their sum does
// not depend on the order, or the batches, in which they are added.
const FullUtility = 1 << 22

// nilExponent is the a·(l - b) at which a utility rounds to 0.
const nilExponent = 17

// PowPoly approximates 2^(m-1) on [1, 2] within a relative 3e-6; the constant term comes last.
var PowPoly = [...]float32{0.0135202203, -0.00204770151, 0.166455865, 0.312154531, 0.509919822}

// Sigmoid is an event's utility as a function of its latency in ticks.
type Sigmoid struct {
	Middle int64   // the inflection
	Reach  int64   // the curve is flat farther than this from Middle
	Slope  float32 // from ticks to the bits of a float32's exponent
	Top    float32
}

// NewSigmoid returns (1 + e^(-ab)) / (1 + e^(a(l-b))), for a and b in ticks.
func NewSigmoid(a, b float64) Sigmoid {
	return Sigmoid{
		Middle: int64(math.Round(b)),
		Reach:  int64(math.Ceil(nilExponent / a)),
		Slope:  float32(min(a, nilExponent) * math.Log2E * (1 << 23)),
		Top:    float32((1 + math.Exp(-a*b)) * FullUtility),
	}
}

// NilAfter returns the time after the inflection from which a curve with roll-off a is 0.
func NilAfter(a float64) float64 { return nilExponent / a }

// NilAge is the latency from which At returns 0.
func (s Sigmoid) NilAge() int64 { return s.Middle + s.Reach }

// At returns the utility in units of 1/FullUtility, within 2e-6 of the exact curve.
func (s Sigmoid) At(latency int64) int64 { return s.AtDistance(float32(s.Distance(latency))) }

// Distance is how far a latency lies past the inflection, up to Reach either way.
func (s Sigmoid) Distance(latency int64) int64 { return min(max(latency-s.Middle, -s.Reach), s.Reach) }

// AtDistance is At for a Distance.
func (s Sigmoid) AtDistance(distance float32) int64 {
	m, octave := s.splitPower(distance)
	return s.ofPower(octave, powQuartic.at(m))
}

// splitPower writes e^(a·distance) as octave · 2^(m-1).
func (s Sigmoid) splitPower(distance float32) (m term, octave float32) {
	bits := uint32(int32(distance*s.Slope)) + OneBits
	return mantissa(bits), math.Float32frombits(bits & ExponentMask)
}

func (s Sigmoid) ofPower(octave float32, power term) int64 {
	// The product is exact, its first factor being a power of two, so fusing it changes nothing.
	utility := s.Top / (octave*float32(power) + 1)
	// Adding 2²³ rounds as the vector unit does, and leaves the integer in the mantissa.
	return int64(math.Float32bits(utility+1<<23) & MantissaMask)
}

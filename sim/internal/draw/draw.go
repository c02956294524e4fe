// Package draw defines the simulator's random streams and its utility curve, bit
// for bit. The vector kernel repeats these operations instruction by instruction,
// which is why they are float32 polynomials and not calls to package math.
//
// A stream is counter-based: its k-th value is a hash of seed, replication,
// stream number and k. Nothing is stored, and every candidate sees the same traffic.
package draw

import "math"

// Multipliers of the hash, from Chris Wellons' hash-prospector search.
const (
	Mix1 = 0x21f0aaad
	Mix2 = 0x735a2d97
)

// SecondFactor and ThirdFactor turn one hash into further uniform values. The
// tuples form a lattice of 2³¹ points, as a congruential generator's do.
const (
	SecondFactor = 0x915f77f5
	ThirdFactor  = SecondFactor * SecondFactor % (1 << 32)
)

// Fields of a float32.
const (
	MantissaMask = 0x007fffff
	ExponentMask = 0x7f800000
	OneBits      = 0x3f800000
)

// The mean of Exp's results, and a bound on them.
const (
	MeanExp = math.Log2E
	MaxExp  = 32
)

// LogPoly approximates -log2(m) on [1, 2] within 2.2e-5 and with no mean error.
// The constant term comes last, and is a multiple of 2⁻¹⁶ so that adding the exponent is exact.
var LogPoly = [...]float32{-0.0440039895, 0.410509944, -1.61468792, 3.52904391, -5.07784176, 183303.0 / 65536}

// LogBias is the exponent field of 2³¹.
const LogBias = 127 + 31

// Stream is an endless sequence of hashes.
type Stream struct {
	Counter uint32
	Step    uint32 // odd, and each stream's own, so that no two streams are shifts of each other
}

// Key mixes the words that identify a stream into 64 random bits (SplitMix64's finaliser, chained).
func Key(words ...uint64) uint64 {
	var z uint64
	for _, word := range words {
		z += word + 0x9e3779b97f4a7c15
		z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
		z = (z ^ z>>27) * 0x94d049bb133111eb
		z ^= z >> 31
	}
	return z
}

// NewStream returns the stream that a Key identifies.
func NewStream(key uint64) Stream { return Stream{uint32(key), uint32(key>>32) | 1} }

// Next returns the next hash. It is odd, so never zero.
func (s *Stream) Next() uint32 {
	x := s.Counter
	s.Counter += s.Step
	x = (x ^ x>>16) * Mix1
	return (x^x>>15)*Mix2 | 1
}

// Exp maps a hash to an exponential variate: it is -log2(|h| / 2³¹) for h read as signed.
func Exp(h uint32) float32 {
	m, constant := splitLog(h)
	return float32(fma(logQuartic.at(m), m, constant))
}

// splitLog returns a hash's mantissa, and the constant term of LogPoly less its exponent.
func splitLog(h uint32) (m, constant term) {
	bits := math.Float32bits(float32(int32(h)))
	return mantissa(bits), LogBias + term(LogPoly[5]) - term(bits&ExponentMask>>23)
}

func mantissa(bits uint32) term { return term(math.Float32frombits(bits&MantissaMask | OneBits)) }

// quartic is a polynomial whose constant term comes last.
type quartic [5]term

var logQuartic, powQuartic = newQuartic(LogPoly[:]), newQuartic(PowPoly[:])

func newQuartic(coefficients []float32) (q quartic) {
	for i := range q {
		q[i] = term(coefficients[i])
	}
	return q
}

func (q *quartic) at(m term) term {
	return fma(fma(fma(fma(q[0], m, q[1]), m, q[2]), m, q[3]), m, q[4])
}

//go:build !arm64

package draw

// term is a float32 in the form that fma takes, which spares most conversions.
type term = float64

// fma equals the hardware's fused multiply-add for this package's polynomials:
// their terms are so alike in size that the float64 sum is exact.
func fma(a, b, c term) term { return term(float32(a*b + c)) }

//go:build !arm64

package draw

// fma equals the hardware's fused multiply-add for this package's polynomials:
// their terms are so alike in size that the float64 sum is exact.
func fma(a, b, c float32) float32 { return float32(float64(a)*float64(b) + float64(c)) }

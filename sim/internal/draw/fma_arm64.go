package draw

// fma is one fused instruction on arm64. The package's test of all inputs would notice if it were not.
func fma(a, b, c float32) float32 { return a*b + c }

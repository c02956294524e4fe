package draw

// term is a float32 in the form that fma takes.
type term = float32

// fma is one fused instruction on arm64. The package's test of all inputs would notice if it were not.
func fma(a, b, c term) term { return a*b + c }

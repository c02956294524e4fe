// Package decimal rounds numbers so that they read well, and are the same on every CPU.
package decimal

import "math"

// Quantum returns the power of ten that divides a range into 10,000 to 100,000 steps.
func Quantum(span float64) float64 { return math.Pow10(int(math.Floor(math.Log10(span)+1e-9)) - 4) }

// Round rounds to a multiple of a power of ten, as that multiple is written in decimals.
func Round(v, quantum float64) float64 {
	if quantum >= 1 {
		return math.Round(v/quantum) * quantum
	}
	perUnit := math.Round(1 / quantum)
	return math.Round(v*perUnit) / perUnit
}

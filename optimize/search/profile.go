package search

import "slices"

// profile is what a search saw along one dimension: the loss of V, against the best, at each candidate.
type profile struct{ positions, losses []float64 }

func (l *line) profile() profile {
	var p profile
	values := l.values()
	best := slices.Max(values)
	for i, c := range l.candidates {
		p.positions, p.losses = append(p.positions, l.position(c)), append(p.losses, best-values[i])
	}
	return p
}

// loss interpolates linearly, which around a peak errs on the high side.
func (p profile) loss(x float64) float64 {
	i, _ := slices.BinarySearch(p.positions, x)
	switch {
	case len(p.positions) == 0:
		return 0
	case i == 0:
		return p.losses[0]
	case i == len(p.positions):
		return p.losses[i-1]
	}
	share := (x - p.positions[i-1]) / (p.positions[i] - p.positions[i-1])
	return p.losses[i-1] + float64(share*(p.losses[i]-p.losses[i-1]))
}

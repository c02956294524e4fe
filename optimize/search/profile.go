package search

import "slices"

// profile is what a search saw along one dimension: the loss of V, against the chosen setting, at each candidate.
type profile struct{ positions, losses []float64 }

// profileOf holds the candidates at l_t or l_e, in ascending order, against the chosen one.
func (o *objective) profileOf(d dimension, candidates []*candidate, chosen *candidate) (p profile) {
	for _, c := range candidates {
		if len(c.tallies) > 0 {
			loss, _ := o.simulator.Difference(chosen.tallies, c.tallies)
			p.positions, p.losses = append(p.positions, *d.field(&c.setting)), append(p.losses, max(loss, 0))
		}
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

package traffic

import (
	"math"
	"slices"

	"github.com/ltune/ltune/sim"
)

// Assign maps each of f.Streams to the one of groups, another plant's, that it
// is most like: by period and size for updates, by size for events. Among equals
// the group with the most room left is taken. A stream whose class no group sends goes to group 0.
func (f *Fit) Assign(groups []sim.Group) []int {
	const equal = 0.1
	namesakes := f.namesakes(groups)
	assigned := make([]int, len(f.Streams))
	filled := map[Class][]float64{Periodic: make([]float64, len(groups)), Sporadic: make([]float64, len(groups))}
	distances := make([]float64, len(groups))
	for i := range f.Streams {
		s := &f.Streams[i]
		if s.Class == Ignored {
			continue
		}
		fill := filled[s.Class]
		best, known := namesakes[s.Group]
		if !known {
			for g := range groups {
				distances[g] = distance(s, groups[g])
			}
			nearest := slices.Min(distances)
			best = slices.Index(distances, nearest)
			for g, d := range distances {
				if d < nearest+equal && fill[g] < fill[best] {
					best = g
				}
			}
		}
		assigned[i] = best
		if g := groups[best]; s.Class == Periodic {
			fill[best] += float64(s.Burst) / float64(g.Sensors)
		} else {
			fill[best] += s.Rate / (g.EDRate * float64(g.Sensors))
		}
	}
	return assigned
}

// Route returns, for an arrival, its group among groups, another plant's: its own group's namesake, or else as by Assign.
func (f *Fit) Route(groups []sim.Group) func(Arrival) int {
	byStream, namesakes := f.Assign(groups), f.namesakes(groups)
	return func(a Arrival) int {
		if g, known := namesakes[f.Plant.Groups[a.Group].Name]; known {
			return g
		}
		return byStream[a.Stream]
	}
}

// namesakes finds the fitted groups again in a plant that was fitted to this log, or to one like it.
func (f *Fit) namesakes(groups []sim.Group) map[string]int {
	found := map[string]int{}
	for _, own := range f.Plant.Groups {
		g := slices.IndexFunc(groups, func(g sim.Group) bool {
			return g.Name == own.Name && g.Period == own.Period && g.Sensors == own.Sensors &&
				(g.Period > 0 && apart(g.PUSize, own.PUSize) < 0.1 || g.Period == 0 && apart(g.EDSize, own.EDSize) < 0.1)
		})
		if g >= 0 {
			found[own.Name] = g
		}
	}
	return found
}

func distance(s *Stream, g sim.Group) float64 {
	const periodWeight = 4
	switch {
	case g.Foreign != sim.NotForeign && s.Foreign == Ours:
	case s.Class == Periodic && g.Period > 0:
		return periodWeight*apart(s.Period, g.Period) + apart(sizeOf(s), g.PUSize)
	case s.Class == Sporadic && g.EDRate > 0:
		return apart(sizeOf(s), g.EDSize)
	}
	return math.Inf(1)
}

func apart(a, b float64) float64 { return math.Abs(math.Log(a / b)) }

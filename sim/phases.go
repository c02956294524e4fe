package sim

// Random phases are drawn once for a replication. Unless service times vary, an unlucky draw can make a
// sensor miss in every period while all other draws miss nothing. No horizon shows that: only more draws do.

// unseenDraws is -ln(0.025): the most unlucky draws, at the upper end of a 95% interval, to expect where none was seen.
const unseenDraws = 3.689

// Service times with a smaller coefficient of variation could leave it to a rare draw of phases or jitter
// to decide a miss.
const leastVariation = 0.5

// serviceVaries reports whether a class's service times are known to vary by leastVariation or more.
func (p Plant) serviceVaries(class Class) bool {
	return len(p.samples(class)) == 0 && (p.Service == Exponential || p.Service == Lognormal && p.ServiceCV >= leastVariation)
}

// phaseRisk is the share of a group's updates that unlucky phases could miss, though one replication misses none.
// It falls with the number of replications.
func (p Plant) phaseRisk(g Group) float64 {
	if g.Phase != Random || g.rate(PU) == 0 || p.Recording != nil || p.serviceVaries(PU) {
		return 0
	}
	return unseenDraws / float64(g.Sensors)
}

// PhaseRisk is the upper end of a share of misses after one replication, as far as the chance of unlucky random
// phases sets it. A bound on misses needs PhaseRisk / bound replications, however long they are. It is 0 for most plants.
func (p Plant) PhaseRisk() (worst float64) {
	for _, g := range p.ScaledGroups() {
		worst = max(worst, p.phaseRisk(g))
	}
	return worst
}

// MissAsDrawn is Miss without allowing for PhaseRisk. It suits a survey of many points, each of which draws other phases.
func (s *Simulator) MissAsDrawn(tallies []Tally) Share {
	asDrawn := s.scorer
	asDrawn.phaseRisks = make([]float64, len(s.phaseRisks))
	worst, _ := asDrawn.misses(tallies)
	return worst
}

package engine

import (
	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/draw"
)

// Server holds the plant's time limits and the server's kind, in ticks.
type Server struct {
	arrivals.Clock
	arrivals.Layout
	Curves     []draw.Sigmoid // by class, in ascending order of inflection
	MostUrgent int64          // the inflection to which l_e applies
	MeanWork   []int64        // of an update, by group
	Drop       bool
	Piece      int64 // the work on an event after which the server may choose again; 0 if it can interrupt at any time
	Resume     int64

	TxQueue      int   // 0 and 1 are the same
	Scan         int64 // 0 if the scheduler acts at once
	Foreign      bool  // some group bypasses the scheduler
	ShowsForeign bool  // the observer is told of its packets too
}

// Queued reports whether the scheduler reaches the server only through a transmit queue.
func (s *Server) Queued() bool { return s.TxQueue > 1 || s.Scan > 0 || s.Foreign }

// lifetime is the age from which no packet is worth anything.
func (s *Server) lifetime() int64 {
	lifetime := s.Deadlines[len(s.Deadlines)-1]
	for _, curve := range s.Curves {
		lifetime = max(lifetime, curve.NilAge())
	}
	return lifetime
}

// interruptsFreely reports whether the server is the paper's: it turns from a packet at any time, at no cost.
func (s *Server) interruptsFreely() bool { return s.Piece == 0 && s.Resume == 0 }

// wait is the age at which an update of a tier is promoted: the same share of each deadline, rounded down.
func (s *Server) wait(r Rules, tier int) int64 {
	return arrivals.Portion(s.Deadlines[tier], min(r.LT, s.Deadlines[0]), s.Deadlines[0])
}

// patience is the age at which an event of a class is deferred: the same multiple of each inflection, rounded down.
func (s *Server) patience(r Rules, class int) int64 {
	inflection, urgent := max(s.Curves[class].Middle, 1), max(s.MostUrgent, 1)
	if !r.defers() || float64(r.LE)*float64(inflection)/float64(urgent) >= float64(arrivals.Longest) {
		return arrivals.Longest
	}
	return max(arrivals.Portion(r.LE, inflection, urgent), 1)
}

// nextScan is the first time from now on at which the scheduler acts.
func (s *Server) nextScan(now int64) int64 {
	if s.Scan == 0 {
		return now
	}
	return (now + s.Scan - 1) / s.Scan * s.Scan
}

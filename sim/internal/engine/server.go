package engine

import (
	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/draw"
)

// Server holds the plant's time limits and the server's kind, in ticks.
type Server struct {
	arrivals.Clock
	arrivals.Tiers
	Utility draw.Sigmoid
	Drop    bool
	Piece   int64 // the work on an event after which the server may choose again; 0 if it can interrupt at any time
	Resume  int64
}

// lifetime is the age from which no packet is worth anything.
func (s *Server) lifetime() int64 { return max(s.Deadlines[len(s.Deadlines)-1], s.Utility.NilAge()) }

// interruptsFreely reports whether the server is the paper's: it turns from a packet at any time, at no cost.
func (s *Server) interruptsFreely() bool { return s.Piece == 0 && s.Resume == 0 }

// wait is the age at which an update of a tier is promoted: the same share of each deadline, rounded down.
func (s *Server) wait(r Rules, tier int) int64 {
	return arrivals.Portion(s.Deadlines[tier], min(r.LT, s.Deadlines[0]), s.Deadlines[0])
}

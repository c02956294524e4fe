package sim

import (
	"github.com/ltune/ltune/sim/internal/arrivals"
	"github.com/ltune/ltune/sim/internal/engine"
	"github.com/ltune/ltune/sim/param"
)

// Setting is a policy with its tuned values, in ms.
type Setting struct {
	Policy Policy
	LT     float64 // used by every tuned policy
	LE     float64 // used by a policy that defers; may be param.Forever
}

// Validate checks the setting for use on a plant. The error matches param.ErrInvalid.
func (s Setting) Validate(p Plant) error { return s.validate(p.ShortestDeadline()) }

func (s Setting) validate(deadline float64) error {
	if s.Policy.row().policy == "" {
		return param.Invalidf("policy: unknown value %q; use one of %v", s.Policy, Policies())
	}
	if !s.Policy.Tuned() {
		return nil
	}
	if s.LT > deadline {
		given, most := param.LT.Contrast(s.LT, deadline)
		return param.Invalidf("%s: %s is above the deadline; use a value from 0 to %s", param.LT.Field(), given, most)
	}
	if err := param.LT.Check(s.LT); err != nil || !s.Policy.Defers() {
		return err
	}
	return param.LE.Check(s.LE)
}

// rules turns a valid setting into ticks.
func (s Setting) rules(c arrivals.Clock) engine.Rules {
	r := engine.Rules{Discipline: s.Policy.row().Discipline, LE: arrivals.Longest}
	if s.Policy.Tuned() {
		r.LT = c.Ticks(s.LT)
	}
	if s.Policy.Defers() {
		r.LE = max(c.Ticks(s.LE), 1)
	}
	return r
}

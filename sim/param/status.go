package param

import "slices"

// Status says how far an answer can be relied on. Tables store its number.
type Status uint8

const (
	// OK means that the server keeps up.
	OK Status = iota
	// Overloaded means an offered load above 1, or a queue that grows without bound.
	Overloaded
	// Infeasible means that no setting reaches MinFeasibleV. It outranks Overloaded.
	Infeasible
	// Unmet means that no setting is known to keep the bound on missed updates. It outranks Infeasible.
	Unmet
	// Unmeasured means that a class has traffic, but none of it was simulated, so that V
	// has no estimate. It outranks all others.
	Unmeasured
)

// MinFeasibleV is the utility below which a point is Infeasible.
const MinFeasibleV = 0.01

var statusNames = []string{"ok", "overloaded", "infeasible", "unmet", "unmeasured"}

// Statuses lists every status, in the order of their numbers.
func Statuses() []Status { return []Status{OK, Overloaded, Infeasible, Unmet, Unmeasured} }

func (s Status) String() string {
	if int(s) >= len(statusNames) {
		return "unknown"
	}
	return statusNames[s]
}

// MarshalText writes the status as its name.
func (s Status) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads a status from its name.
func (s *Status) UnmarshalText(text []byte) error {
	i := slices.Index(statusNames, string(text))
	if i < 0 {
		return Invalidf("unknown status %q; %s", text, Suggest(string(text), statusNames))
	}
	*s = Status(i)
	return nil
}

package export

import (
	"math"
	"slices"
	"strconv"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// MaxError is the most that an export's l_t may differ from lut's, as a share of the deadline.
const MaxError = 0.001

// An l_e of thousands of deadlines is beyond what a float holds to MaxError, and
// does not need it. There the limit is this share of the largest l_e.
const maxErrorOfLongLE = 1e-5

// Accuracy bounds the difference between an export's lookup and lut's, at any
// point, as a share of the deadline at that point (after clamping).
type Accuracy struct{ LT, LE float64 }

func (a Accuracy) String() string {
	percent := func(share float64) string { return strconv.FormatFloat(param.Tidy(100*share), 'f', -1, 64) + "%" }
	text := "at most " + percent(a.LT) + " of the deadline in l_t"
	if a.LE > 0 {
		text += ", " + percent(a.LE) + " in l_e"
	}
	return text
}

// valueError bounds the error, in ms, that storing and interpolating a node's value adds.
type valueError func(v, deadline float64) float64

// rounding says how far a number format can move things.
type rounding struct {
	lt, le valueError
	// shift bounds how far a point at or below breakpoint i of axis a moves against that breakpoint.
	shift func(a, i int) float64
	// remedy says what to do if the error is too large.
	remedy string
}

// accuracy bounds the error, and refuses a table for which it is beyond the limits.
func (s *settings) accuracy(r rounding) (Accuracy, error) {
	lt, cause := s.errorBound(s.lt, r.lt, r)
	if lt > MaxError {
		return Accuracy{}, tooCoarse("l_t", lt, cause, r)
	}
	if s.le == nil {
		return Accuracy{LT: lt}, nil
	}
	le, cause := s.errorBound(s.le, r.le, r)
	if le > max(MaxError, maxErrorOfLongLE*slices.Max(s.le)/s.deadlines[0]) {
		return Accuracy{}, tooCoarse("l_e", le, cause, r)
	}
	return Accuracy{LT: lt, LE: le}, nil
}

func tooCoarse(quantity string, bound float64, cause string, r rounding) error {
	return param.Invalidf("rounding %s could move %s by %.2g%% of the deadline, and the limit is %g%%; %s",
		cause, quantity, 100*bound, 100*MaxError, r.remedy)
}

// errorBound adds the worst error at a node to the worst that each axis can
// contribute, and names the largest term. Errors at nodes are interpolated just
// as the deadline is, so a share that holds at every node holds between them.
func (s *settings) errorBound(values []float64, atNode valueError, r rounding) (bound float64, cause string) {
	for node, v := range values {
		bound = max(bound, atNode(v, s.deadlineAt(node))/s.deadlineAt(node))
	}
	largest, cause := bound, "the settings"
	for a, axis := range s.axes {
		term := s.axisError(values, a, r)
		bound += term
		if term > largest {
			largest, cause = term, "the breakpoints of "+axis.Name
		}
	}
	return roundUp(bound), cause
}

// axisError is the steepest slope along axis a, times the shift there.
func (s *settings) axisError(values []float64, a int, r rounding) (worst float64) {
	breakpoints := s.axes[a].Values
	for near := range values {
		i := s.position(near, a)
		if i == len(breakpoints)-1 {
			continue
		}
		far := near + s.strides[a]
		slope := math.Abs(values[far]-values[near]) / (breakpoints[i+1] - breakpoints[i])
		worst = max(worst, slope*max(r.shift(a, i)/s.deadlineAt(near), r.shift(a, i+1)/s.deadlineAt(far)))
	}
	return worst
}

// roundUp keeps two significant digits, so that the bound as printed is still a bound.
func roundUp(v float64) float64 {
	v = max(v, 1e-9) // less is of no interest
	exponent := 0
	for v < math.Pow10(exponent+1) {
		exponent--
	}
	return param.Tidy(math.Ceil(v/math.Pow10(exponent)) * math.Pow10(exponent))
}

func tooClose(axis lut.Axis, i int, remedy string) error {
	return param.Invalidf("axis %s: breakpoints %s and %s would round to one number; %s",
		axis.Name, axis.Def().Format(axis.Values[i-1]), axis.Def().Format(axis.Values[i]), remedy)
}

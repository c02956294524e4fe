package advice

import (
	"fmt"
	"math"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// Sentences puts the recommendation in an engineer's words, a topic to each entry. The first says what to deploy.
func (r Recommendation) Sentences() []string {
	if r.Deploy.Kind == Nothing {
		return []string{
			"Do not deploy this table: none of its nodes has the status ok.",
			"Its warnings say why. Lighten the plant or loosen the bound; ltune capacity finds how much the plant can take.",
		}
	}
	sentences := []string{r.headline(), r.delivery()}
	if r.Deploy.Policy != sim.FCFS {
		sentences = append(sentences, r.against("First come, first served", r.Choice(sim.FCFS)))
	}
	if best := r.Choice(r.BestSimple); best.Policy != sim.FCFS && r.Deploy.Kind != Simple {
		which := "The best simple policy"
		if r.bound.Bounded() && best.KeepsBound {
			which += " that keeps the bound"
		}
		sentences = append(sentences, r.against(fmt.Sprintf("%s, %s (%s),", which, best.Policy, best.Policy.Summary()), best))
	}
	sentences = append(sentences, r.assurance())
	if headroom := r.Stress.DescribeHeadroom(); headroom != "" {
		where := ""
		if r.StressedAt != "" {
			where = " at " + r.StressedAt
		}
		sentences = append(sentences, fmt.Sprintf("Its headroom%s is %s.", where, headroom))
	}
	if r.PacedGain > 0 {
		sentences = append(sentences, fmt.Sprintf("The policy paced would add up to %.3f of V: build again with \"policy: paced\".", r.PacedGain))
	}
	if other := r.Nodes - r.OKNodes; other > 0 {
		sentences = append(sentences, fmt.Sprintf("All this leaves out the %d of %d nodes whose status is not ok.", other, r.Nodes))
	}
	return sentences
}

// Describe names a choice in a few words.
func (c Choice) Describe() string {
	switch c.Kind {
	case Table:
		return "the table, under " + string(c.Policy)
	case Constant:
		text := string(c.Policy) + " with l_t = " + param.LT.Readable(c.LT)
		if c.Policy.Defers() {
			text += " and l_e = " + param.LE.Readable(c.LE)
		}
		return text
	}
	return string(c.Policy)
}

func (r Recommendation) headline() string {
	switch d := r.Deploy; {
	case d.Kind == Simple:
		return fmt.Sprintf("Deploy the simple policy %s (%s). Tuning would add less than %g of V.",
			d.Policy, d.Policy.Summary(), r.tolerance)
	case d.Kind == Constant && r.Nodes == 1:
		return fmt.Sprintf("Deploy one constant: %s.", d.Describe())
	case d.Kind == Constant:
		return fmt.Sprintf("Deploy one constant: %s. The table would add less than %g of V.",
			d.Describe(), r.tolerance)
	}
	constant := r.Choices[constantChoice]
	if r.constantLoss <= r.tolerance {
		return fmt.Sprintf("Deploy %s. The best constant, %s, misses more updates.", r.Deploy.Describe(), constant.Describe())
	}
	return fmt.Sprintf("Deploy %s. The best constant, %s, loses up to %.3f of V.",
		r.Deploy.Describe(), constant.Describe(), r.constantLoss)
}

func (r Recommendation) delivery() string {
	d := r.Deploy
	if len(r.Samples) == 1 {
		return fmt.Sprintf("It gives V %.3f, where 1 means that every packet is in time, and %s of the events are late.",
			d.MeanV, lut.Percent(d.Late))
	}
	return fmt.Sprintf("At %d nodes across the range it gives V %.3f on average and %.3f at worst, where 1 means that every packet is in time.",
		len(r.Samples), d.MeanV, d.LeastV)
}

func (r Recommendation) against(name string, other Choice) string {
	upTo, v := "up to ", fmt.Sprintf("%.3f less V on average and up to %.3f less", other.MeanGain, other.MostGain)
	if len(r.Samples) == 1 {
		upTo, v = "", fmt.Sprintf("%.3f less V", other.MeanGain)
	}
	switch {
	case math.Abs(other.MeanGain) <= r.tolerance && other.MostGain <= r.tolerance:
		v = "about the same V"
	case other.MeanGain < 0:
		v = fmt.Sprintf("%.3f more V", -other.MeanGain)
	}
	text := name + " gives " + v
	switch {
	case other.Miss > 0:
		return text + ", and misses " + upTo + lut.Percent(other.Miss) + " of the updates."
	case !other.KeepsBound && !r.bound.Proved:
		return text + ", but could not be confirmed to keep the bound."
	case r.Proved && other.Policy != sim.PUPriority:
		return text + ", but cannot be proved to miss nothing."
	}
	return text + "."
}

func (r Recommendation) assurance() string {
	switch {
	case r.Proved:
		return "It is proved: no update can miss, whatever the events do, on a device that is as the spec says."
	case r.bound.MaxMiss > 0:
		return fmt.Sprintf("It is not proved: simulation shows that it keeps max_miss %s for the traffic in the spec.",
			lut.Percent(r.bound.MaxMiss))
	}
	return fmt.Sprintf("It is not proved, and the spec sets no max_miss: it misses up to %s of the updates.",
		lut.Percent(r.Deploy.Miss))
}

// Package view holds the JSON forms that the commands and the service share.
package view

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// Info describes a table, or without its NodeSummary a shard.
type Info struct {
	Name   string  `json:"name"`
	Policy string  `json:"policy"`
	Nodes  int     `json:"nodes"`
	Axes   []Axis  `json:"axes"`
	Fixed  Point   `json:"fixed"`
	Regret *Regret `json:"regret"`
	Audit  *Audit  `json:"audit,omitempty"`
	Seed   uint64  `json:"seed"`
	Model  int     `json:"model"`
	Digest string  `json:"digest,omitempty"`
	Shard  string  `json:"shard,omitempty"`
	*NodeSummary
}

// Axis is a lut.Axis with its unit.
type Axis struct {
	Name   string    `json:"name"`
	Unit   string    `json:"unit"`
	Values []float64 `json:"values"`
}

// Regret is a lut.Regret.
type Regret struct {
	Points     int     `json:"points"`
	Mean       float64 `json:"mean"`
	P99        float64 `json:"p99"`
	Max        float64 `json:"max"`
	NoiseFloor float64 `json:"noise_floor"`
	Bound      float64 `json:"bound,omitempty"`
}

// NewRegret returns nil for nil.
func NewRegret(r *lut.Regret) *Regret { return (*Regret)(r) }

// Audit is a lut.Audit.
type Audit struct {
	SingleLT   float64 `json:"single_lt"`
	SingleLE   float64 `json:"single_le,omitempty"`
	SingleMean float64 `json:"single_mean"`
	SingleP99  float64 `json:"single_p99"`
	SingleMax  float64 `json:"single_max"`
	Keepable   int     `json:"keepable,omitempty"`
	MissP99    float64 `json:"miss_p99,omitempty"`
	MissMax    float64 `json:"miss_max,omitempty"`
}

// NewAudit returns nil for nil.
func NewAudit(a *lut.Audit) *Audit { return (*Audit)(a) }

// NewInfo describes a whole table.
func NewInfo(table *lut.Table) Info {
	info := NewHeader(table.Meta(), table.Len())
	info.Digest, info.NodeSummary = table.Digest(), new(SummarizeNodes(table))
	return info
}

// NewHeader leaves out what only a whole table has.
func NewHeader(meta lut.Meta, nodes int) Info {
	j := Info{Name: meta.Name, Policy: meta.Policy, Nodes: nodes, Axes: []Axis{}, Fixed: meta.Fixed,
		Regret: NewRegret(meta.Regret), Audit: NewAudit(meta.Audit), Seed: meta.Seed, Model: meta.Model}
	for _, axis := range meta.Axes {
		j.Axes = append(j.Axes, Axis{axis.Name, axis.Def().Unit.String(), axis.Values})
	}
	return j
}

// extent is the lowest and the highest of some values.
type extent [2]float64

func (e *extent) include(v float64) { *e = extent{min(e[0], v), max(e[1], v)} }

// NodeSummary is what a whole table's nodes were tuned under, and what they range over.
type NodeSummary struct {
	MaxMiss     float64 `json:"max_miss,omitempty"` // 0 without a bound
	Proved      bool    `json:"proved"`             // built with max_miss 0
	ProvedNodes int     `json:"proved_nodes"`
	Streams     int     `json:"streams,omitempty"`
	Interrupts  bool    `json:"interrupts"`
	Recorded    bool    `json:"recorded"`
	Overloaded  int     `json:"overloaded"`
	Infeasible  int     `json:"infeasible"`
	Unmet       int     `json:"unmet"`
	Unmeasured  int     `json:"unmeasured"`
	LT          extent  `json:"lt_range"`
	LE          extent  `json:"le_range,omitzero"`
	V           extent  `json:"v_range"`
	Miss        extent  `json:"miss_range"` // like V, over the measured nodes; 0 to 0 if there are none
	Load        extent  `json:"load_range"`
	MaxStderr   float64 `json:"v_stderr_max"`
	MaxDeferred float64 `json:"deferred_max,omitempty"`
}

// SummarizeNodes visits every node.
func SummarizeNodes(table *lut.Table) NodeSummary {
	none := extent{math.Inf(1), math.Inf(-1)}
	s := NodeSummary{MaxMiss: table.MaxMiss(), Interrupts: table.Interrupts(), Recorded: table.Recorded(),
		Proved: table.Proved(), Streams: len(table.Streams()),
		LT: none, LE: none, V: none, Miss: none, Load: none}
	for i := range table.Len() {
		n := table.Node(i)
		s.LT.include(n.LT)
		s.LE.include(n.LE)
		if n.Status != param.Unmeasured {
			s.V.include(n.V)
			s.Miss.include(n.Miss)
		}
		if s.Load.include(n.Load); n.Proved {
			s.ProvedNodes++
		}
		s.MaxStderr, s.MaxDeferred = max(s.MaxStderr, n.VStderr), max(s.MaxDeferred, n.Deferred)
		switch n.Status {
		case param.Overloaded:
			s.Overloaded++
		case param.Infeasible:
			s.Infeasible++
		case param.Unmet:
			s.Unmet++
		case param.Unmeasured:
			s.Unmeasured++
		}
	}
	if s.V == none {
		s.V, s.Miss = extent{}, extent{}
	}
	return s
}

// Point is a plant's parameters as one object, in their order.
type Point []param.Value

func (p Point) MarshalJSON() ([]byte, error) {
	object := bytes.NewBufferString("{")
	for i, v := range p {
		def, err := param.Find(v.Name)
		if err != nil {
			return nil, err
		}
		value, err := json.Marshal(v.Value)
		if err != nil {
			return nil, err
		}
		if def.Switch() {
			value = []byte(def.Format(v.Value))
		} else if def.IsWord(v.Value) && def.ZeroWord == "" {
			value = fmt.Appendf(nil, "%q", def.Format(v.Value))
		}
		if i > 0 {
			object.WriteByte(',')
		}
		fmt.Fprintf(object, "%q:%s", v.Name, value)
	}
	return append(object.Bytes(), '}'), nil
}

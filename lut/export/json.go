package export

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

const jsonFormat = "ltune-table"

type jsonHeader struct {
	Format     string       `json:"format"`
	Version    int          `json:"version"`
	Name       string       `json:"name"`
	Digest     string       `json:"digest"`
	Policy     string       `json:"policy"`
	Interrupts bool         `json:"interruption_assumed"` // this and the next three follow from fixed and spec, and are not read back
	MaxMiss    *float64     `json:"max_miss,omitempty"`
	Assumes    []string     `json:"proof_assumes,omitempty"`
	Streams    []jsonStream `json:"streams,omitempty"`
	TimeUnit   string       `json:"time_unit"`
	Axes       []jsonAxis   `json:"axes"`
	Fixed      []jsonFixed  `json:"fixed"`
	Regret     *jsonRegret  `json:"regret"`
	Audit      *jsonAudit   `json:"audit,omitempty"`
	Seed       uint64       `json:"seed"`
	Model      int          `json:"model"`
	Spec       string       `json:"spec"`
}

type jsonAxis struct {
	Name   string    `json:"name"`
	Unit   string    `json:"unit"`
	Min    float64   `json:"min"`
	Max    float64   `json:"max"`
	Values []float64 `json:"values"`
}

type jsonFixed struct {
	Name     string  `json:"name"`
	Unit     string  `json:"unit"`
	Value    float64 `json:"value"`
	Text     string  `json:"text"`
	StatedAs string  `json:"stated_as,omitempty"` // the name in the table, if that differs
}

type jsonStream struct {
	Name   string `json:"name"`
	Key    uint32 `json:"key"`
	Group  string `json:"group"`
	Events bool   `json:"events"`
	Sensor int    `json:"sensor"`
	Frames int    `json:"frames"`
}

type jsonRegret struct {
	Points     int     `json:"points"`
	Mean       float64 `json:"mean"`
	P99        float64 `json:"p99"`
	Max        float64 `json:"max"`
	NoiseFloor float64 `json:"noise_floor"`
	Bound      float64 `json:"bound"`
}

type jsonAudit struct {
	SingleLT   float64 `json:"single_lt"`
	SingleLE   float64 `json:"single_le,omitempty"`
	SingleMean float64 `json:"single_mean"`
	SingleP99  float64 `json:"single_p99"`
	SingleMax  float64 `json:"single_max"`
	Keepable   int     `json:"keepable,omitempty"`
	MissP99    float64 `json:"miss_p99,omitempty"`
	MissMax    float64 `json:"miss_max,omitempty"`
}

type jsonNode struct {
	Point []float64 `json:"point"`
	jsonResult
}

type jsonResult struct {
	LT       float64      `json:"lt"`
	LE       float64      `json:"le,omitempty"`
	V        float64      `json:"v"`
	VStderr  float64      `json:"v_stderr"`
	UPU      float64      `json:"u_pu"`
	UED      float64      `json:"u_ed"`
	Load     float64      `json:"load"`
	Deferred float64      `json:"deferred"`
	Status   param.Status `json:"status"`
	Miss     float64      `json:"miss"`
	Late     *float64     `json:"late,omitempty"`
	Proved   bool         `json:"proved,omitempty"`
}

func jsonResultOf(n lut.Node) jsonResult {
	result := jsonResult{LT: n.LT, LE: n.LE, V: n.V, VStderr: n.VStderr, UPU: n.UPU, UED: n.UED, Load: n.Load, Deferred: n.Deferred, Status: n.Status, Miss: n.Miss}
	result.Proved = n.Proved
	if n.Late != lut.Unknown {
		result.Late = &n.Late
	}
	return result
}

func (r jsonResult) node() lut.Node {
	n := lut.Node{LT: r.LT, LE: r.LE, V: r.V, VStderr: r.VStderr, UPU: r.UPU, UED: r.UED, Load: r.Load, Deferred: r.Deferred, Status: r.Status}
	n.Proved = r.Proved
	if r.Late == nil {
		return n.WithoutShares()
	}
	n.Miss, n.Late = r.Miss, *r.Late
	return n
}

func jsonHeaderOf(t *lut.Table) jsonHeader {
	meta := t.Meta()
	header := jsonHeader{
		Format: jsonFormat, Version: t.Version(), Name: meta.Name, Digest: t.Digest(), Policy: meta.Policy,
		TimeUnit: param.Time.String(), Axes: []jsonAxis{}, Fixed: []jsonFixed{}, Regret: (*jsonRegret)(meta.Regret),
		Seed: meta.Seed, Model: meta.Model, Spec: meta.Spec, Audit: (*jsonAudit)(meta.Audit), Interrupts: t.Interrupts(),
	}
	if t.MaxMiss() > 0 || t.Proved() {
		header.MaxMiss = new(t.MaxMiss())
	}
	if t.Proved() {
		header.Assumes = lut.ProofAssumptions(t.Recorded())
	}
	for _, s := range t.Streams() {
		header.Streams = append(header.Streams, jsonStream{s.Name, s.Key, s.Group, s.Events, s.Sensor, max(s.Frames, 1)})
	}
	for _, axis := range meta.Axes {
		header.Axes = append(header.Axes, jsonAxis{axis.Name, axis.Def().Unit.String(), axis.Values[0], slices.Max(axis.Values), axis.Values})
	}
	for _, fixed := range meta.Fixed {
		def := defOf(fixed)
		entry := jsonFixed{Name: fixed.Name, Unit: def.Unit.String(), Value: fixed.Value, Text: def.Format(fixed.Value)}
		if name := inflectionName(t, meta, fixed); name != "" {
			entry.Name, entry.StatedAs = name, fixed.Name
		}
		header.Fixed = append(header.Fixed, entry)
	}
	return header
}

// writeJSON streams the nodes, one to a line.
func writeJSON(w io.Writer, t *lut.Table) error {
	header, err := json.MarshalIndent(jsonHeaderOf(t), "", "  ")
	if err != nil {
		return err
	}
	if _, err := fmt.Fprintf(w, "%s,\n  \"nodes\": [", bytes.TrimSuffix(header, []byte("\n}"))); err != nil {
		return err
	}
	separator := ""
	for i := range t.Len() {
		node, err := json.Marshal(jsonNode{t.Coordinates(i), jsonResultOf(t.Node(i))})
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(w, "%s\n    %s", separator, node); err != nil {
			return err
		}
		separator = ","
	}
	_, err = io.WriteString(w, "\n  ]\n}\n")
	return err
}

// ReadJSON reads a json export back, and checks that the table has the digest
// which the file states. Errors in the content match param.ErrInvalid.
func ReadJSON(r io.Reader) (*lut.Table, error) {
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	var file struct {
		jsonHeader
		Nodes []jsonResult `json:"nodes"`
	}
	err = json.Unmarshal(data, &file)
	switch {
	// A later version may well fail to decode, so this is said first.
	case file.Format == jsonFormat && (file.Version < 1 || file.Version > lut.NewestVersion):
		return nil, param.Invalidf("the json export has version %d, but this reader takes up to version %d; use the ltune that wrote it", file.Version, lut.NewestVersion)
	case err != nil:
		return nil, param.Invalidf("cannot read the json export%s: %w; copy or export it again", jsonPlace(data, err), err)
	case file.Format != jsonFormat:
		return nil, param.Invalidf("this is not a json export; export the table in the format json")
	}
	return file.table(file.Nodes)
}

func jsonPlace(data []byte, err error) string {
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return ""
	}
	return fmt.Sprintf(" at line %d", 1+bytes.Count(data[:syntax.Offset], []byte("\n")))
}

func (h jsonHeader) table(results []jsonResult) (*lut.Table, error) {
	meta := lut.Meta{Name: h.Name, Policy: h.Policy, Seed: h.Seed, Model: h.Model, Spec: h.Spec, Regret: (*lut.Regret)(h.Regret), Audit: (*lut.Audit)(h.Audit)}
	for _, axis := range h.Axes {
		meta.Axes = append(meta.Axes, lut.Axis{Name: axis.Name, Values: axis.Values})
	}
	for _, fixed := range h.Fixed {
		meta.Fixed = append(meta.Fixed, param.Value{Name: cmp.Or(fixed.StatedAs, fixed.Name), Value: fixed.Value})
	}
	nodes := make([]lut.Node, len(results))
	for i, result := range results {
		nodes[i] = result.node()
	}
	t, err := lut.New(meta, nodes)
	if err != nil {
		return nil, err
	}
	if t.Digest() != h.Digest {
		return nil, param.Invalidf("the json export was changed or damaged: its content does not have the digest %.64q; export it again", h.Digest)
	}
	return t, nil
}

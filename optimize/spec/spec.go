// Package spec reads, checks and writes the description of a table.
package spec

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
)

// Spec describes a table: a plant, the parameters that vary, and how to tune each node.
type Spec struct {
	Name string // empty stands for the base name of the table's file
	// Plant holds the fixed parameters. A parameter that is an axis has its middle breakpoint here, unless its group
	// gives a value. A scale has the value nearest to 1. No node depends on that.
	Plant   sim.Plant
	Axes    []lut.Axis     // the starting grid
	Options search.Options // how each node is tuned; Workers is not used
	// MaxRegret, if not 0, has Build add breakpoints until the 99th percentile of regret is below it.
	MaxRegret float64
	// MaxNodes is the most nodes that Build may use for that, and for Options.MaxMiss. 0 stands for 2,000,
	// or four times the starting grid if that is more.
	MaxNodes int
	// Streams tells a device which group and sensor each packet belongs to. No node depends on it.
	Streams []lut.Stream
	// Stated names the optional parameters of the plant that the text gives at their defaults. See States.
	Stated []string
	// AssumesInterruption says that the text does not state preempt, so that its user may not know. It is not stored.
	AssumesInterruption bool
	// Warning says what may have been misread in the spec's text. It is not stored.
	Warning string
	// Ignored names, in a sentence each, the keys that change nothing, and Notes says what was assumed in reading
	// a value such as 115200baud. They are not stored.
	Ignored, Notes []string
}

// Parse reads a spec in YAML or JSON. It never opens a file, so measured
// samples and a recording must be inline. Errors give the line, and match param.ErrInvalid.
func Parse(data []byte) (Spec, error) {
	return readSpec(bytes.NewReader(data), &decoder{source: "spec"})
}

// ParseWith is Parse for a spec that may name files of samples and a recording. Each comes from open, which
// gets the name as it is written. Nothing else is ever opened.
func ParseWith(data []byte, open func(name string) (fs.File, error)) (Spec, error) {
	return readSpec(bytes.NewReader(data), &decoder{source: "spec", open: func(name string) (fs.File, string, error) {
		file, err := open(name)
		return file, name, err
	}})
}

// opener opens a file that a spec names, and says what messages call it.
type opener func(name string) (file fs.File, path string, err error)

// beside finds files relative to a spec.
func beside(spec string) opener {
	return func(name string) (fs.File, string, error) {
		path := filepath.FromSlash(name)
		if !filepath.IsAbs(path) {
			path = filepath.Join(filepath.Dir(spec), path)
		}
		file, err := openInput(path)
		return file, path, err
	}
}

// Load reads a spec from a file, and the files of samples and the recording that it names,
// relative to it. A spec without a name gets the file's.
func Load(path string) (Spec, error) {
	file, err := openInput(path)
	if err != nil {
		return Spec{}, err
	}
	defer file.Close()
	spec, err := readSpec(file, &decoder{source: sourceName(path), open: beside(path)})
	if err == nil && spec.Name == "" {
		spec.Name = NameOfFile(path)
	}
	return spec, err
}

func readSpec(r io.Reader, d *decoder) (Spec, error) {
	text, guessed, err := textfile.ReadAllGuessing(r, string(d.source), maxJSONBytes)
	if err != nil {
		return Spec{}, err
	}
	if err := d.decode(text); err != nil {
		return Spec{}, blameEncoding(err, guessed)
	}
	if err := d.checkNameEncoding(guessed); err != nil {
		return Spec{}, err
	}
	if err := d.checkFixedEffects(); err != nil {
		return Spec{}, err
	}
	if err := d.spec.Validate(); err != nil {
		return Spec{}, d.locate(err)
	}
	d.spec.Ignored = d.ignoredKeys()
	return d.spec, nil
}

// Of recovers the spec that a table was built from. Its Axes are the starting
// grid, which the table's own may have outgrown.
func Of(table *lut.Table) (Spec, error) { return OfMeta(table.Meta()) }

// OfMeta is Of for a shard, or any table that is known by its description.
func OfMeta(meta lut.Meta) (Spec, error) {
	if meta.Spec == "" {
		return Spec{}, errNoSpec(meta)
	}
	d := decoder{source: "the table's spec", attached: meta.Recording}
	if err := d.decode([]byte(meta.Spec)); err != nil {
		return Spec{}, err
	}
	for i, g := range d.spec.Plant.Groups {
		if g.Period == 0 && !meta.DeadlineIsInflection() {
			d.spec.Plant.Groups[i].Deadline = 0 // the table was tuned without it
		}
	}
	d.spec.Name, d.spec.Stated = meta.Name, meta.Stated
	return d.spec, nil
}

// PlantAt returns the plant at a point, which holds a value for each axis in order.
func (s Spec) PlantAt(point []float64) (sim.Plant, error) {
	if len(point) != len(s.Axes) {
		return sim.Plant{}, param.Invalidf("a point has %d values, but the spec has %d axes; give one for each", len(point), len(s.Axes))
	}
	values := make([]param.Value, len(point))
	for a, axis := range s.Axes {
		values[a] = param.Value{Name: axis.Name, Value: point[a]}
	}
	return s.Plant.With(values...)
}

// WithDefaults spells out what zero values stand for, so that equal specs compare equal.
func (s Spec) WithDefaults() Spec {
	s.Options.Workers = 0
	s.Options, _ = s.Options.WithDefaults() // Validate reports the errors here
	s.MaxNodes = s.NodeBudget()
	return s
}

// Refines reports whether a build adds breakpoints: for MaxRegret, or so that a bound on misses holds between the nodes.
// Where no axis varies, nothing lies between the nodes.
func (s Spec) Refines() bool {
	return (s.MaxRegret != 0 || s.Options.Bounded()) &&
		slices.ContainsFunc(s.Axes, func(a lut.Axis) bool { return len(a.Values) > 1 })
}

// NodeBudget is MaxNodes, or what its zero value stands for.
func (s Spec) NodeBudget() int {
	if s.MaxNodes != 0 {
		return s.MaxNodes
	}
	count, _ := lut.CountNodes(s.Axes) // Validate reports the error
	return min(max(int(maxNodesDef.Default), 4*count), lut.MaxNodes)
}

// States reports whether the spec gives an optional parameter of the plant, such as tx_queue or preempt: as an axis,
// or as a value, even the default.
func (s Spec) States(name string) bool {
	_, varies := s.Axis(name)
	return varies || slices.Contains(s.Stated, name) ||
		slices.ContainsFunc(s.fixed(), func(v param.Value) bool { return v.Name == name })
}

// Axis returns the axis of a parameter, if it has one.
func (s Spec) Axis(name string) (lut.Axis, bool) {
	for _, axis := range s.Axes {
		if axis.Name == name {
			return axis, true
		}
	}
	return lut.Axis{}, false
}

func openInput(path string) (*os.File, error) {
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil, param.Invalidf("%s: %w; check the path", path, fs.ErrNotExist)
	} else if err == nil && info.IsDir() {
		return nil, param.Invalidf("%s is a folder; name a file", path)
	}
	return os.Open(path)
}

// NameOfFile is the name of a table whose spec gives none: that of the file, without its folder and extension.
func NameOfFile(path string) string {
	name := filepath.Base(path)
	if stem := strings.TrimSuffix(name, filepath.Ext(name)); stem != "" {
		return stem
	}
	return name
}

// LoadExtremes returns the plants at the lightest and the heaviest node of the grid.
// The load falls with a period and with the service rate, and with nothing else.
func (s Spec) LoadExtremes() (lightest, heaviest sim.Plant, err error) {
	low, high := make([]float64, len(s.Axes)), make([]float64, len(s.Axes))
	for a, axis := range s.Axes {
		low[a], high[a] = axis.Values[0], axis.Values[len(axis.Values)-1]
		if _, field := param.Split(axis.Name); field == param.Period.Name || field == param.ServiceRate.Name {
			low[a], high[a] = high[a], low[a]
		}
	}
	if lightest, err = s.PlantAt(low); err != nil {
		return lightest, heaviest, err
	}
	heaviest, err = s.PlantAt(high)
	return lightest, heaviest, err
}

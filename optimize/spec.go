package optimize

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
)

// Spec describes a table: a plant, the parameters that vary, and how to tune each node.
type Spec struct {
	Name string // empty stands for the base name of the table's file
	// Plant holds the fixed parameters. A parameter that is an axis has its middle
	// breakpoint here, unless its group gives a value; no node depends on that.
	Plant   sim.Plant
	Axes    []lut.Axis // the starting grid
	Options Options    // Workers is not used
	// MaxRegret, if not 0, has Build add breakpoints until the 99th percentile of regret is below it.
	MaxRegret float64
	// MaxNodes is the most nodes that Build may use for that. 0 stands for 2,000,
	// or four times the starting grid if that is more.
	MaxNodes int
	// Warning says what may have been misread in the spec's text. It is not stored.
	Warning string
}

// ParseSpec reads a spec in YAML or JSON. It never opens a file, so measured
// samples must be inline. Errors give the line, and match param.ErrInvalid.
func ParseSpec(data []byte) (Spec, error) {
	return readSpec(bytes.NewReader(data), &specDecoder{source: "spec"})
}

// LoadSpec reads a spec from a file, and the files of samples that it names,
// relative to it. A spec without a name gets the file's.
func LoadSpec(path string) (Spec, error) {
	file, err := openInput(path)
	if err != nil {
		return Spec{}, err
	}
	defer file.Close()
	spec, err := readSpec(file, &specDecoder{source: specSource(path), folder: filepath.Dir(path)})
	if err == nil && spec.Name == "" {
		spec.Name = baseName(path)
	}
	return spec, err
}

func readSpec(r io.Reader, d *specDecoder) (Spec, error) {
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
	return d.spec, nil
}

// SpecOf recovers the spec that a table was built from. Its Axes are the starting
// grid, which the table's own may have outgrown.
func SpecOf(table *lut.Table) (Spec, error) { return specOfMeta(table.Meta()) }

func specOfMeta(meta lut.Meta) (Spec, error) {
	if meta.Spec == "" {
		return Spec{}, param.Invalidf("table %q holds no spec; use one that ltune build wrote", meta.Name)
	}
	d := specDecoder{source: "the table's spec"}
	if err := d.decode([]byte(meta.Spec)); err != nil {
		return Spec{}, err
	}
	d.spec.Name = meta.Name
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

// withDefaults spells out what zero values stand for, so that equal specs compare equal.
func (s Spec) withDefaults() Spec {
	s.Options.Workers = 0
	s.Options, _ = s.Options.withDefaults() // Validate reports the errors here
	s.MaxNodes = s.NodeBudget()
	return s
}

// NodeBudget is MaxNodes, or what its zero value stands for.
func (s Spec) NodeBudget() int {
	if s.MaxNodes != 0 {
		return s.MaxNodes
	}
	count, _ := lut.CountNodes(s.Axes) // Validate reports the error
	return min(max(int(maxNodesDef.Default), 4*count), lut.MaxNodes)
}

func (s Spec) axis(name string) (lut.Axis, bool) {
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

// baseName is a file's name without its folder and extension.
func baseName(path string) string {
	name := filepath.Base(path)
	if stem := strings.TrimSuffix(name, filepath.Ext(name)); stem != "" {
		return stem
	}
	return name
}

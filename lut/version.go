package lut

import (
	"slices"

	"github.com/ltune/ltune/sim/param"
)

// NewestVersion is the highest version that a table can need.
const NewestVersion = 3

// Version returns the lowest version of the stored formats that can hold the table, from 1 to NewestVersion.
// Every format is written in that version. So an older reader opens the tables that it can run rightly, and
// refuses the others as newer.
func (t *Table) Version() int { return Version(t.meta, t.nodes) }

// Version is Table.Version for a part of a table.
func Version(meta Meta, nodes []Node) int {
	version := 1
	switch stated := readStated(meta.Spec); {
	case meta.Policy == Paced || stated.proved || len(stated.streams) > 0 || hasClasses(meta):
		return 3
	case stated.maxMiss != 0 || stated.recorded,
		slices.ContainsFunc(nodes, func(n Node) bool { return n.Status > param.Infeasible }):
		version = 2
	}
	for _, fixed := range meta.Fixed {
		version = max(version, parameterVersion(fixed.Name))
	}
	for _, axis := range meta.Axes {
		version = max(version, parameterVersion(axis.Name))
	}
	return version
}

// parameterVersion returns the version that brought a parameter.
func parameterVersion(name string) int {
	second := []param.Def{
		param.Preempt, param.Fragment, param.ResumeCost, param.EDBurst, param.EDBurstGap, param.GroupDeadline,
	}
	_, field := param.Split(name)
	switch {
	case !(Axis{Name: name}).Def().Optional:
		return 1
	case slices.Contains(param.Names(second), field):
		return 2
	}
	return 3
}

// Extended reports whether the table uses anything that the first release lacks: its Version is above 1.
func (t *Table) Extended() bool { return t.Version() > 1 }

// Extended is Table.Extended for a part of a table.
func Extended(meta Meta, nodes []Node) bool { return Version(meta, nodes) > 1 }

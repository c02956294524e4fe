// Package modbus answers lookups over Modbus TCP.
//
// A client writes its operating point to the registers from 0, and reads the answer from 100.
// The unit id picks the table. Each read looks the point up anew in one version of the table,
// so the registers of one read always belong together. Nothing else can be changed.
package modbus

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// The addresses of the registers, from 0. A float32 takes two.
const (
	pointAddress    = 0
	answerAddress   = 100
	statusAddress   = 108
	clampedAddress  = 109
	echoAddress     = 110
	checksumAddress = 200
)

// WordOrder says which half of a float32 is in the first of its two registers.
type WordOrder string

// The word orders. The zero value acts as HighFirst.
const (
	HighFirst WordOrder = "high-first"
	LowFirst  WordOrder = "low-first"
)

func (o WordOrder) appendFloats(words []uint16, values ...float32) []uint16 {
	for _, v := range values {
		bits := math.Float32bits(v)
		first, second := uint16(bits>>16), uint16(bits)
		if o == LowFirst {
			first, second = second, first
		}
		words = append(words, first, second)
	}
	return words
}

func (o WordOrder) float(first, second uint16) float32 {
	if o == LowFirst {
		first, second = second, first
	}
	return math.Float32frombits(uint32(first)<<16 | uint32(second))
}

// Table is one version of a table, as a unit serves it.
type Table struct {
	axes   []lut.Axis
	layout string // the axes' names in order, which give the written registers their meaning
	lookUp func(point []float64) lut.Answer
}

// NewTable describes a table by its axes and its lookup.
func NewTable(axes []lut.Axis, lookUp func(point []float64) lut.Answer) *Table {
	var names []string
	for _, axis := range axes {
		names = append(names, axis.Name)
	}
	return &Table{axes, strings.Join(names, ","), lookUp}
}

// Layout lists the axes' names in the order of their registers, with commas.
func (t *Table) Layout() string { return t.layout }

// checksum lets a PLC notice that the axes are no longer those that it was programmed for. It has
// 15 bits, so that it reads the same as a signed integer.
func (t *Table) checksum() uint16 {
	return uint16(crc32.ChecksumIEEE([]byte(t.layout)) & math.MaxInt16)
}

// provedAddress follows the echoed point, so that one read gives it with its answer.
func (t *Table) provedAddress() int { return echoAddress + 2*len(t.axes) }

func (t *Table) writable(s span) bool {
	return s.first%2 == 0 && s.count%2 == 0 && s.within(pointAddress, 2*len(t.axes))
}

func (t *Table) readable(s span) bool {
	return s.within(pointAddress, 2*len(t.axes)) || s.within(checksumAddress, 1) ||
		s.within(answerAddress, t.provedAddress()+1-answerAddress)
}

// answer returns the registers from answerAddress to provedAddress.
func (t *Table) answer(written []float32, order WordOrder) []uint16 {
	point := make([]float64, len(written))
	for a, v := range written {
		point[a] = widen(v, t.axes[a].Values)
	}
	answer := t.lookUp(point)
	lt, proved := float32(answer.LT), uint16(0)
	if answer.Proved {
		if proved = 1; float64(lt) > answer.LT { // the proof holds only up to the table's l_t
			lt = math.Nextafter32(lt, 0)
		}
	}
	words := order.appendFloats(nil, lt, float32(answer.LE), float32(answer.V), float32(answer.Miss))
	words = append(words, uint16(answer.Status), uint16(answer.Clamped))
	return append(order.appendFloats(words, written...), proved)
}

// widen returns the value that a client meant: the breakpoint that rounds to v, or else the shortest
// decimal that does. As a float32, 0.008 lies above 0.008, and would be clamped on an axis that ends there.
func widen(v float32, breakpoints []float64) float64 {
	i, found := slices.BinarySearchFunc(breakpoints, v, func(b float64, v float32) int { return cmp.Compare(float32(b), v) })
	if found {
		return breakpoints[i]
	}
	wide, _ := strconv.ParseFloat(strconv.FormatFloat(float64(v), 'e', -1, 32), 64) // reads back whatever was formatted
	return wide
}

// plausible is false for NaN, infinity and negative numbers, and for the tiny ones that
// come of an integer, or of a round number in the other word order.
func plausible(v float32) bool {
	const smallestNormal = 0x1p-126
	return v == 0 || v >= smallestNormal && v <= math.MaxFloat32
}

// Register is a line of a register map.
type Register struct {
	Address  int    `json:"address"` // from 0
	Type     string `json:"type"`    // float32, which takes two registers, or uint16
	Writable bool   `json:"writable"`
	Name     string `json:"name"`
	Unit     string `json:"unit"` // empty for a count or a share
	Help     string `json:"help"`
}

// Registers returns the table's register map, by address.
func (t *Table) Registers() []Register {
	const float, word = "float32", "uint16"
	var point, echo []Register
	var statuses, bits []string
	for a, axis := range t.axes {
		unit := axis.Def().Unit.String()
		point = append(point, Register{pointAddress + 2*a, float, true, axis.Name, unit, "the table covers " + axis.Range()})
		echo = append(echo, Register{echoAddress + 2*a, float, false, axis.Name, unit, "the value that this answer is for"})
		bits = append(bits, fmt.Sprintf("bit %d %s", a, axis.Name))
	}
	for _, status := range param.Statuses() {
		statuses = append(statuses, fmt.Sprintf("%d %s", status, status))
	}
	return slices.Concat(point, []Register{
		{answerAddress, float, false, "lt", "ms", "the age at which an update goes ahead of events"},
		{answerAddress + 2, float, false, "le", "ms", "the age at which an event is set aside; 0 unless the policy is defer"},
		{answerAddress + 4, float, false, "v", "", "the utility, from 0 to 1"},
		{answerAddress + 6, float, false, "miss", "", "the share of updates missed in the worst group"},
		{statusAddress, word, false, "status", "", strings.Join(statuses, ", ")},
		{clampedAddress, word, false, "clamped", "", "outside the table: " + cmp.Or(strings.Join(bits, ", "), "never")},
	}, echo, []Register{
		{t.provedAddress(), word, false, "proved", "", "1 if this answer provably misses no update, else 0"},
		{checksumAddress, word, false, "axes_checksum", "", fmt.Sprintf("%d as long as the table has these axes in this order", t.checksum())},
	})
}

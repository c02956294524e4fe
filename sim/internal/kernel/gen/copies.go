package main

import (
	"slices"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/reg"
)

// mergeCopies drops each copy between two registers that can be one, which avo does not. The stages
// can then treat values as immutable, and still get instructions that work in place.
func mergeCopies(fn *ir.Function) error {
	clashes, err := findClashes(fn)
	if err != nil {
		return err
	}
	fn.Nodes = slices.DeleteFunc(slices.Clone(fn.Nodes), func(node ir.Node) bool {
		from, to, isCopy := copyOf(node)
		if !isCopy || clashes[from][to] {
			return false
		}
		for other := range clashes[to] {
			clashes.add(from, other)
		}
		rename(fn, to, from)
		return true
	})
	return nil
}

// copyOf returns the two virtual registers of a copy.
func copyOf(node ir.Node) (from, to reg.ID, isCopy bool) {
	i, ok := node.(*ir.Instruction)
	if !ok || i.Opcode != "VMOVUPS" && i.Opcode != "KMOVW" {
		return 0, 0, false
	}
	a, _ := i.Operands[0].(reg.Virtual)
	b, _ := i.Operands[1].(reg.Virtual)
	if a == nil || b == nil || a.Kind() != b.Kind() {
		return 0, 0, false
	}
	return a.ID(), b.ID(), true
}

// clashes holds the pairs of registers that may differ while both are needed.
type clashes map[reg.ID]map[reg.ID]bool

func (c clashes) add(a, b reg.ID) {
	for _, pair := range [][2]reg.ID{{a, b}, {b, a}} {
		if c[pair[0]] == nil {
			c[pair[0]] = map[reg.ID]bool{}
		}
		c[pair[0]][pair[1]] = a != b
	}
}

func findClashes(fn *ir.Function) (clashes, error) {
	for _, analyse := range []pass.FunctionPass{pass.LabelTarget, pass.CFG, pass.Liveness} {
		if err := analyse(fn); err != nil {
			return nil, err
		}
	}
	found := clashes{}
	for _, i := range fn.Instructions() {
		from, _, isCopy := copyOf(i)
		for _, written := range i.OutputRegisters() {
			for live := range i.LiveOut {
				if !isCopy || live != from {
					found.add(written.ID(), live)
				}
			}
		}
		i.Pred, i.Succ = nil, nil // avo finds these again, and would add to them
	}
	return found, nil
}

func rename(fn *ir.Function, old, to reg.ID) {
	renamed := func(r reg.Register) reg.Register {
		if r == nil || r.ID() != old {
			return r
		}
		return reg.NewVirtual(to.Index(), to.Kind(), reg.Spec(r.Mask()))
	}
	for _, i := range fn.Instructions() {
		for _, operands := range [][]operand.Op{i.Operands, i.Inputs, i.Outputs} {
			for n, op := range operands {
				switch op := op.(type) {
				case reg.Register:
					operands[n] = renamed(op)
				case operand.Mem:
					op.Index = renamed(op.Index)
					operands[n] = op
				}
			}
		}
	}
}

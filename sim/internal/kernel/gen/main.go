// Command gen writes the kernel's assembly. It is a module of its own so that
// ltune does not depend on avo. Run it with go generate in the kernel's folder.
package main

import (
	"unsafe"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"

	"github.com/ltune/ltune/sim/internal/kernel"
)

func main() {
	build.ConstraintExpr("!purego")
	for _, s := range []isa{avx2, avx512} {
		generate("thresholdEven", variant{isa: s})
		generate("thresholdListed", variant{isa: s, listed: true})
		generate("deferEven", variant{isa: s, defers: true})
		generate("deferListed", variant{isa: s, defers: true, listed: true})
	}
	generateFill()
	generateScore()
	build.Generate()
}

func generate(name string, v variant) {
	build.TEXT(name+v.name, attr.NOSPLIT, "func(block, gaps, log *byte, steps int) int")
	v.block = build.Load(build.Param("block"), build.GP64())
	if v.listed {
		v.gaps = build.Load(build.Param("gaps"), build.GP64())
	}
	if v.defers {
		v.log = build.Load(build.Param("log"), build.GP64())
	}
	steps := build.Load(build.Param("steps"), build.GP64())
	taken := build.GP64()
	v.passedLimit = build.GP32()
	build.XORQ(taken, taken)
	build.XORL(v.passedLimit, v.passedLimit)
	whole := part{v, 0, kernel.Lanes / v.width}
	if v.masked() {
		v.wasPU = negative(whole.get("LastWasPU"))
	}

	build.Label("step")
	// Each stage takes as many registers at a time as fit.
	v.stage("advance the stream", 2, part.advanceStream)
	v.stage("draw the work", 4, part.drawWork)
	v.stage("draw the gap", 4, part.drawGap)
	v.stage("serve", 2, part.serve)
	v.stage("advance the head", 2, part.advanceHead)
	v.stage("score", 4, part.score)

	if v.defers {
		build.ADDQ(operand.U32(unsafe.Sizeof(kernel.Step{})), v.log)
	}
	build.INCQ(taken)
	build.TESTL(v.passedLimit, v.passedLimit)
	build.JNZ(operand.LabelRef("done"))
	build.CMPQ(taken, steps)
	build.JLT(operand.LabelRef("step"))

	build.Label("done")
	if v.masked() {
		whole.set("LastWasPU", v.minusOne(v.wasPU))
	}
	build.Store(taken, build.ReturnIndex(0))
	build.VZEROUPPER()
	build.RET()
}

func (v variant) stage(title string, registers int, emit func(part)) {
	build.Comment(title)
	registers = min(registers, kernel.Lanes/v.width)
	for first := 0; first < kernel.Lanes; first += registers * v.width {
		emit(part{v, first, registers})
	}
}

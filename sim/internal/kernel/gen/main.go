// Command gen writes the kernel's assembly. It is a module of its own so that
// ltune does not depend on avo. Run it with go generate in the kernel's folder.
package main

import (
	"fmt"
	"unsafe"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/ltune/ltune/sim/internal/kernel"
)

func main() {
	build.ConstraintExpr("!purego")
	for _, s := range []isa{avx2, avx512} {
		generate("drawn", function{isa: s, Variant: kernel.Variant{}})
		generate("drawnDefer", function{isa: s, Variant: kernel.Variant{Defers: true}})
		generate("drawnGeneral", function{isa: s, Variant: kernel.Variant{General: true}})
		generate("taped", function{isa: s, Variant: kernel.Variant{Taped: true}})
		generate("tapedDefer", function{isa: s, Variant: kernel.Variant{Taped: true, Defers: true}})
		generate("tapedGeneral", function{isa: s, Variant: kernel.Variant{Taped: true, General: true}})
		generate("tiered", function{isa: s, Variant: kernel.Variant{Taped: true, General: true, Tiered: true}})
		generate("tieredDefer", function{isa: s, Variant: kernel.Variant{Taped: true, Defers: true, General: true, Tiered: true}})
		generate("drawnPaced", function{isa: s, Variant: kernel.Variant{General: true, Paced: true}})
		generate("tapedPaced", function{isa: s, Variant: kernel.Variant{Taped: true, General: true, Paced: true}})
		generate("tieredPaced", function{isa: s, Variant: kernel.Variant{Taped: true, General: true, Tiered: true, Paced: true}})
		generate("drawnQueued", function{isa: s, Variant: kernel.Variant{General: true, Paced: true, Queued: true}})
		generate("tapedQueued", function{isa: s, Variant: kernel.Variant{Taped: true, General: true, Paced: true, Queued: true}})
		generate("tieredQueued", function{isa: s, Variant: kernel.Variant{Taped: true, General: true, Tiered: true, Paced: true, Queued: true}})
		generate("shared", function{isa: s, Variant: kernel.Variant{Taped: true, General: true, Tiered: true, Paced: true, Queued: true, Shared: true}})
	}
	generateFill()
	generateFillLognormal()
	generateScore()
	generateAddWork()
	build.Generate()
}

// function is one function of the kernel, while it is written.
type function struct {
	isa
	kernel.Variant
	lanes                  int // that the loop steps
	block, list, tape, log reg.Register
	wasPU                  mask
	passedLimit            reg.Register
	pinned                 map[operand.Mem]value
}

func generate(name string, f function) {
	build.TEXT(name+f.name, attr.NOSPLIT, "func(block, list, tape, log *byte, steps int) int")
	f.block = build.Load(build.Param("block"), build.GP64())
	f.tape = build.Load(build.Param("tape"), build.GP64())
	if !f.Taped || f.Paced {
		f.list = build.Load(build.Param("list"), build.GP64())
	}
	if f.Defers || f.Taped {
		f.log = build.Load(build.Param("log"), build.GP64())
	}
	steps := build.Load(build.Param("steps"), build.GP64())
	taken := build.GP64()
	f.passedLimit = build.GP32()
	build.XORQ(taken, taken)
	build.XORL(f.passedLimit, f.passedLimit)
	f.either("Narrow", func(narrow bool) {
		if f.lanes = kernel.Lanes; narrow {
			f.lanes = f.width
		}
		f.loop(steps, taken)
	})
	build.Store(taken, build.ReturnIndex(0))
	build.VZEROUPPER()
	build.RET()
}

// loop steps until that many are taken, or a lane passes a limit.
func (f function) loop(steps, taken reg.Register) {
	registers := f.lanes / f.width
	f.wasPU = mask{reg.K6, reg.K7}[:min(registers, 2)]
	f.pinned = map[operand.Mem]value{}
	unpin := func() {}
	whole := part{f, 0, registers}
	if f.masked() && !f.Shared {
		whole.setLastWasPU(f.signs(whole.get("LastWasPU")))
		unpin = whole.pin()
	}

	step, done := newLabel("step"), newLabel("done")
	build.Label(step)
	f.step()
	if f.log != nil {
		stride := build.GP64()
		build.MOVL(f.scalar("LogStride"), stride.As32())
		build.ADDQ(stride, f.log)
	}
	build.INCQ(taken)
	build.TESTL(f.passedLimit, f.passedLimit)
	build.JNZ(operand.LabelRef(done))
	build.CMPQ(taken, steps)
	build.JLT(operand.LabelRef(step))

	build.Label(done)
	unpin()
	if f.masked() && !f.Shared {
		whole.set("LastWasPU", f.minusOne(f.wasPU))
	}
	f.stage("name the lanes that passed a limit", 2, part.reportLimits)
}

// step gives each stage as many registers at a time as fit. The stages with long chains of
// dependent instructions start as early as they can, so that the CPU overlaps them with the rest.
func (f function) step() {
	if f.Shared {
		f.sharedStep()
		return
	}
	if !f.Taped {
		f.either("Fixed", func(fixed bool) {
			if fixed {
				f.stage("take the work", 4, part.fixedWork)
				return
			}
			f.either("Lognormal", func(lognormal bool) {
				if lognormal {
					f.stage("draw lognormal work", 2, func(p part) { p.scaleWork(p.drawLognormal()) })
				} else {
					f.stage("draw the work", 4, func(p part) { p.scaleWork(p.exp(p.field("Hash"))) })
				}
			})
		})
		f.either("Bursts", func(bursts bool) { f.stage("draw the gap", 4, func(p part) { p.drawGap(bursts) }) })
	}
	registers := 2
	if f.General && !f.masked() {
		registers = 1
	}
	if f.Queued {
		f.stage("hand over", registers, part.handOver)
	} else {
		f.stage("serve", registers, part.serve)
	}
	if f.Paced && f.Taped {
		f.either("Listed", func(listed bool) { f.stage("pass the turn", registers, func(p part) { p.passTurn(listed) }) })
	} else if f.Paced {
		f.stage("pass the turn", 2, func(p part) { p.passTurn(false) })
	}
	if !f.Taped {
		f.stage("advance the stream", 4, part.advanceStream)
	}
	f.stage("score", 4, part.score)
	if f.Taped {
		f.stage("read the tape", registers, part.readTape)
	} else {
		f.either("Listed", func(listed bool) { f.stage("advance the head", 2, func(p part) { p.advanceHead(listed) }) })
	}
}

func (f function) stage(title string, registers int, emit func(part)) {
	build.Comment(title)
	registers = min(registers, f.lanes/f.width)
	for first := 0; first < f.lanes; first += registers * f.width {
		emit(part{f, first, registers})
	}
}

func (f function) scalar(name string) operand.Mem { return fieldOf[kernel.Block](f.block, name) }

var labels int

func newLabel(stem string) string {
	labels++
	return fmt.Sprint(stem, labels)
}

// either emits both forms of a stage, and a branch on one of the constants, which the CPU always foresees.
func (f function) either(constant string, emit func(set bool)) {
	set, end := newLabel("set"), newLabel("end")
	build.CMPL(f.scalar(constant), operand.U8(0))
	build.JNE(operand.LabelRef(set))
	emit(false)
	build.JMP(operand.LabelRef(end))
	build.Label(set)
	emit(true)
	build.Label(end)
}

// tiers emits its body for each queue of updates from the given one on, as a loop.
func (p part) tiers(first int, body func(queue)) {
	if !p.Tiered {
		if first == 0 {
			body(p.updates())
		}
		return
	}
	p.eachQueue("Updates", "Tiers", first, body)
}

// classes emits its body for each queue of events, as a loop.
func (p part) classes(body func(queue)) { p.eachQueue("Events", "Classes", 0, body) }

// eachQueue needs a count above first.
func (p part) eachQueue(array, count string, first int, body func(queue)) {
	const size = int(unsafe.Sizeof(kernel.Queue{}))
	base, left, loop := build.GP64(), build.GP32(), newLabel("queue")
	build.LEAQ(p.scalar(array).Offset(first*size), base)
	build.MOVL(p.scalar(count), left)
	build.Label(loop)
	body(queue{p, operand.Mem{Base: base}})
	build.ADDQ(operand.U32(size), base)
	build.DECL(left)
	build.CMPL(left, operand.U8(first))
	build.JGT(operand.LabelRef(loop))
}

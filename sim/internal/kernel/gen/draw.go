package main

import (
	"math"
	"reflect"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/ltune/ltune/sim/internal/draw"
	"github.com/ltune/ltune/sim/internal/kernel"
)

// hash is draw.Stream.Next.
func (s isa) hash(x value) value {
	x = s.mul(s.xor(x, s.shiftRight(x, 16)), s.bits(draw.Mix1))
	x = s.mul(s.xor(x, s.shiftRight(x, 15)), s.bits(draw.Mix2))
	return s.or(x, s.bits(1))
}

func (s isa) mantissa(bits value) value {
	return s.andOr(bits, s.bits(draw.MantissaMask), s.bits(draw.OneBits))
}

func (s isa) horner(coefficients []float32, m value) value {
	p := s.broadcast(literal(math.Float32bits(coefficients[0])), len(m))
	for _, c := range coefficients[1:] {
		p = s.fma(p, m, s.number(c))
	}
	return p
}

// exp is draw.Exp.
func (s isa) exp(hash value) value {
	bits := s.float(hash)
	m := s.mantissa(bits)
	last := len(draw.LogPoly) - 1
	var constant value
	if s.masked() {
		const exponentBias = 127
		constant = s.binary(build.VSUBPS, s.number(draw.LogBias-exponentBias+draw.LogPoly[last]), s.unary(build.VGETEXPPS, bits))
	} else {
		exponent := s.float(s.and(bits, s.bits(draw.ExponentMask)))
		constant = s.fma(exponent, s.number(-1.0/(1<<23)), s.number(draw.LogBias+draw.LogPoly[last]))
	}
	return s.fma(s.horner(draw.LogPoly[:last], m), m, constant)
}

// utility is draw.Sigmoid.AtDistance. Top is loaded late, to spare a register.
func (s isa) utility(distance, slope value, top func() value) value {
	bits := s.add(s.truncate(s.times(distance, slope)), s.bits(draw.OneBits))
	power := s.horner(draw.PowPoly[:], s.mantissa(bits))
	denominator := s.fma(power, s.and(bits, s.bits(draw.ExponentMask)), s.number(1))
	return s.round(s.divide(top(), denominator))
}

// argument broadcasts a 32-bit parameter of the function.
func (s isa) argument(name string) value {
	component, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return s.broadcast(component.Addr, 1)
}

// generateScore emits scoreAVX2.
func generateScore() {
	const registers = 2
	s := avx2
	build.TEXT("scoreAVX2", attr.NOSPLIT, "func(sums *[16]uint32, distances *[256]float32, slope, top float32)")
	sums, in, left := build.Load(build.Param("sums"), build.GP64()), build.Load(build.Param("distances"), build.GP64()), build.GP64()
	build.MOVQ(operand.U32(kernel.FillSize/registers/s.width), left)
	total := s.consecutive(operand.Mem{Base: sums}, registers)

	build.Label("loop")
	distances := s.load(s.consecutive(operand.Mem{Base: in}, registers))
	s.store(total, s.add(s.utility(distances, s.argument("slope"), func() value { return s.argument("top") }), total))
	build.ADDQ(operand.U32(4*registers*s.width), in)
	build.DECQ(left)
	build.JNZ(operand.LabelRef("loop"))
	build.VZEROUPPER()
	build.RET()
}

// generateFill emits fillExpAVX2. A wider form would not pay: its callers are scalar.
func generateFill() {
	const registers = 4
	s := avx2
	ramp := build.GLOBL("ramp", attr.RODATA|attr.NOPTR)
	for i := range s.width {
		build.DATA(4*i, operand.U32(i))
	}
	build.TEXT("fillExpAVX2", attr.NOSPLIT, "func(out *[256]float32, counter, step, factor uint32)")
	out, left := build.Load(build.Param("out"), build.GP64()), build.GP64()
	build.MOVQ(operand.U32(kernel.FillSize/registers/s.width), left)
	counter := s.add(s.mul(s.argument("step"), value{ramp}), s.argument("counter"))
	stride := s.mul(s.argument("step"), s.bits(uint32(s.width)))

	build.Label("loop")
	counters := s.each(registers, func(_ int, r reg.VecVirtual) {
		build.VMOVUPS(counter[0], r)
		build.VPADDD(stride[0], counter[0], counter[0])
	})
	s.store(s.consecutive(operand.Mem{Base: out}, registers), s.exp(s.mul(s.hash(counters), s.argument("factor"))))
	build.ADDQ(operand.U32(4*registers*s.width), out)
	build.DECQ(left)
	build.JNZ(operand.LabelRef("loop"))
	build.VZEROUPPER()
	build.RET()
}

func (s isa) consecutive(first operand.Mem, registers int) value {
	v := make(value, registers)
	for i := range v {
		v[i] = first.Offset(4 * s.width * i)
	}
	return v
}

// fieldOf addresses a field of the T that base points to.
func fieldOf[T kernel.Block | kernel.Queue | kernel.Step](base reg.Register, name string) operand.Mem {
	t := reflect.TypeFor[T]()
	field, found := t.FieldByName(name)
	if !found {
		panic("no field " + name)
	}
	offset := uintptr(0)
	for depth := range field.Index {
		offset += t.FieldByIndex(field.Index[:depth+1]).Offset
	}
	return operand.Mem{Base: base, Disp: int(offset)}
}

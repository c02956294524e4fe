package main

import (
	"math"
	"reflect"
	"sync"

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

// lognormal is draw.Lognormal.At. It needs room in memory for an index in each lane.
func (s isa) lognormal(hash value, pieces reg.Register, room operand.Mem) value {
	bits := s.float(hash)
	tail := s.and(s.shiftRight(bits, 31-draw.TailShift), s.bits(1<<draw.TailShift))
	s.store(s.consecutive(room, len(hash)), s.or(s.and(s.shiftRight(bits, draw.PieceShift), s.bits(draw.PieceMask)), tail))
	intercept, slope := s.loadPairs(pieces, room, len(hash))
	return s.binary(build.VADDPS, intercept, s.times(slope, s.mantissa(bits)))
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
	build.TEXT("fillExpAVX2", attr.NOSPLIT, "func(out *[256]float32, counter, step, factor uint32)")
	avx2.fill(func(hash value, _ operand.Mem) value { return avx2.exp(avx2.mul(hash, avx2.argument("factor"))) })
}

// generateFillLognormal emits fillLognormalAVX2.
func generateFillLognormal() {
	build.TEXT("fillLognormalAVX2", attr.NOSPLIT, "func(out *[256]float32, pieces *byte, counter, step uint32)")
	pieces := build.Load(build.Param("pieces"), build.GP64())
	avx2.fill(func(hash value, out operand.Mem) value { return avx2.lognormal(hash, pieces, out) })
}

// ramp holds the number of each lane.
var ramp = sync.OnceValue(func() operand.Mem {
	data := build.GLOBL("ramp", attr.RODATA|attr.NOPTR)
	for i := range avx2.width {
		build.DATA(4*i, operand.U32(i))
	}
	return data
})

// fill is the body of a function that turns each hash of a stream into a variate.
func (s isa) fill(variate func(hash value, out operand.Mem) value) {
	const registers = 4
	out, left := build.Load(build.Param("out"), build.GP64()), build.GP64()
	build.MOVQ(operand.U32(kernel.FillSize/registers/s.width), left)
	counter := s.add(s.mul(s.argument("step"), value{ramp()}), s.argument("counter"))
	stride := s.mul(s.argument("step"), s.bits(uint32(s.width)))

	build.Label("loop")
	counters := s.each(registers, func(_ int, r reg.VecVirtual) {
		build.VMOVUPS(counter[0], r)
		build.VPADDD(stride[0], counter[0], counter[0])
	})
	s.store(s.consecutive(operand.Mem{Base: out}, registers), variate(s.hash(counters), operand.Mem{Base: out}))
	build.ADDQ(operand.U32(4*registers*s.width), out)
	build.DECQ(left)
	build.JNZ(operand.LabelRef("loop"))
	build.VZEROUPPER()
	build.RET()
}

// generateAddWork emits addWorkAVX2, which takes eight entries at a time and leaves the OR of them all in seen.
func generateAddWork() {
	s := avx2
	build.TEXT("addWorkAVX2", attr.NOSPLIT, "func(seen *[8]int32, out, fixed *int32, factors, variates *float32, count int)")
	argument := func(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }
	seen, out, fixed, factors, variates, count := argument("seen"), argument("out"), argument("fixed"), argument("factors"), argument("variates"), argument("count")
	i, most, all := build.GP64(), build.YMM(), build.YMM()
	build.XORQ(i, i)
	build.VMOVUPS(s.bits(math.Float32bits(kernel.MaxSpan))[0], most)
	build.VPXOR(all, all, all)

	build.Label("loop")
	work := build.YMM()
	build.VMOVUPS(operand.Mem{Base: variates, Index: i, Scale: 4}, work)
	build.VMULPS(operand.Mem{Base: factors, Index: i, Scale: 4}, work, work)
	build.VMINPS(most, work, work)
	build.VCVTTPS2DQ(work, work)
	upper := build.XMM()
	build.VEXTRACTI128(operand.U8(1), work, upper)
	for half, four := range []reg.Register{work.AsX(), upper} {
		entries := build.YMM()
		build.VPMOVZXDQ(four, entries)
		build.VPSLLQ(operand.U8(32), entries, entries)
		build.VPADDD(operand.Mem{Base: fixed, Index: i, Scale: 8, Disp: 32 * half}, entries, entries)
		build.VMOVUPS(entries, operand.Mem{Base: out, Index: i, Scale: 8, Disp: 32 * half})
		build.VPOR(entries, all, all)
	}
	build.ADDQ(operand.U32(s.width), i)
	build.CMPQ(i, count)
	build.JLT(operand.LabelRef("loop"))
	build.VMOVUPS(all, operand.Mem{Base: seen})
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

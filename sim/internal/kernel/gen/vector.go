package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
	"github.com/mmcloughlin/avo/x86"
)

// isa is an instruction set. It hides the one real difference between the two:
// AVX2 keeps a mask in a vector register, and AVX-512 in a mask register.
type isa struct {
	name  string
	width int // lanes in a register
}

var (
	avx2   = isa{"AVX2", 8}
	avx512 = isa{"AVX512", 16}
)

// A value spans several registers. Each operation is emitted for all of them in
// turn, so that the CPU always has independent work to hide latency with.
type (
	value []operand.Op
	mask  []operand.Op
)

// instruction takes its operands in the assembler's order, destination last.
type instruction func(...operand.Op)

func (s isa) masked() bool { return s == avx512 }

func (s isa) register() reg.VecVirtual {
	if s.masked() {
		return build.ZMM()
	}
	return build.YMM()
}

func (s isa) each(n int, emit func(i int, result reg.VecVirtual)) value {
	result := make(value, n)
	for i := range result {
		r := s.register()
		emit(i, r)
		result[i] = r
	}
	return result
}

// at lets a one-register constant stand in for a value of any length.
func (v value) at(i int) operand.Op { return v[i%len(v)] }

// binary is a op b; b may be in memory.
func (s isa) binary(op instruction, a, b value) value {
	return s.each(max(len(a), len(b)), func(i int, r reg.VecVirtual) { op(b.at(i), a.at(i), r) })
}

func (s isa) unary(op instruction, a value) value {
	return s.each(len(a), func(i int, r reg.VecVirtual) { op(a[i], r) })
}

func (s isa) add(a, b value) value    { return s.binary(build.VPADDD, a, b) }
func (s isa) sub(a, b value) value    { return s.binary(build.VPSUBD, a, b) }
func (s isa) mul(a, b value) value    { return s.binary(build.VPMULLD, a, b) }
func (s isa) min(a, b value) value    { return s.binary(build.VPMINSD, a, b) }
func (s isa) max(a, b value) value    { return s.binary(build.VPMAXSD, a, b) }
func (s isa) and(a, b value) value    { return s.binary(build.VANDPS, a, b) }
func (s isa) or(a, b value) value     { return s.binary(build.VORPS, a, b) }
func (s isa) xor(a, b value) value    { return s.binary(build.VXORPS, a, b) }
func (s isa) times(a, b value) value  { return s.binary(build.VMULPS, a, b) }
func (s isa) divide(a, b value) value { return s.binary(build.VDIVPS, a, b) }
func (s isa) float(a value) value     { return s.unary(build.VCVTDQ2PS, a) }
func (s isa) round(a value) value     { return s.unary(build.VCVTPS2DQ, a) }
func (s isa) truncate(a value) value  { return s.unary(build.VCVTTPS2DQ, a) }
func (s isa) load(a value) value      { return s.unary(build.VMOVUPS, a) }

func (s isa) shiftRight(a value, bits uint8) value {
	return s.binary(build.VPSRLD, a, value{operand.U8(bits)})
}

func (s isa) store(to, a value) {
	for i := range to {
		build.VMOVUPS(a[i], to[i])
	}
}

// fma overwrites a with a·b + c.
func (s isa) fma(a, b, c value) value {
	for i := range a {
		build.VFMADD213PS(c.at(i), b.at(i), a[i])
	}
	return a
}

// broadcast loads one 32-bit word into every lane of n registers.
func (s isa) broadcast(from operand.Mem, n int) value {
	return s.each(n, func(_ int, r reg.VecVirtual) { build.VBROADCASTSS(from, r) })
}

var literals = map[uint32]operand.Mem{}

func literal(bits uint32) operand.Mem {
	if _, declared := literals[bits]; !declared {
		literals[bits] = build.GLOBL(fmt.Sprintf("k%08x", bits), attr.RODATA|attr.NOPTR)
		build.DATA(0, operand.U32(bits))
	}
	return literals[bits]
}

func (s isa) bits(b uint32) value    { return s.broadcast(literal(b), 1) }
func (s isa) zero() value            { return s.each(1, func(_ int, r reg.VecVirtual) { build.VXORPS(r, r, r) }) }
func (s isa) number(f float32) value { return s.bits(math.Float32bits(f)) }

func eachMask(n int, emit func(i int, result reg.OpmaskVirtual)) mask {
	result := make(mask, n)
	for i := range result {
		k := build.K()
		emit(i, k)
		result[i] = k
	}
	return result
}

func (s isa) greater(a, b value) mask {
	if !s.masked() {
		return mask(s.binary(build.VPCMPGTD, a, b))
	}
	return eachMask(len(a), func(i int, k reg.OpmaskVirtual) { build.VPCMPGTD(b.at(i), a[i], k) })
}

// countGreater adds 1 to count in those lanes of m in which a > b.
func (s isa) countGreater(count value, m mask, a, b value) value {
	if !s.masked() {
		return s.count(count, s.both(s.greater(a, b), m))
	}
	return s.count(count, eachMask(len(m), func(i int, k reg.OpmaskVirtual) { build.VPCMPGTD(b.at(i), a[i], m[i], k) }))
}

// count adds 1 in the lanes of m.
func (s isa) count(counts value, m mask) value {
	if !s.masked() {
		return s.sub(counts, value(m))
	}
	return s.addIf(m, counts, s.bits(1))
}

// andOr is a&b | c.
func (s isa) andOr(a, b, c value) value {
	if !s.masked() {
		return s.or(s.and(a, b), c)
	}
	const truthTable = 0xf0&0xcc | 0xaa
	return s.each(len(a), func(i int, r reg.VecVirtual) {
		build.VMOVUPS(a[i], r)
		build.VPTERNLOGD(operand.U8(truthTable), c.at(i), b.at(i), r)
	})
}

// subIf is a - b in the lanes of m and a elsewhere.
func (s isa) subIf(m mask, a, b value) value {
	if !s.masked() {
		return s.sub(a, s.and(value(m), b))
	}
	return s.merge(build.VPSUBD, m, a, b)
}

func (s isa) merge(op instruction, m mask, a, b value) value {
	return s.each(len(m), func(i int, r reg.VecVirtual) {
		build.VMOVUPS(a[i], r)
		op(b.at(i), r, m[i], r)
	})
}

func (s isa) not(m mask) mask {
	if !s.masked() {
		return mask(s.xor(value(m), s.bits(math.MaxUint32)))
	}
	return eachMask(len(m), func(i int, k reg.OpmaskVirtual) { build.KNOTW(m[i], k) })
}

func (s isa) both(a, b mask) mask {
	if !s.masked() {
		return mask(s.and(value(a), value(b)))
	}
	return eachMask(len(a), func(i int, k reg.OpmaskVirtual) { build.KANDW(a[i], b[i], k) })
}

func (s isa) eitherOf(a, b mask) mask {
	if !s.masked() {
		return mask(s.or(value(a), value(b)))
	}
	return eachMask(len(a), func(i int, k reg.OpmaskVirtual) { build.KORW(a[i], b[i], k) })
}

func (s isa) equal(a, b value) mask {
	if !s.masked() {
		return mask(s.binary(build.VPCMPEQD, a, b))
	}
	return eachMask(len(a), func(i int, k reg.OpmaskVirtual) { build.VPCMPEQD(b.at(i), a[i], k) })
}

func (s isa) butNot(a, b mask) mask {
	if !s.masked() {
		return mask(s.binary(build.VANDNPS, value(b), value(a)))
	}
	return eachMask(len(a), func(i int, k reg.OpmaskVirtual) { build.KANDNW(a[i], b[i], k) })
}

// pick is yes in the lanes of m and no elsewhere; yes may be in memory.
func (s isa) pick(m mask, yes, no value) value {
	return s.each(len(m), func(i int, r reg.VecVirtual) {
		if s.masked() {
			blend(yes.at(i), no.at(i), m[i], r)
		} else {
			build.VBLENDVPS(m[i], yes.at(i), no.at(i), r)
		}
	})
}

// blend is VPBLENDMD. avo believes that it reads its destination, which would keep that register taken throughout the loop.
func blend(yes, no, m, result operand.Op) {
	instruction, err := x86.VPBLENDMD(yes, no, m, result)
	if err != nil {
		panic(err)
	}
	instruction.Inputs = []operand.Op{yes, no, m}
	build.Instruction(instruction)
}

// addIf is a + b in the lanes of m and a elsewhere; both may be in memory.
func (s isa) addIf(m mask, a, b value) value {
	if !s.masked() {
		return s.add(s.and(value(m), b), a)
	}
	return s.merge(build.VPADDD, m, a, b)
}

// addUnless is a in the lanes of m and a + b elsewhere; both may be in memory.
func (s isa) addUnless(m mask, a, b value) value {
	if !s.masked() {
		return s.add(s.binary(build.VANDNPS, value(m), b), a)
	}
	return s.addIf(s.not(m), a, b)
}

// minusOne is -1 in the lanes of a mask and 0 elsewhere.
func (s isa) minusOne(m mask) value {
	if !s.masked() {
		return value(m)
	}
	return s.each(len(m), func(i int, r reg.VecVirtual) { build.VPMOVM2D(m[i], r) })
}

// signs has the lanes in which a is negative. On AVX2 only each lane's top bit is right, so it is for storeBits and pick.
func (s isa) signs(a value) mask {
	if !s.masked() {
		return mask(a)
	}
	return eachMask(len(a), func(i int, k reg.OpmaskVirtual) { build.VPMOVD2M(a[i], k) })
}

// gather is table[index] in the lanes of m and 0 elsewhere.
func (s isa) gather(table reg.Register, index value, m mask) value {
	return s.each(len(m), func(i int, r reg.VecVirtual) {
		address := operand.Mem{Base: table, Index: index[i].(reg.Register), Scale: 4}
		build.VXORPS(r, r, r)
		// The instruction clears its mask, and faults if two of its registers are the same.
		if s.masked() {
			// Bochs, which tests this path on other CPUs, refuses an index in the upper 16 registers.
			build.VMOVUPS(index[i], reg.Z0)
			address.Index = reg.Z0
			k := build.K()
			build.KMOVW(m[i], k)
			build.VPGATHERDD(address, k, r)
		} else {
			spent := s.register()
			build.VMOVUPS(m[i], spent)
			build.VPGATHERDD(spent, address, r)
		}
	})
}

// storeBits writes a bit for each lane of m, starting at the bit of lane first.
func (s isa) storeBits(to operand.Mem, first int, m mask) {
	for i := range m {
		address := to.Offset((first + i*s.width) / 8)
		if s.masked() {
			build.KMOVW(m[i], address)
		} else {
			bits := build.GP32()
			build.VMOVMSKPS(m[i], bits)
			build.MOVB(bits.As8(), address)
		}
	}
}

// noteNegative makes flags non-zero if any lane of a is negative.
func (s isa) noteNegative(flags reg.Register, a value) {
	all := a[:1]
	for i := 1; i < len(a); i++ {
		all = s.or(all, a[i:i+1])
	}
	bits := build.GP32()
	if s.masked() {
		build.KMOVW(s.signs(all)[0], bits)
	} else {
		build.VMOVMSKPS(all[0], bits)
	}
	build.ORL(bits, flags)
}

// loadPairs loads each lane's two words of a table by themselves, which on most CPUs is faster than to gather them.
func (s isa) loadPairs(table reg.Register, indices operand.Mem, registers int) (even, odd value) {
	entry := func(lane int) operand.Mem {
		index := build.GP64()
		build.MOVL(indices.Offset(4*lane), index.As32())
		return operand.Mem{Base: table, Index: index, Scale: 8}
	}
	// pairs has, in each 128 bits, the entries of two neighbouring lanes, from first on and four lanes apart.
	pairs := func(first int) reg.VecVirtual {
		all := s.register()
		build.VXORPS(all, all, all) // tells avo that the register is new
		for quarter := range s.width / 4 {
			pair := all.AsX()
			if quarter > 0 {
				pair = build.XMM()
			}
			build.VMOVQ(entry(first+4*quarter), pair)
			build.VMOVHPS(entry(first+4*quarter+1), pair, pair)
			if quarter > 0 && s.masked() {
				build.VINSERTF32X4(operand.U8(quarter), pair, all, all)
			} else if quarter > 0 {
				build.VINSERTF128(operand.U8(quarter), pair, all, all)
			}
		}
		return all
	}
	const evenWords, oddWords = 0x88, 0xdd
	for i := range registers {
		low, high := pairs(i*s.width), pairs(i*s.width+2)
		even, odd = append(even, s.register()), append(odd, s.register())
		build.VSHUFPS(operand.U8(evenWords), high, low, even[i])
		build.VSHUFPS(operand.U8(oddWords), high, low, odd[i])
	}
	return even, odd
}

package draw

// BatchSize is the number of values in a Batch.
const BatchSize = 256

// Batch holds values that are worked on together. Even without vector instructions it is
// quicker to take each step for all of them, since no step then waits for the one before.
type Batch = [BatchSize]float32

// atAll sets each out[i] to at(m[i]).
func (q *quartic) atAll(out, m *[BatchSize]term) {
	for i := range out {
		out[i] = fma(fma(q[0], m[i], q[1]), m[i], q[2])
	}
	for i := range out {
		out[i] = fma(fma(out[i], m[i], q[3]), m[i], q[4])
	}
}

// FillExp sets out[i] to Exp of the stream's i-th hash times factor.
func FillExp(stream Stream, factor uint32, out *Batch) {
	var m, constants, sums [BatchSize]term
	for i := range out {
		m[i], constants[i] = splitLog(stream.Next() * factor)
	}
	logQuartic.atAll(&sums, &m)
	for i := range out {
		out[i] = float32(fma(sums[i], m[i], constants[i]))
	}
}

// SumAt is the sum of AtDistance.
func (s Sigmoid) SumAt(distances *Batch) (total int64) {
	var m, powers [BatchSize]term
	var octaves Batch
	for i := range distances {
		m[i], octaves[i] = s.splitPower(distances[i])
	}
	powQuartic.atAll(&powers, &m)
	for i := range powers {
		total += s.ofPower(octaves[i], powers[i])
	}
	return total
}

package lut

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
)

// Digest identifies the table's content: SHA-256, in hex, of everything but its name.
func (t *Table) Digest() string { return t.digest }

// Stored tables carry their digest, so this encoding must never change.
func (t *Table) computeDigest() string {
	var buf []byte
	integer := func(v uint64) { buf = binary.LittleEndian.AppendUint64(buf, v) }
	length := func(n int) { integer(uint64(n)) }
	text := func(s string) { length(len(s)); buf = append(buf, s...) }
	numbers := func(values ...float64) {
		for _, v := range values {
			integer(math.Float64bits(v))
		}
	}

	m := t.meta
	text(m.Policy)
	text(m.Spec)
	integer(m.Seed)
	length(m.Model)
	length(len(m.Axes))
	for _, axis := range m.Axes {
		text(axis.Name)
		length(len(axis.Values))
		numbers(axis.Values...)
	}
	length(len(m.Fixed))
	for _, fixed := range m.Fixed {
		text(fixed.Name)
		numbers(fixed.Value)
	}
	if r := m.Regret; r != nil {
		length(r.Points)
		numbers(r.Mean, r.P99, r.Max, r.NoiseFloor, r.Bound)
	}

	hash := sha256.New()
	hash.Write(buf)
	for _, n := range t.nodes {
		values := n.numbers()
		buf = append(buf[:0], byte(n.Status))
		numbers(values[:]...)
		hash.Write(buf)
	}
	return hex.EncodeToString(hash.Sum(nil))
}

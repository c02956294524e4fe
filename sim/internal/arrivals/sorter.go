package arrivals

import (
	"math/bits"
	"slices"
)

const (
	digitBits = 8
	radix     = 1 << digitBits
)

// sorter orders keys by their leading 16 bits, in two radix passes, and then mends the few ties.
type sorter struct{ keys, spare []uint64 }

// sort sorts the keys, which are all below limit.
func (s *sorter) sort(limit uint64) {
	keys := s.keys
	shift := uint(max(bits.Len64(limit)-2*digitBits, 0))
	s.spare, _ = extend(s.spare[:0], len(keys))
	var low, high [radix]uint32
	countDigits(keys, shift, &low, &high)
	scatter(s.spare, keys, shift, &low)
	scatter(keys, s.spare, shift+digitBits, &high)

	for i := firstDescent(keys, 1); i < len(keys); i = firstDescent(keys, i+1) {
		first, tie := i-1, keys[i]>>shift
		for first > 0 && keys[first-1]>>shift == tie {
			first--
		}
		for i+1 < len(keys) && keys[i+1]>>shift == tie {
			i++
		}
		slices.Sort(keys[first : i+1])
	}
}

// countDigits leaves in low and high the place at which each digit's keys start.
func countDigits(keys []uint64, shift uint, low, high *[radix]uint32) {
	for _, key := range keys {
		digits := key >> (shift % 64)
		low[uint8(digits)]++
		high[uint8(digits>>digitBits)]++
	}
	var lowSum, highSum uint32
	for digit := range radix {
		low[digit], lowSum = lowSum, lowSum+low[digit]
		high[digit], highSum = highSum, highSum+high[digit]
	}
}

// scatter takes four keys at a time, so that their loads need not wait for each other's stores.
func scatter(to, from []uint64, shift uint, next *[radix]uint32) {
	shift %= 64
	place := func(key uint64) uint32 {
		at := next[uint8(key>>shift)]
		next[uint8(key>>shift)] = at + 1
		return at
	}
	for ; len(from) >= 4; from = from[4:] {
		a, b, c, d := from[0], from[1], from[2], from[3]
		i, j, k, l := place(a), place(b), place(c), place(d)
		to[i], to[j], to[k], to[l] = a, b, c, d
	}
	for _, key := range from {
		to[place(key)] = key
	}
}

// firstDescent returns the first index from i on whose key is below the one before it, or at least len(keys).
func firstDescent(keys []uint64, i int) int {
	for i < len(keys) && keys[i-1] <= keys[i] {
		i++
	}
	return i
}

// sortTimes sorts times from 0 up to limit.
// With thousands of sensors, a comparison sort of their phases costs as much as the run.
func sortTimes(times []int64, limit int64) {
	if len(times) < radix/2 {
		slices.Sort(times)
		return
	}
	b := spareBatches.Get().(*batch)
	defer spareBatches.Put(b)
	b.sorter.keys = b.sorter.keys[:0]
	for _, time := range times {
		b.sorter.keys = append(b.sorter.keys, uint64(time))
	}
	b.sorter.sort(uint64(limit))
	for i, key := range b.sorter.keys {
		times[i] = int64(key)
	}
}

package sim

import "sync"

// census counts a reel's packets by group. Its readers, and the laps of a loop, ask
// for the same few parts of it, so each part is counted once between them.
type census struct {
	mutex sync.Mutex
	parts []censusPart
}

type censusPart struct {
	from, to int
	groups   []int32
}

// addTo counts packets[from:to], which are given by their groups, as updates.
func (c *census) addTo(groups []groupCounts, packets []uint16, from, to int) {
	if to-from <= 2*len(groups) {
		for _, group := range packets[from:to] {
			groups[group].updates++
		}
		return
	}
	for group, updates := range c.of(len(groups), packets, from, to) {
		groups[group].updates += int64(updates)
	}
}

func (c *census) of(groups int, packets []uint16, from, to int) []int32 {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, part := range c.parts {
		if part.from == from && part.to == to {
			return part.groups
		}
	}
	counted := make([]int32, groups)
	for _, group := range packets[from:to] {
		counted[group]++
	}
	c.parts = append(c.parts, censusPart{from, to, counted})
	return counted
}

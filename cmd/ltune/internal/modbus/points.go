package modbus

import (
	"container/list"
	"net/netip"
	"slices"
	"sync"

	"github.com/ltune/ltune/lut"
)

// maxPoints bounds the clients' state to about 4 MB.
const maxPoints = 16_384

// owner has no port, so that a point survives a reconnect.
type owner struct {
	address netip.Addr
	unit    uint8
}

// point is what a client has written to a unit.
type point struct {
	owner   owner
	layout  string // of the table that it was written for
	values  [lut.MaxAxes]float32
	written lut.AxisSet
}

// points keeps the maxPoints points that were used last. Its zero value is empty.
type points struct {
	mutex   sync.Mutex
	byOwner map[owner]*list.Element
	byUse   list.List // of *point, the latest first
}

// update stores the values, if any, of the axes from first on. What was written for other axes is dropped.
// It returns a value for each of the table's axes, or false if one has not been written.
func (s *points) update(o owner, t *Table, first int, values []float32) ([]float32, bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	p := s.use(o, t)
	if p == nil {
		if p = (&point{owner: o, layout: t.layout}); len(values) > 0 {
			s.add(p)
		}
	}
	for i, v := range values {
		p.values[first+i] = v
		p.written |= 1 << (first + i)
	}
	return slices.Clone(p.values[:len(t.axes)]), int(p.written) == 1<<len(t.axes)-1
}

func (s *points) add(p *point) {
	if len(s.byOwner) == maxPoints {
		s.remove(s.byUse.Back().Value.(*point).owner)
	} else if s.byOwner == nil {
		s.byOwner = map[owner]*list.Element{}
	}
	s.byOwner[p.owner] = s.byUse.PushFront(p)
}

func (s *points) forget(o owner) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.remove(o)
}

// use returns the owner's point if it was written for the axes that t has, and else removes it.
func (s *points) use(o owner, t *Table) *point {
	if element := s.byOwner[o]; element != nil && element.Value.(*point).layout == t.layout {
		s.byUse.MoveToFront(element)
		return element.Value.(*point)
	}
	s.remove(o)
	return nil
}

func (s *points) remove(o owner) {
	if element := s.byOwner[o]; element != nil {
		s.byUse.Remove(element)
		delete(s.byOwner, o)
	}
}

package sched_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim"
)

// parts takes the two estimators through what the tests of proofs and of streams try on the Go one.
func (s *session) parts(t *testing.T) {
	config := sched.Config{MaxSensors: 100}
	w := s.twin(t, provedTable(axis("sensors", 10, 40), axis("pu_size", 5, 15), axis("period", 25, 50)), config)
	for _, groups := range [][]sim.Group{flat(20, 0.0068, 10), flat(21, 0.0068, 10), flat(21, 0.1, 12), flat(41, 0.0068, 10), flat(5, 0, 16), flat(5, 0, 8)} {
		w.run(sec, groups)
	}
	w.run(14*sec, flat(2, 0, 8))
	w.missed = 1e6
	w.run(sec, flat(2, 0, 8))

	w = s.twin(t, withSpec(trial{}.firstTable(), `{"max_miss":0}`), config)
	w.run(2*sec, mixed())
	w.run(2*sec, mixed(value("fast.sensors", 17)))
	w.run(2*sec, mixed(value("fast.sensors", 25)))

	for _, table := range []*lut.Table{busTable(""), busTable(`"max_miss":0,`)} {
		w = s.twin(t, table, config)
		for _, copies := range []map[uint32]int{nil, {0x100: 2}, {0x100: 0}, {0x500: 3, 0x777: 1}, nil} {
			w.playFrames(busFrames(w.now, w.now+5*sec, copies), w.now+5*sec)
		}
	}
}

func (w *twin) playFrames(frames []canFrame, end time.Duration) {
	for _, f := range frames {
		var p sched.Packet
		var known bool
		w.step(f.at, func() { p, known = w.estimator.Classify(f.at, f.key, frameBits) })
		w.note(fmt.Sprint(bit(known), p.Class, p.Group, p.Sensor, p.Bits), "k %d %d %d", w.reading(f.at), f.key, frameBits)
		w.observe(arrival{f.at, p})
	}
	w.advance(end)
}

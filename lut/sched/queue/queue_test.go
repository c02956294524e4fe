package queue_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/lut/sched/queue"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

var (
	update = sched.Packet{Class: sched.PU, Bits: 10}
	event  = sched.Packet{Class: sched.ED, Bits: 200}
)

// plainTable has a deadline of 10 ms and an l_t of 4 ms. Its link sends 100 bits a millisecond.
func plainTable(change func(*sim.Plant, *sim.Setting)) *lut.Table {
	p, s := sim.DefaultPlant(), sim.Setting{Policy: sim.Threshold, LT: 4}
	if p.NoPreempt = true; change != nil {
		change(&p, &s)
	}
	return tableOf(p, s, `{"streams":{"meter":{"key":1},"alarm":{"key":2,"events":true}}}`)
}

// rig is a queue of names that notes what is dropped.
type rig struct {
	*queue.Queue[string]
	t     *testing.T
	mutex sync.Mutex
	drops []string
}

// inVirtualTime starts the test after the first estimate. It fails if a goroutine outlives Close.
func inVirtualTime(t *testing.T, table *lut.Table, capacity sched.Capacity, test func(t *testing.T, r *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t}
		r.Queue = must(queue.New(table, queue.Config[string]{Capacity: capacity, OnDrop: func(item string, reason error) {
			r.Report() // the queue must not hold its lock
			r.mutex.Lock()
			defer r.mutex.Unlock()
			r.drops = append(r.drops, dropOf(item, reason))
		}}))
		defer r.Close()
		time.Sleep(time.Second)
		test(t, r)
	})
}

func dropOf(item string, reason error) string { return fmt.Sprint(item, ": ", reason) }

func (r *rig) push(packet sched.Packet, items ...string) {
	for _, item := range items {
		must(0, r.Push(packet, item))
	}
}

func (r *rig) pop(want string) *queue.Ticket[string] {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(r.t.Context(), time.Nanosecond)
	defer cancel()
	ticket, err := r.Pop(ctx)
	if err != nil || ticket.Item != want {
		r.t.Fatalf("popped %+v, %v; want %q", ticket, err, want)
	}
	return ticket
}

func (r *rig) wantDrops(want ...string) {
	r.t.Helper()
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if !slices.Equal(r.drops, want) {
		r.t.Errorf("dropped %q, want %q", r.drops, want)
	}
}

func wantError(t *testing.T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("got the error %v, want %v", got, want)
	}
}

func TestTheChoiceIsMadeAtThePop(t *testing.T) {
	inVirtualTime(t, plainTable(nil), sched.Capacity{}, func(_ *testing.T, r *rig) {
		r.push(update, "update")
		r.push(event, "first", "second")
		r.pop("first").Done()
		time.Sleep(4 * ms)
		r.pop("update").Done()
		r.pop("second").Done()
	})
}

func TestAnUpdateExpiresOnTimeWhileNobodyPops(t *testing.T) {
	inVirtualTime(t, plainTable(nil), sched.Capacity{Updates: 1}, func(t *testing.T, r *rig) {
		r.push(update, "old")
		time.Sleep(10*ms - 1)
		wantError(t, r.Push(update, "refused"), queue.ErrFull)
		r.wantDrops()
		time.Sleep(time.Nanosecond)
		synctest.Wait()
		r.wantDrops(dropOf("old", queue.ErrExpired))
		report := r.Report()
		if got, want := report.Groups[0].Updates, (sched.Counts{Arrived: 2, Missed: 2, Refused: 1}); got != want {
			t.Errorf("counted %+v, want %+v", got, want)
		}
		if report.LongestIdle != 10*ms || report.Waiting != 0 {
			t.Errorf("idle for %v with %d waiting, want 10ms and 0", report.LongestIdle, report.Waiting)
		}
	})
}

func TestPopWaitsForRoomOnTheLink(t *testing.T) {
	table := plainTable(func(p *sim.Plant, _ *sim.Setting) { p.TxQueue = 2 })
	inVirtualTime(t, table, sched.Capacity{}, func(t *testing.T, r *rig) {
		r.push(event, "a", "b", "c")
		_, b := r.pop("a"), r.pop("b")
		ctx, cancel := context.WithTimeout(t.Context(), ms)
		defer cancel()
		_, err := r.Pop(ctx)
		wantError(t, err, context.DeadlineExceeded)

		start := time.Now()
		time.AfterFunc(2*ms, func() { b.Done() })
		if c := must(r.Pop(t.Context())); c.Item != "c" || time.Since(start) != 2*ms {
			t.Errorf("popped %q after %v, want c after 2ms", c.Item, time.Since(start))
		}
		if b.Done() || r.Report().InFlight != 2 {
			t.Error("a second Done counted")
		}
	})
}

func TestACancelledPopLeavesThePacketToAnother(t *testing.T) {
	inVirtualTime(t, plainTable(nil), sched.Capacity{}, func(t *testing.T, r *rig) {
		for range 50 {
			ctx, cancel := context.WithCancel(t.Context())
			var pops sync.WaitGroup
			pops.Go(func() {
				_, err := r.Pop(ctx)
				wantError(t, err, context.Canceled)
			})
			synctest.Wait()
			pops.Go(func() { must(r.Pop(t.Context())).Done() })
			synctest.Wait()
			cancel()
			r.push(event, "packet")
			start := time.Now()
			if pops.Wait(); time.Since(start) != 0 {
				t.Fatalf("the packet waited for %v", time.Since(start))
			}
		}
	})
}

func TestDoneAtDecidesWhatIsLate(t *testing.T) {
	inVirtualTime(t, plainTable(nil), sched.Capacity{}, func(t *testing.T, r *rig) {
		for _, c := range []struct {
			end, told time.Duration
			late      uint64
		}{{9 * ms, 11 * ms, 0}, {time.Hour, ms, 0}, {-time.Hour, 11 * ms, 0}, {10 * ms, 11 * ms, 1}} {
			r.push(update, "update")
			ticket, start := r.pop("update"), time.Now()
			time.Sleep(c.told)
			if !ticket.DoneAt(start.Add(c.end)) || r.Report().Groups[0].Updates.Late != c.late {
				t.Errorf("%+v: counted %+v", c, r.Report().Groups[0].Updates)
			}
		}
	})
}

func TestLongestIdleIsTheDelayInPopping(t *testing.T) {
	inVirtualTime(t, plainTable(nil), sched.Capacity{}, func(t *testing.T, r *rig) {
		r.push(event, "a", "b")
		time.Sleep(ms)
		a := r.pop("a")
		time.Sleep(20 * ms)
		a.DoneAt(time.Now().Add(-2 * ms))
		time.Sleep(ms)
		r.pop("b").Done()
		time.Sleep(time.Second)
		if got := r.Report().LongestIdle; got != 3*ms {
			t.Errorf("got %v, want 3ms", got)
		}
	})
}

func TestPushStreamFollowsTheTablesMap(t *testing.T) {
	inVirtualTime(t, plainTable(nil), sched.Capacity{}, func(t *testing.T, r *rig) {
		must(0, errors.Join(r.PushStream(1, 10, "meter"), r.PushStream(2, 200, "alarm")))
		wantError(t, r.PushStream(3, 10, "stranger"), queue.ErrUnknownStream)
		r.pop("alarm").Done()
		r.pop("meter").Done()
		report := r.Report()
		if report.Unknown != 1 || report.Groups[0].Updates.Served != 1 || report.Groups[0].Events.Served != 1 {
			t.Errorf("got %+v", report)
		}
	})
}

func TestSetTableAppliesToWaitingPackets(t *testing.T) {
	inVirtualTime(t, plainTable(nil), sched.Capacity{}, func(t *testing.T, r *rig) {
		r.push(event, "a", "b")
		r.push(update, "update")
		r.pop("a")
		wider := plainTable(func(p *sim.Plant, s *sim.Setting) { p.TxQueue, s.LT = 2, 0 })
		start := time.Now()
		time.AfterFunc(ms, func() { must(0, r.SetTable(wider)) })
		if ticket := must(r.Pop(t.Context())); ticket.Item != "update" || time.Since(start) != ms {
			t.Errorf("popped %q after %v, want the update after 1ms", ticket.Item, time.Since(start))
		}
		wantError(t, r.SetTable(plainTable(func(p *sim.Plant, _ *sim.Setting) { p.NoPreempt = false })), param.ErrInvalid)
		if report := r.Report(); report.Table != wider || report.Groups[0].Events.Arrived != 2 {
			t.Errorf("the table or the counters were lost: %+v", report)
		}
	})
}

func TestGiveMovesAlongAnAxis(t *testing.T) {
	meta := plainTable(nil).Meta()
	meta.Axes = []lut.Axis{{Name: "deadline", Values: []float64{10, 20}}}
	meta.Fixed = slices.DeleteFunc(meta.Fixed, func(v param.Value) bool { return v.Name == "deadline" })
	table := must(lut.New(meta, []lut.Node{{LT: 4, V: 1}, {LT: 14, V: 1}}))
	given := []param.Value{{Name: "deadline", Value: 10}}
	q := must(queue.New(table, queue.Config[int]{Estimator: sched.Config{Given: given}}))
	defer q.Close()
	must(0, q.Give(param.Value{Name: "deadline", Value: 15}))
	if got := q.Report().Setting.Deadline; got != 15*ms {
		t.Errorf("the deadline is %v, want 15ms", got)
	}
}

func TestAFullDeferredQueueGivesEventsBack(t *testing.T) {
	table := plainTable(func(_ *sim.Plant, s *sim.Setting) { s.Policy, s.LE = sim.Defer, 5 })
	inVirtualTime(t, table, sched.Capacity{Deferred: 1}, func(t *testing.T, r *rig) {
		r.push(event, "kept", "lost")
		time.Sleep(6 * ms)
		r.wantDrops(dropOf("lost", queue.ErrFull))
		if !r.pop("kept").Deferred {
			t.Error("the ticket does not say that the event was set aside")
		}
	})
}

func fragmented(p *sim.Plant, _ *sim.Setting) { p.Fragment, p.PacketCost, p.TxQueue = 80, 0.1, 2 }

func TestFragmentsLeaveTimeForThePacketCost(t *testing.T) {
	inVirtualTime(t, plainTable(fragmented), sched.Capacity{}, func(t *testing.T, r *rig) {
		wantError(t, r.Push(sched.Packet{Class: sched.ED}, "no size"), param.ErrInvalid)
		wantError(t, r.Push(sched.Packet{Bits: -1}, "bad size"), param.ErrInvalid)
		r.push(event, "event")
		var got []string
		for range 3 {
			ticket := r.pop("event")
			got = append(got, fmt.Sprint(ticket.Offset, ticket.Bits, ticket.Done()))
		}
		// The cost is as long as 10 bits, and so takes two bytes.
		if want := []string{"0 64 false", "64 80 false", "144 56 true"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}

func TestCloseGivesEveryItemBack(t *testing.T) {
	inVirtualTime(t, plainTable(fragmented), sched.Capacity{}, func(t *testing.T, r *rig) {
		r.push(update, "flying")
		flying := r.pop("flying")
		r.push(event, "cut", "a")
		piece := r.pop("cut")
		r.push(update, "b")
		go func() {
			_, err := r.Pop(t.Context())
			wantError(t, err, queue.ErrClosed)
		}()
		synctest.Wait()
		r.Close()
		waiting := []string{dropOf("a", queue.ErrClosed), dropOf("b", queue.ErrClosed)}
		r.wantDrops(waiting...)
		wantError(t, r.Push(event, "late"), queue.ErrClosed)
		wantError(t, r.PushStream(1, 10, "late"), queue.ErrClosed)
		if !flying.Done() || piece.Done() {
			t.Error("Done must give back the whole packet, and not the one that was cut short")
		}
		r.Close()
		r.wantDrops(append(waiting, dropOf("cut", queue.ErrClosed))...)
	})
}

func TestDrainSendsWhatItHasTimeFor(t *testing.T) {
	for _, c := range []struct {
		patience, took time.Duration
		err            error
		drops          []string
	}{
		{time.Second, 6 * ms, nil, nil},
		{3 * ms, 3 * ms, context.DeadlineExceeded, []string{dropOf("c", queue.ErrClosed)}},
	} {
		inVirtualTime(t, plainTable(nil), sched.Capacity{}, func(t *testing.T, r *rig) {
			r.push(event, "a", "b", "c")
			var sender sync.WaitGroup
			defer sender.Wait()
			sender.Go(func() {
				for ticket, err := r.Pop(t.Context()); err == nil; ticket, err = r.Pop(t.Context()) {
					time.Sleep(2 * ms)
					wantError(t, r.Push(event, "late"), queue.ErrClosed)
					ticket.Done()
				}
			})
			ctx, cancel := context.WithTimeout(t.Context(), c.patience)
			defer cancel()
			start := time.Now()
			if wantError(t, r.Drain(ctx), c.err); time.Since(start) != c.took {
				t.Errorf("took %v, want %v", time.Since(start), c.took)
			}
			r.wantDrops(c.drops...)
		})
	}
}

func TestUnsuitableTablesAreRefusedWithTheFix(t *testing.T) {
	for fix, table := range map[string]*lut.Table{
		"load one":          nil,
		"preempt: false":    plainTable(func(p *sim.Plant, _ *sim.Setting) { p.NoPreempt = false }),
		"fragment above 10": plainTable(func(p *sim.Plant, _ *sim.Setting) { p.Fragment, p.PacketCost = 80, 1 }),
	} {
		_, err := queue.New(table, queue.Config[int]{})
		if !errors.Is(err, param.ErrInvalid) || !strings.Contains(err.Error(), fix) {
			t.Errorf("got %v, want an error with %q", err, fix)
		}
	}
}

// Times are whole milliseconds, so many goroutines act at each instant.
func TestEachItemComesBackOnceAmongManyGoroutines(t *testing.T) {
	const pushers, poppers, pushes = 8, 4, 400
	tables := []*lut.Table{
		plainTable(func(p *sim.Plant, s *sim.Setting) { fragmented(p, s); s.Policy, s.LE = sim.Defer, 3 }),
		plainTable(func(p *sim.Plant, s *sim.Setting) { p.TxQueue, s.Policy = 3, sim.Paced }),
	}
	synctest.Test(t, func(t *testing.T) {
		var returns [pushers * pushes]int // not atomic, so that the race detector sees two owners of one item
		var sent, dropped, refused atomic.Int64
		back := func(item int, way *atomic.Int64) { returns[item]++; way.Add(1) }
		q := must(queue.New(tables[0], queue.Config[int]{
			Capacity: sched.Capacity{Updates: 32, Events: 16, Deferred: 4},
			OnDrop:   func(item int, _ error) { back(item, &dropped) },
		}))
		nap := func(most int) time.Duration { return time.Duration(rand.IntN(most+1)) * ms }
		var running sync.WaitGroup
		for pusher := range pushers {
			running.Go(func() {
				for i := range pushes {
					if item := pusher*pushes + i; q.PushStream(uint32(1+i%2), 200, item) != nil {
						back(item, &refused)
					}
					time.Sleep(nap(4))
				}
			})
		}
		for range poppers {
			running.Go(func() {
				for {
					ctx, cancel := context.WithTimeout(t.Context(), nap(2))
					ticket, err := q.Pop(ctx)
					if cancel(); errors.Is(err, queue.ErrClosed) {
						return
					} else if err != nil {
						continue
					}
					time.Sleep(nap(2))
					if returns[ticket.Item] > 0 {
						t.Errorf("item %d came back while it was in flight", ticket.Item)
					}
					if ticket.Done() {
						back(ticket.Item, &sent)
					}
				}
			})
		}
		for i := range 100 {
			time.Sleep(6 * ms)
			must(0, q.SetTable(tables[i%2]))
			if flying := q.Report().InFlight; flying > 3 {
				t.Errorf("%d packets are in flight", flying)
			}
		}
		running.Go(q.Close)
		running.Wait()
		q.Close()
		if i := slices.IndexFunc(returns[:], func(n int) bool { return n != 1 }); i >= 0 {
			t.Errorf("item %d came back %d times", i, returns[i])
		}
		counts := q.Report().Groups[0]
		served := int64(counts.Updates.Served + counts.Events.Served)
		if served != sent.Load() || min(served, dropped.Load(), refused.Load()) == 0 {
			t.Errorf("served %d, sent %d, dropped %d, refused %d", served, sent.Load(), dropped.Load(), refused.Load())
		}
	})
}

func BenchmarkPushPopDone(b *testing.B) {
	q := must(queue.New(plainTable(nil), queue.Config[int]{}))
	defer q.Close()
	b.ReportAllocs()
	for b.Loop() {
		must(0, q.PushStream(2, 200, 0))
		must(q.Pop(b.Context())).Done()
	}
}

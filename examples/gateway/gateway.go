package main

import (
	"context"
	"encoding/binary"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/lut/sched/queue"
	"github.com/ltune/ltune/sim/param"
)

const (
	keySize = 4 // bytes at the start of a datagram
	// room is the number of updates, and of events, that can wait. So many keep the link busy for a second.
	room      = 256
	drainTime = 3 * time.Second
)

// gateway forwards datagrams by a table.
type gateway struct {
	queue             *queue.Queue[[]byte]
	malformed, failed atomic.Uint64 // datagrams of a wrong size, and those that could not be written
}

func newGateway(table *lut.Table) (*gateway, error) {
	if err := checkStreams(table); err != nil {
		return nil, err
	}
	q, err := queue.New(table, queue.Config[[]byte]{Capacity: sched.Capacity{Updates: room, Events: room}})
	return &gateway{queue: q}, err
}

func (g *gateway) setTable(table *lut.Table) error {
	if err := checkStreams(table); err != nil {
		return err
	}
	return g.queue.SetTable(table)
}

func checkStreams(table *lut.Table) error {
	if len(table.Streams()) == 0 {
		return param.Invalidf(`table %q names no streams, so every datagram would be refused; add "streams" to its spec`,
			table.Name())
	}
	return nil
}

// forward runs until a read fails, as when in is closed. It sends what still waits, and returns the read's error.
func (g *gateway) forward(in io.Reader, out io.Writer) error {
	var sender sync.WaitGroup
	defer sender.Wait()
	sender.Go(func() { g.send(out) })
	err := g.receive(in)
	ctx, cancel := context.WithTimeout(context.Background(), drainTime)
	defer cancel()
	_ = g.queue.Drain(ctx) // what is left by then is stale
	return err
}

func (g *gateway) receive(in io.Reader) error {
	return readDatagrams(in, func(datagram []byte) {
		if len(datagram) < keySize || len(datagram) > maxDatagram { // a longer one would void the proof
			g.malformed.Add(1)
			return
		}
		_ = g.queue.PushStream(binary.BigEndian.Uint32(datagram), 8*len(datagram), datagram) // the queue counts refusals
	})
}

func (g *gateway) send(out io.Writer) {
	link := newLink()
	defer link.close()
	for {
		ticket, err := g.queue.Pop(context.Background())
		if err != nil {
			return
		}
		link.send(ticket.Bits/8, func() {
			if ticket.Offset+ticket.Bits == 8*len(ticket.Item) { // under a table with fragments, the last one
				if _, err := out.Write(ticket.Item); err != nil {
					g.failed.Add(1)
				}
			}
			ticket.Done()
		})
	}
}

// readDatagrams gives each datagram to take, which may keep it.
func readDatagrams(in io.Reader, take func(datagram []byte)) error {
	buffer := make([]byte, 1<<16) // some systems fail the read of a datagram that does not fit
	for {
		n, err := in.Read(buffer)
		if err != nil {
			return err
		}
		take(append([]byte(nil), buffer[:n]...))
	}
}

package queue_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched/queue"
	"github.com/ltune/ltune/optimize"
)

// forward sends frames over a link whose Write returns once a frame has left. A frame starts with its stream's key.
func forward(ctx context.Context, table *lut.Table, frames <-chan []byte, link io.Writer) error {
	q, err := queue.New(table, queue.Config[[]byte]{})
	if err != nil {
		return err
	}
	go func() {
		for ticket, err := q.Pop(ctx); err == nil; ticket, err = q.Pop(ctx) {
			if _, err := link.Write(ticket.Item); err != nil {
				log.Print(err)
			}
			ticket.Done()
		}
	}()
	for frame := range frames {
		if err := q.PushStream(binary.BigEndian.Uint32(frame), 8*len(frame), frame); err != nil {
			log.Print(err)
		}
	}
	return q.Drain(ctx)
}

func Example() {
	frames := make(chan []byte, 2)
	frames <- []byte("\x00\x00\x00\x01" + "21.5 degrees")
	frames <- []byte("\x00\x00\x00\x02" + "22.0 degrees")
	close(frames)
	if err := forward(context.Background(), buildTable(), frames, printer{}); err != nil {
		log.Fatal(err)
	}
	// Output:
	// 21.5 degrees
	// 22.0 degrees
}

type printer struct{}

func (printer) Write(frame []byte) (int, error) { return fmt.Printf("%s\n", frame[4:]) }

// buildTable does what "ltune build" does. A gateway would call store.Load instead.
func buildTable() *lut.Table {
	spec := must(optimize.ParseSpec([]byte(`
plant: {sensors: 2, period: 1min, deadline: 1min, pu_size: 16B, ed_rate: 0, service: fixed, preempt: false}
max_miss: 0
streams:
  boiler: {key: 1, sensor: 0}
  return: {key: 2, sensor: 1}
`)))
	dir := must(os.MkdirTemp("", "ltune-queue"))
	defer os.RemoveAll(dir)
	return must(optimize.Build(context.Background(), spec, filepath.Join(dir, "boiler.ltdb"), optimize.BuildOptions{})).Table
}

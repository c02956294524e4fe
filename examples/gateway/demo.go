package main

import (
	"context"
	_ "embed"
	"flag"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"text/tabwriter"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched/queue"
	"github.com/ltune/ltune/optimize"
)

//go:embed gateway.yaml
var specText []byte

func demoCommand(ctx context.Context, args []string, out io.Writer) error {
	flags := flag.NewFlagSet("demo", flag.ContinueOnError)
	var s scenario
	s.addFlags(flags)
	if err := parse(flags, args, out); err != nil {
		return err
	}
	if err := s.check(); err != nil {
		return err
	}
	table, err := buildTable(ctx, specText)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "Sending the same traffic through two gateways for %v.\n\n", s.length())
	c, err := compare(ctx, table, s, udpWire)
	if err != nil {
		return err
	}
	return c.print(out)
}

// buildTable does what "ltune build" does.
func buildTable(ctx context.Context, text []byte) (*lut.Table, error) {
	spec, err := optimize.ParseSpec(text)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("", "ltune-gateway")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	built, err := optimize.Build(ctx, spec, filepath.Join(dir, "gateway.ltdb"), optimize.BuildOptions{})
	return built.Table, err
}

// wire makes a one-way connection, on which each read returns one datagram.
type wire func() (io.ReadCloser, io.WriteCloser, error)

func udpWire() (io.ReadCloser, io.WriteCloser, error) {
	reader, err := net.ListenUDP("udp", loopback(0))
	if err != nil {
		return nil, nil, err
	}
	writer, err := net.Dial("udp", reader.LocalAddr().String())
	if err != nil {
		reader.Close()
		return nil, nil, err
	}
	return reader, writer, nil
}

// comparison is the result of the demo.
type comparison struct {
	tuned, fcfs deliveries
	reports     []queue.Report  // of the tuned gateway, at the end of each stage
	delays      []time.Duration // by which timers rang late, ascending
}

// compare runs both gateways at once, so that they suffer the same delays of the machine.
func compare(ctx context.Context, table *lut.Table, s scenario, connect wire) (comparison, error) {
	var c comparison
	g, err := newGateway(table)
	if err != nil {
		return c, err
	}
	defer g.queue.Close()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() (err error) { c.tuned, err = trial(ctx, s, connect, g.forward); return err })
	group.Go(func() (err error) { c.fcfs, err = trial(ctx, s, connect, forwardInOrder); return err })
	group.Go(func() error { c.delays = timerDelays(ctx, s.length()); return nil })
	start := time.Now()
	for i := range stages {
		const early = period / 2 // before the next stage shows
		if sleep(ctx, time.Duration(i+1)*s.stageLength-early-time.Since(start)) == nil {
			c.reports = append(c.reports, g.queue.Report())
		}
	}
	err = group.Wait()
	return c, err
}

// trial puts a gateway between two wires, and the load generator at their other ends.
func trial(ctx context.Context, s scenario, connect wire, forward func(io.Reader, io.Writer) error) (deliveries, error) {
	back, out, err := connect()
	if err != nil {
		return nil, err
	}
	defer back.Close()
	defer out.Close()
	in, to, err := connect()
	if err != nil {
		return nil, err
	}
	defer to.Close()
	var running sync.WaitGroup
	defer running.Wait()
	defer in.Close()
	running.Go(func() { _ = forward(in, out) }) // it ends with the error of reading a closed wire
	return generate(ctx, s, to, back)
}

// timerDelays sleeps again and again, for about as long as a packet takes, and notes how late it wakes.
func timerDelays(ctx context.Context, length time.Duration) (delays []time.Duration) {
	const nap = 4 * time.Millisecond
	for start := time.Now(); time.Since(start) < length && ctx.Err() == nil; {
		before := time.Now()
		time.Sleep(nap)
		delays = append(delays, time.Since(before)-nap)
	}
	slices.Sort(delays)
	return delays
}

func (c comparison) delay(quantile float64) time.Duration {
	return c.delays[int(quantile*float64(len(c.delays)-1))]
}

func inMs(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// promises is what the table says of the readings and the alarms, where the plant stood at a report.
func promises(r queue.Report) (missed, late string) {
	missed, late = "-", "-"
	if r.Status.Proved {
		missed = "0, proved"
	}
	if r.Status.Covered() && r.Late.Promised != lut.Unknown {
		late = percent(r.Late.Promised)
	}
	return missed, late
}

func (c comparison) print(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "\t\t\t\treadings missed\t\t\talarms late")
	fmt.Fprintln(w, "stage\tmeters\talarms/s\tl_t\tpromised\tdelivered\tfcfs\tpromised\tdelivered\tfcfs")
	for i, tuned := range c.tuned {
		plant, missed, late := "\t\t", "", ""
		if i < len(stages) {
			s, report := stages[i], c.reports[i]
			plant = fmt.Sprintf("%d\t%g\t%.0f ms", s.meters, s.alarmsPerSecond, inMs(report.Setting.LT))
			missed, late = promises(report)
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%v\t%v\t%s\t%v\t%v\n",
			rowName(i), plant, missed, tuned.missed, c.fcfs[i].missed, late, tuned.late, c.fcfs[i].late)
	}
	err := w.Flush()
	c.printNotes(out)
	return err
}

func (c comparison) printNotes(out io.Writer) {
	all, last := c.tuned.all(), c.reports[len(stages)-1]
	fmt.Fprintf(out, "\nThe gateway missed %d of %d readings. The slowest that came took %.0f ms of the %.0f ms allowed.\n",
		all.missed.bad, all.missed.all, inMs(all.slowest), inMs(deadline))
	fmt.Fprintf(out, "This machine's timers rang late by %.2f ms (median), %.2f ms (99th percentile) and %.2f ms (most).\n",
		inMs(c.delay(0.5)), inMs(c.delay(0.99)), inMs(c.delay(1)))
	fmt.Fprintf(out, "The table allows for a delay of %.0f ms.", inMs(last.Setting.Scan))
	if c.delay(1) > last.Setting.Scan {
		fmt.Fprint(out, " So this run was outside the proof's assumptions.")
	}
	fmt.Fprintln(out)
	for i, r := range c.reports {
		if r.Trouble != nil {
			fmt.Fprintf(out, "Status in %q: %v\n", stages[i].name, r.Trouble)
		}
	}
	fmt.Fprintln(out, "The first alarms after the flood wait behind its backlog, which no promise covers.")
}

package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"net"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/ltune/ltune/sim/param"
)

const (
	defaultListenPort  = 9000
	defaultForwardPort = 9001
)

// share counts the packets of one kind that did not come back in time.
type share struct{ bad, all int }

func (s *share) add(bad bool) {
	if s.all++; bad {
		s.bad++
	}
}

func (s share) value() float64 { return float64(s.bad) / float64(max(s.all, 1)) }

func (s share) String() string { return percent(s.value()) }

func percent(x float64) string { return fmt.Sprintf("%.2f%%", 100*x) }

// delivery is what a gateway made of some traffic, as seen from outside.
type delivery struct {
	missed, late share         // of the readings, and of the alarms
	slowest      time.Duration // of the readings that came back
}

// deliveries has one for each stage, and a last one for all of them.
type deliveries []delivery

func (d deliveries) all() delivery { return d[len(stages)] }

func rowName(row int) string {
	if row == len(stages) {
		return "all"
	}
	return stages[row].name
}

// generate sends the scenario to a gateway, and times each datagram from its write until it is read back.
// One that never comes back counts as missed or late. It closes back.
func generate(ctx context.Context, s scenario, to io.Writer, back io.ReadCloser) (deliveries, error) {
	packets := s.packets()
	sent, returned := make([]time.Time, len(packets)), make([]time.Time, len(packets))
	var reader sync.WaitGroup
	reader.Go(func() {
		_ = readDatagrams(back, func(datagram []byte) { // until back is closed
			if number, ok := numberOf(datagram); ok && number < uint32(len(packets)) {
				returned[number] = time.Now()
			}
		})
	})
	err := play(ctx, packets, to, sent)
	back.Close()
	reader.Wait()
	if err != nil {
		return nil, err
	}
	rows := make(deliveries, len(stages)+1)
	for i, p := range packets {
		latency, lost := returned[i].Sub(sent[i]), returned[i].IsZero()
		for _, d := range []*delivery{&rows[p.stage], &rows[len(stages)]} {
			if p.isReading() {
				d.missed.add(lost || latency >= deadline)
				d.slowest = max(d.slowest, latency)
			} else {
				d.late.add(lost || latency > inflection)
			}
		}
	}
	return rows, nil
}

// play notes when each packet was written, and returns once the last is overdue.
func play(ctx context.Context, packets []packet, to io.Writer, sent []time.Time) error {
	start := time.Now()
	for i, p := range packets {
		if err := sleep(ctx, p.at-time.Since(start)); err != nil {
			return err
		}
		sent[i] = time.Now()
		if _, err := to.Write(p.datagram(i)); err != nil {
			return fmt.Errorf("cannot reach the gateway; is it running? %w", err)
		}
	}
	return sleep(ctx, deadline)
}

func sleep(ctx context.Context, length time.Duration) error {
	if length > 0 {
		select {
		case <-time.After(length):
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

func loopback(port int) *net.UDPAddr { return &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port} }

// loadCommand takes ports, not addresses, so that its flood cannot leave the machine.
func loadCommand(ctx context.Context, args []string, out io.Writer) error {
	flags := flag.NewFlagSet("load", flag.ContinueOnError)
	toPort := flags.Int("to", defaultListenPort, "port of 127.0.0.1 on which the gateway listens")
	backPort := flags.Int("back", defaultForwardPort, "port of 127.0.0.1 to which it forwards")
	var s scenario
	s.addFlags(flags)
	if err := parse(flags, args, out); err != nil {
		return err
	}
	if err := s.check(); err != nil {
		return err
	}
	if min(*toPort, *backPort) < 1 || max(*toPort, *backPort) > 65535 || *toPort == *backPort {
		return param.Invalidf("-to is %d and -back is %d; use two different ports from 1 to 65535", *toPort, *backPort)
	}
	back, err := net.ListenUDP("udp", loopback(*backPort))
	if err != nil {
		return err
	}
	defer back.Close()
	to, err := net.DialUDP("udp", nil, loopback(*toPort))
	if err != nil {
		return err
	}
	defer to.Close()
	fmt.Fprintf(out, "Sending for %v.\n\n", s.length())
	rows, err := generate(ctx, s, to, back)
	if err != nil {
		return err
	}
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "stage\treadings\tmissed\talarms\tlate")
	for i, d := range rows {
		fmt.Fprintf(w, "%s\t%d\t%v\t%d\t%v\n", rowName(i), d.missed.all, d.missed, d.late.all, d.late)
	}
	return w.Flush()
}

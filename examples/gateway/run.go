package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/client"
	"github.com/ltune/ltune/sim/param"
)

func runCommand(ctx context.Context, args []string, out io.Writer) error {
	logger := log.New(out, "", log.LstdFlags)
	config := client.Config{Token: os.Getenv("LTUNE_TOKEN"), OnError: func(err error) { logger.Print(err) }}
	flags := flag.NewFlagSet("run", flag.ContinueOnError)
	flags.StringVar(&config.URL, "service", "", `URL of "ltune serve", such as http://127.0.0.1:8080`)
	flags.StringVar(&config.Table, "table", "gateway", "name of the table there")
	flags.StringVar(&config.File, "copy", "gateway.json", "file that keeps the table for a start without the service")
	flags.DurationVar(&config.Interval, "poll", 5*time.Second, "time between asking for a new table")
	var at addresses
	flags.StringVar(&at.listen, "listen", loopback(defaultListenPort).String(), "UDP address on which datagrams arrive")
	flags.StringVar(&at.forward, "forward", loopback(defaultForwardPort).String(), "UDP address to which they go")
	flags.StringVar(&at.metrics, "metrics", "127.0.0.1:9002", "HTTP address of /metrics")
	if err := parse(flags, args, out); err != nil {
		return err
	}
	if config.URL == "" {
		return param.Invalidf(`give -service, the URL of "ltune serve", such as http://127.0.0.1:8080`)
	}
	tables, err := client.New(config)
	if err != nil {
		return err
	}
	table, err := tables.Wait(ctx)
	if err != nil {
		return err
	}
	g, err := newGateway(table)
	if err != nil {
		return fmt.Errorf("%w; then delete the copy in %s", err, config.File)
	}
	defer g.queue.Close()
	return g.serve(ctx, tables, at, logger)
}

// addresses are those of a running gateway.
type addresses struct{ listen, forward, metrics string }

// serve runs the gateway until ctx ends.
func (g *gateway) serve(ctx context.Context, tables *client.Client, at addresses, logger *log.Logger) error {
	in, err := listenUDP(at.listen)
	if err != nil {
		return fmt.Errorf("-listen: %w", err)
	}
	defer in.Close()
	out, err := net.Dial("udp", at.forward)
	if err != nil {
		return fmt.Errorf("-forward: %w", err)
	}
	defer out.Close()
	metrics, err := net.Listen("tcp", at.metrics)
	if err != nil {
		return fmt.Errorf("-metrics: %w", err)
	}
	logger.Printf("forwarding from %s to %s by %s; metrics at http://%s/metrics",
		in.LocalAddr(), out.RemoteAddr(), describe(tables.Table()), metrics.Addr())

	group, running := errgroup.WithContext(ctx)
	server := &http.Server{Handler: metricsHandler(g), ReadHeaderTimeout: 10 * time.Second}
	context.AfterFunc(running, func() { in.Close(); server.Close() })
	group.Go(func() error { return server.Serve(metrics) })
	group.Go(func() error { return g.forward(in, out) })
	group.Go(func() error { g.watch(running, logger); return nil })
	group.Go(func() error { g.follow(running, tables, logger); return nil })
	if err := group.Wait(); ctx.Err() == nil {
		return err
	}
	return nil
}

func listenUDP(address string) (*net.UDPConn, error) {
	resolved, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return nil, err
	}
	return net.ListenUDP("udp", resolved)
}

func describe(table *lut.Table) string {
	return fmt.Sprintf("table %s (%.12s)", table.Name(), table.Digest())
}

// follow takes each new table that the service offers, until ctx ends.
func (g *gateway) follow(ctx context.Context, tables *client.Client, logger *log.Logger) {
	tables.Follow(ctx, func(table *lut.Table) error {
		if err := g.setTable(table); err != nil {
			return err
		}
		logger.Printf("now following %s", describe(table))
		return nil
	})
}

// watch logs when the table stops describing the plant, and when it does again.
func (g *gateway) watch(ctx context.Context, logger *log.Logger) {
	for covered := true; sleep(ctx, time.Second) == nil; {
		trouble := g.queue.Report().Trouble
		if covered && trouble != nil {
			logger.Print(trouble)
		} else if !covered && trouble == nil {
			logger.Print("the table covers the plant again")
		}
		covered = trouble == nil
	}
}

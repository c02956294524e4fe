// Command gateway forwards UDP datagrams over a slow link, in the order that a tuned table asks for.
// It also generates the load to try it with. See docs/gateway.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/ltune/ltune/sim/param"
)

const usage = `usage: gateway COMMAND [flags]

  demo   shows promised against delivered, beside first come, first served
  run    forwards datagrams, follows "ltune serve", and offers metrics
  load   sends the demo's traffic to a gateway on this machine, and shows what comes back

"gateway COMMAND -h" lists the flags.`

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once
	err := command(ctx, os.Args[1:], os.Stdout)
	if err == nil || errors.Is(err, flag.ErrHelp) {
		return
	}
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	fmt.Fprintln(os.Stderr, "gateway:", err)
	if errors.Is(err, param.ErrInvalid) {
		os.Exit(2)
	}
	os.Exit(1)
}

func command(ctx context.Context, args []string, out io.Writer) error {
	if len(args) == 0 {
		return param.Invalidf("name a command\n%s", usage)
	}
	switch args[0] {
	case "demo":
		return demoCommand(ctx, args[1:], out)
	case "run":
		return runCommand(ctx, args[1:], out)
	case "load":
		return loadCommand(ctx, args[1:], out)
	case "help", "-h", "-help", "--help":
		_, err := fmt.Fprintln(out, usage)
		return err
	}
	return param.Invalidf("unknown command %q\n%s", args[0], usage)
}

// parse prints the flags only if they are asked for.
func parse(flags *flag.FlagSet, args []string, out io.Writer) error {
	flags.SetOutput(io.Discard)
	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		flags.SetOutput(out)
		flags.PrintDefaults()
		return err
	case err != nil:
		return param.Invalidf("%v; see gateway %s -h", err, flags.Name())
	case flags.NArg() > 0:
		return param.Invalidf("unexpected argument %q; see gateway %s -h", flags.Arg(0), flags.Name())
	}
	return nil
}

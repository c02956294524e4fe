package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
)

// commands lists the commands in the order of the help page.
func commands() []*cli.Command {
	return []*cli.Command{
		simulateCommand(),
		optimizeCommand(),
		compareCommand(),
		capacityCommand(),

		initCommand(),
		buildCommand(),
		mergeCommand(),
		lookupCommand(),
		infoCommand(),
		verifyCommand(),

		exportCommand(),
		reportCommand(),

		fitCommand(),
		replayCommand(),

		serveCommand(),

		completionCommand(),
	}
}

func newApp() *cli.App {
	app := &cli.App{
		Name:           "ltune",
		Usage:          "tune a packet scheduler's threshold by simulation, and ship it as a lookup table",
		Version:        version(),
		Commands:       commands(),
		OnUsageError:   usageError,
		ExitErrHandler: func(*cli.Context, error) {},
		// Values may hold decimal commas.
		DisableSliceFlagSeparator: true,
	}
	for _, command := range app.Commands {
		command.OnUsageError = usageError
		command.HideHelpCommand = true
	}
	return app
}

func usageError(c *cli.Context, err error, _ bool) error {
	return param.Invalidf("%w; see %s --help", err, c.Command.HelpName)
}

// version names the build, and what else decides a result or its speed.
func version() string {
	name := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		name = info.Main.Version
	}
	kernel, err := sim.Kernel()
	if err != nil {
		kernel = err.Error()
	}
	return fmt.Sprintf("%s, model %d, kernel %s, %s %s/%s", name, optimize.ModelVersion, kernel, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

package main

import (
	"fmt"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/examples"
	"github.com/ltune/ltune/sim/param"
)

func initCommand() *cli.Command {
	description := "ltune init can -o gateway.yaml\n\nTemplates:"
	for _, t := range examples.Templates() {
		description += fmt.Sprintf("\n  %-6s %s", t.Name, t.About)
	}
	return &cli.Command{
		Name:        "init",
		Usage:       "write a commented spec to start from",
		ArgsUsage:   "[TEMPLATE]",
		Description: description,
		Flags:       []cli.Flag{&cli.StringFlag{Name: "output", Aliases: []string{"o"}, TakesFile: true, Usage: "write to a new file `SPEC`", DefaultText: "stdout"}},
		Action:      writeTemplate,
	}
}

func writeTemplate(c *cli.Context) error {
	template := examples.Templates()[0]
	if c.Args().Present() {
		args, err := arguments(c, "TEMPLATE")
		if err == nil && isSpecPath(args[0]) {
			err = param.Invalidf("%q is a file's name, not a template's; write ltune init [TEMPLATE] -o %s", args[0], shellWord(args[0]))
		}
		if err == nil {
			template, err = examples.Find(args[0])
		}
		if err != nil {
			return err
		}
	}
	to, err := newDestination(c, c.String("output"), "")
	if err != nil {
		return err
	}
	if to.path != "" && to.old != nil && !to.isStream() {
		return param.Invalidf("-o %s exists, and may hold your changes; remove it, or choose another name", to.path)
	}
	if err := writeBytes(to, template.Text()); err != nil || to.path == "" {
		return err
	}
	_, err = fmt.Fprintf(c.App.Writer, "Wrote %s: %s.\nChange its values to yours, then run ltune build %s\n", to.path, template.About, shellWord(to.path))
	return err
}

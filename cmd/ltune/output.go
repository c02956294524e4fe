package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"
)

// printJSON writes a result to stdout.
func printJSON[T any](c *cli.Context, result T) error {
	encoder := json.NewEncoder(c.App.Writer)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(result)
}

// columns aligns the tab-separated cells of a readable result. Flush reports any write error.
type columns struct{ *tabwriter.Writer }

func newColumns(c *cli.Context) columns {
	return columns{tabwriter.NewWriter(c.App.Writer, 0, 0, 2, ' ', 0)}
}

func (w columns) row(format string, args ...any) { fmt.Fprintf(w, format+"\n", args...) }

// list writes texts after a label, with commas between them, on as many rows as they need.
func (w columns) list(label string, texts []string) {
	const width = 90
	line := ""
	for _, text := range texts {
		switch {
		case line == "":
			line = text
		case len(line)+len(text) > width:
			w.row("%s\t%s,", label, line)
			label, line = "", text
		default:
			line += ", " + text
		}
	}
	w.row("%s\t%s", label, line)
}

func warnf(c *cli.Context, format string, args ...any) {
	fmt.Fprintf(c.App.ErrWriter, "warning: "+format+"\n", args...)
}

// warn prints warnings that a library has worded.
func warn(c *cli.Context, warnings ...string) { warnAt(c, "", warnings) }

// warnAt is warn with the place that they are about.
func warnAt(c *cli.Context, where string, warnings []string) {
	for _, warning := range warnings {
		warnf(c, "%s%s", where, warning)
	}
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

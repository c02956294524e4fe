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

func warnf(c *cli.Context, format string, args ...any) {
	fmt.Fprintf(c.App.ErrWriter, "warning: "+format+"\n", args...)
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

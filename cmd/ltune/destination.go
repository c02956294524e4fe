package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut/atomicfile"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/sim/param"
)

// destination is where -o sends a result: a file, or stdout if path is empty.
type destination struct {
	path   string
	old    fs.FileInfo // what is at path now, if anything
	stdout io.Writer
}

// newDestination checks the path of -o before any work is done. It refuses to replace input, or any table.
func newDestination(c *cli.Context, path, input string) (destination, error) {
	return destinationOf(c, "-o", path, input)
}

// destinationOf is newDestination for any flag.
func destinationOf(c *cli.Context, flag, path, input string) (destination, error) {
	d := destination{stdout: c.App.Writer}
	if path == "" || path == "-" {
		return d, nil
	}
	d.old, _ = os.Stat(path) // other faults show when writing
	if source, err := os.Stat(input); err == nil && os.SameFile(source, d.old) {
		return d, param.Invalidf("%s %s would overwrite the input %s; choose another name", flag, path, input)
	}
	if stdout, err := os.Stdout.Stat(); err == nil && os.SameFile(stdout, d.old) {
		return d, nil
	}
	d.path = path
	if target, err := filepath.EvalSymlinks(path); err == nil {
		d.path = target
	}
	folder, err := os.Stat(filepath.Dir(d.path))
	switch {
	case d.old != nil && d.old.IsDir():
		return d, param.Invalidf("%s %s is a folder; name a file in it", flag, path)
	case isTablePath(d.path):
		return d, param.Invalidf("%s %s is a name for a table; choose another extension", flag, path)
	case d.old != nil && !d.isStream() && holdsTable(d.path):
		return d, param.Invalidf("%s %s would overwrite a table; choose another name", flag, path)
	case err != nil || !folder.IsDir():
		return d, param.Invalidf("%s %s: there is no folder %s; create it first", flag, path, filepath.Dir(d.path))
	}
	return d, nil
}

func holdsTable(path string) bool {
	_, err := store.Load(path)
	return err == nil || errors.Is(err, store.ErrShard) || errors.Is(err, store.ErrNewerFormat)
}

func (d destination) isStream() bool { return d.old != nil && !d.old.Mode().IsRegular() }

// write replaces a file in one step, so that a failure leaves the old one. A
// device or a pipe is written in place.
func (d destination) write(content func(io.Writer) error) error {
	switch {
	case d.path == "":
		return content(d.stdout)
	case d.isStream():
		file, err := os.OpenFile(d.path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(content(file), file.Close())
	}
	err := atomicfile.Replace(d.path, func(draft *os.File) error {
		if d.old != nil {
			_ = draft.Chmod(d.old.Mode().Perm()) // not every file system has permissions
		}
		return content(draft)
	})
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("cannot write %s, so it is left as it was: %w", d.path, failure.Err)
	}
	return err
}

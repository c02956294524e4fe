package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
)

// loadSpec reads a spec's file, or the spec that a table holds.
func loadSpec(c *cli.Context, path string) (spec optimize.Spec, err error) {
	defer func() { collectSoonerBeside(spec.Plant.Recording) }()
	if isTablePath(path) {
		table, err := loadTable(path)
		if err != nil {
			return optimize.Spec{}, err
		}
		return optimize.SpecOf(table)
	}
	if err := refuseRecording(path, "name the spec that ltune fit --recorded wrote beside it"); err != nil {
		return optimize.Spec{}, err
	}
	spec, err = optimize.LoadSpec(path)
	if spec.Warning != "" {
		warnf(c, "%s", spec.Warning)
	}
	warn(c, spec.Ignored...)
	for _, note := range spec.Notes {
		fmt.Fprintln(c.App.ErrWriter, "note:", note)
	}
	return spec, err
}

// collectSoonerBeside keeps garbage from growing as large as a long recording, which would double the memory needed.
func collectSoonerBeside(r *recording.Recording) {
	const longRecording, garbagePercent = 1 << 20, 30
	if r != nil && r.Len() > longRecording && os.Getenv("GOGC") == "" {
		debug.SetGCPercent(garbagePercent)
	}
}

func refuseRecording(path, fix string) error {
	if strings.EqualFold(filepath.Ext(path), recording.Extension) {
		return param.Invalidf("%s is a recording, which only a spec can use; %s", path, fix)
	}
	return nil
}

func isTablePath(path string) bool { return strings.EqualFold(filepath.Ext(path), store.Extension) }

func isSpecPath(path string) bool {
	return slices.Contains([]string{".yaml", ".yml", ".json"}, strings.ToLower(filepath.Ext(path)))
}

// loadTable is store.Load, with a hint for a spec that is given in place of its table.
func loadTable(path string) (*lut.Table, error) {
	table, err := store.Load(path)
	if errors.Is(err, store.ErrNotTable) && isSpecPath(path) {
		err = fmt.Errorf("%w; if it is a spec, run ltune build %s first", err, shellWord(path))
	}
	return table, err
}

// regularSize is 0 for anything but a regular file.
func regularSize(r io.Reader) int64 {
	if file, ok := r.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return info.Size()
		}
	}
	return 0
}

// interruptible lets Ctrl-C end a read that waits on a terminal or a pipe.
func interruptible(ctx context.Context, r io.Reader) io.ReadCloser {
	if regularSize(r) > 0 {
		return io.NopCloser(r)
	}
	out, in := io.Pipe()
	stop := context.AfterFunc(ctx, func() { in.CloseWithError(ctx.Err()) })
	go func() {
		defer stop()
		_, err := io.Copy(in, r)
		in.CloseWithError(err)
	}()
	return out
}

package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
)

// batchColumn is a column of points that names a parameter.
type batchColumn struct {
	index int
	def   param.Def
	unit  string // of its bare numbers, if the header gives one
}

var columnHeader = regexp.MustCompile(`^([^(\[]*)(?:[(\[]\s*(.*?)\s*[)\]])?$`)

// parameterColumns finds headers such as "ed_rate", "ED rate" and "ed_rate (1/s)".
func parameterColumns(header []string) []batchColumn {
	var found []batchColumn
	for i, cell := range header {
		if parts := columnHeader.FindStringSubmatch(cell); parts != nil {
			if def, err := param.Find(strings.Join(strings.Fields(parts[1]), "_")); err == nil {
				found = append(found, batchColumn{i, def, strings.TrimPrefix(parts[2], "1")})
			}
		}
	}
	return found
}

func (c batchColumn) parse(cell string) (float64, error) {
	if cell == "" {
		return 0, param.Invalidf("%s is empty; give a value, or remove the row", c.def.Name)
	}
	if last := cell[len(cell)-1]; '0' <= last && last <= '9' && c.def.Unit.String() != "" {
		cell += c.unit
	}
	return c.def.Parse(cell)
}

// batchReader turns the rows of a CSV file into points of a table.
type batchReader struct {
	table   *lut.Table
	rows    *textfile.CSV
	columns []batchColumn
	others  []int         // columns that name no parameter
	values  []param.Value // one for each of columns, then those of the flags
}

func newBatchReader(in io.Reader, name string, table *lut.Table, flags []param.Value) (*batchReader, error) {
	needed := slices.DeleteFunc(table.AxisNames(math.MaxUint16), func(axis string) bool {
		return slices.ContainsFunc(flags, func(v param.Value) bool { return v.Name == axis })
	})
	rows, err := textfile.NewCSV(in, name, func(cells []string) bool {
		return parameterColumns(cells) != nil && len(absentAxes(needed, cells)) == 0
	})
	if none, ok := errors.AsType[*textfile.NoHeaderError](err); ok {
		if absent := absentAxes(needed, none.Likely); len(absent) > 0 {
			err = fmt.Errorf("%w; it needs a column, or a flag, for %s", err, strings.Join(absent, ", "))
		}
	}
	if err != nil {
		return nil, err
	}
	r := &batchReader{table: table, rows: rows, columns: parameterColumns(rows.Header)}
	r.values = append(make([]param.Value, len(r.columns)), flags...)
	for i := range rows.Header {
		if !slices.ContainsFunc(r.columns, func(c batchColumn) bool { return c.index == i }) {
			r.others = append(r.others, i)
		}
	}
	return r, nil
}

func absentAxes(axes, header []string) []string {
	columns := parameterColumns(header)
	return slices.DeleteFunc(slices.Clone(axes), func(axis string) bool {
		return slices.ContainsFunc(columns, func(c batchColumn) bool { return c.def.Name == axis })
	})
}

// next returns a row's point and its other cells, and io.EOF after the last.
func (r *batchReader) next() (point []float64, others []string, err error) {
	cells, err := r.rows.Next()
	if err != nil {
		return nil, nil, err
	}
	if len(cells) > len(r.rows.Header) {
		return nil, nil, r.rows.Errorf("%d cells under a header of %d; put a value that holds the separator in quotes", len(cells), len(r.rows.Header))
	}
	for i, column := range r.columns {
		v, err := column.parse(cells[column.index])
		if err != nil {
			return nil, nil, r.rows.Errorf("%w", err)
		}
		r.values[i] = param.Value{Name: column.def.Name, Value: v}
	}
	if point, err = r.table.Point(r.values); err != nil {
		return nil, nil, r.rows.Errorf("%w", err)
	}
	return point, r.otherCells(cells), nil
}

func (r *batchReader) otherCells(cells []string) []string {
	others := make([]string, len(r.others))
	for i, column := range r.others {
		others[i] = cells[column]
	}
	return others
}

func lookUpBatch(c *cli.Context, table *lut.Table, flags []param.Value) error {
	in, name := c.App.Reader, "standard input"
	if path := c.String("batch"); path != "-" {
		if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir() {
			return param.Invalidf("--batch: there is no file %q; name a CSV file, or - for standard input", path)
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		in, name = file, path
	}
	stream := interruptible(c.Context, in)
	defer stream.Close()
	reader, err := newBatchReader(stream, name, table, flags)
	if err != nil {
		return err
	}
	others := reader.otherCells(reader.rows.Header)
	if len(others) > 0 {
		fmt.Fprintf(c.App.ErrWriter, "note: copying the columns that name no parameter: %q\n", others)
	}
	writer := newBatchWriter(c.App.Writer, table, others, c.Bool("json"))
	err = answerRows(c, reader, writer, name)
	if len(others) > 0 && reader.rows.Legacy() {
		warnf(c, "%s is not UTF-8, so it was read as Windows-1252; if the copied text looks wrong, save it as UTF-8", name)
	}
	return cmp.Or(err, writer.close(err == nil))
}

func answerRows(c *cli.Context, reader *batchReader, writer batchWriter, name string) error {
	table := reader.table
	var rows, clampedRows int
	var clamped lut.AxisSet
	for ; c.Err() == nil; rows++ {
		point, others, err := reader.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		answer := table.Lookup(point)
		if answer.Clamped != 0 {
			if c.Bool("strict") {
				return fmt.Errorf("%s:%d: %w", name, reader.rows.Line(), table.CheckRange(point))
			}
			clampedRows, clamped = clampedRows+1, clamped|answer.Clamped
		}
		if err := writer.write(point, others, newLookupJSON(table, point, answer)); err != nil {
			return err
		}
	}
	if clampedRows > 0 {
		warnf(c, "%d of %s lay outside the table, and were clamped on %s", clampedRows, countOf(rows, "row"), strings.Join(table.AxisNames(clamped), ", "))
	}
	return c.Err()
}

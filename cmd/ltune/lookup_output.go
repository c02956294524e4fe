package main

import (
	"bufio"
	"encoding/csv"
	"encoding/json"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
)

// batchWriter streams the answers to a batch.
type batchWriter interface {
	write(point []float64, others []string, answer lookupJSON) error
	// close flushes the rows so far. complete is false after an error.
	close(complete bool) error
}

// newBatchWriter takes the names of the input's columns that are copied.
func newBatchWriter(w io.Writer, table *lut.Table, others []string, asJSON bool) batchWriter {
	axes := table.AxisNames(math.MaxUint16)
	if asJSON {
		out := bufio.NewWriter(w)
		_ = out.WriteByte('[') // a bufio.Writer keeps its error for Flush
		return &jsonBatchWriter{out: out, axes: axes, others: others}
	}
	results := []string{"lt", "le", "v", "status", "clamped", "clamped_axes", "miss", "late", "proved"}
	if table.Policy() != lut.Defer {
		results = slices.Delete(results, 1, 2)
	}
	var header []string
	for _, name := range others {
		if slices.Contains(results, name) {
			name = "input_" + name
		}
		header = append(header, textfile.Inert(name))
	}
	out := csv.NewWriter(w)
	_ = out.Write(slices.Concat(header, axes, results)) // close reports the error
	return &csvBatchWriter{out: out}
}

type csvBatchWriter struct {
	out *csv.Writer
	row []string
}

func (w *csvBatchWriter) write(point []float64, others []string, answer lookupJSON) error {
	number := func(v float64) { w.row = append(w.row, strconv.FormatFloat(v, 'g', 12, 64)) }
	w.row = w.row[:0]
	for _, cell := range others {
		w.row = append(w.row, textfile.Inert(cell))
	}
	for _, v := range point {
		number(v)
	}
	if number(answer.LT); answer.LE != nil {
		number(*answer.LE)
	}
	number(answer.V)
	w.row = append(w.row, answer.Status.String(), strconv.FormatBool(answer.Clamped), strings.Join(answer.ClampedAxes, " "))
	if number(answer.Miss); answer.Late != nil {
		number(*answer.Late)
	} else {
		w.row = append(w.row, "")
	}
	w.row = append(w.row, strconv.FormatBool(answer.Proved))
	return w.out.Write(w.row)
}

func (w *csvBatchWriter) close(bool) error {
	w.out.Flush()
	return w.out.Error()
}

// jsonBatchWriter writes one array, with an answer on each line.
type jsonBatchWriter struct {
	out          *bufio.Writer
	axes, others []string
	separator    string
}

type batchRowJSON struct {
	lookupJSON
	Point   view.Point        `json:"point"`
	Columns map[string]string `json:"columns,omitempty"`
}

func (w *jsonBatchWriter) write(point []float64, others []string, answer lookupJSON) error {
	row := batchRowJSON{lookupJSON: answer, Columns: map[string]string{}}
	for a, name := range w.axes {
		row.Point = append(row.Point, param.Value{Name: name, Value: point[a]})
	}
	for i, name := range w.others {
		row.Columns[name] = others[i]
	}
	text, err := json.Marshal(row)
	if err != nil {
		return err
	}
	_, err = w.out.WriteString(w.separator + "\n" + string(text))
	w.separator = ","
	return err
}

// close leaves the array open after an error, so that no reader takes a part for the whole.
func (w *jsonBatchWriter) close(complete bool) error {
	end := "\n"
	if complete {
		end = "\n]\n"
	}
	_, _ = w.out.WriteString(end)
	return w.out.Flush()
}

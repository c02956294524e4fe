package main

import (
	"cmp"
	"io"
	"text/tabwriter"

	"github.com/ltune/ltune/cmd/ltune/internal/view"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/export"
	"github.com/ltune/ltune/sim"
)

// exportSummary reports what was written. Errors are shares of the deadline.
type exportSummary struct {
	File       string        `json:"file"`
	Format     export.Format `json:"format"`
	FileBytes  bytesWritten  `json:"file_bytes"`
	DataBytes  int           `json:"data_bytes,omitempty"`
	Identifier string        `json:"identifier,omitempty"`
	Nodes      int           `json:"nodes,omitempty"`
	Digest     string        `json:"digest,omitempty"`
	Proved     bool          `json:"proved"` // the table was built with max_miss 0
	LTError    float64       `json:"lt_error"`
	LEError    float64       `json:"le_error"`
	Regret     *view.Regret  `json:"regret"`
	Audit      *view.Audit   `json:"audit,omitempty"`
	// SourceDigest is set if thinning or a new measurement of regret gave the export a digest of its own.
	SourceDigest string    `json:"source_digest,omitempty"`
	Thinning     *thinning `json:"thinning,omitempty"`

	table *lut.Table
}

type bytesWritten int

func (n *bytesWritten) Write(p []byte) (int, error) {
	*n += bytesWritten(len(p))
	return len(p), nil
}

func (j *exportJob) summary() (exportSummary, error) {
	s := exportSummary{File: j.to.path, Format: j.format, Identifier: j.identifier(), table: j.table}
	if j.table == nil {
		return s, nil
	}
	s.Nodes, s.Digest, s.Regret = j.table.Len(), j.table.Digest(), view.NewRegret(j.table.Meta().Regret)
	s.Audit, s.Proved = view.NewAudit(j.table.Meta().Audit), j.table.Proved()
	if j.format == export.CSV || j.format == export.JSON {
		return s, nil
	}
	footprint, err := export.Measure(j.table, j.format, j.options)
	s.DataBytes, s.LTError, s.LEError = footprint.Bytes, footprint.Accuracy.LT, footprint.Accuracy.LE
	return s, err
}

func (s exportSummary) print(to io.Writer) error {
	w := columns{tabwriter.NewWriter(to, 0, 0, 2, ' ', 0)}
	w.row("wrote\t%s as %s, %d bytes", cmp.Or(s.File, "stdout"), s.Format, s.FileBytes)
	if s.table == nil {
		return w.Flush()
	}
	w.row("table\t%q, %s, digest %.12s", s.table.Name(), countOf(s.Nodes, "node"), s.Digest)
	if s.SourceDigest != "" {
		w.row("\tmade from the table with digest %.12s", s.SourceDigest)
	}
	if meta, node := s.table.Meta(), s.table.Node(0); len(meta.Axes) == 0 {
		w.row("constant\t%s", describeSetting(sim.Setting{Policy: sim.Policy(meta.Policy), LT: node.LT, LE: node.LE}))
	}
	if s.Proved {
		w.row("proof\tno update misses, except where an answer is unmet or clamped; rounding only ever lowers l_t")
	}
	if s.Identifier != "" {
		w.row("names\t%s_*", s.Identifier)
		w.row("data\t%d bytes on the device, besides the code", s.DataBytes)
	}
	if s.DataBytes > 0 {
		w.row("error\t%s", export.Accuracy{LT: s.LTError, LE: s.LEError})
	}
	if s.Regret != nil {
		w.row("regret\t%s", describeRegret(lut.Regret(*s.Regret)))
	} else {
		w.row("regret\tnot measured; --verify measures it and records it in the export")
	}
	printAudit(w, s.table.Meta().Audit, s.table.MaxMiss(), false, "")
	if s.Thinning != nil {
		s.Thinning.print(w)
	}
	return w.Flush()
}

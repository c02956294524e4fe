package export

import (
	"bytes"
	"embed"
	"io"
	"strings"
	"sync"
	"text/template"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/sched"
	"github.com/ltune/ltune/sim/param"
)

//go:embed cruntime
var runtimeFiles embed.FS

var runtimeTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.Must(sourceTemplates().Clone()).ParseFS(runtimeFiles, "cruntime/*"))
})

// runtimeSource feeds cruntime/runtime.h.tmpl.
type runtimeSource struct {
	source
	BinReader  string
	Bin        []byte
	Groups     []runtimeGroup
	Unrevealed []string // axes whose values the firmware must give
	Features   []runtimeFeature
	Streams    int
	Queued     bool        // the device has a transmit queue, a scan or other senders
	Bare       *bareServer // nil in a table with axes
}

// bareServer is what a plain scheduler must be told beside a constant setting.
type bareServer struct {
	Drop, NoPreempt bool
	TxQueue         int
}

type runtimeGroup struct{ Name, Macro string }

func (s runtimeSource) BinBytes() string { return integerSource{Grid: s.Bin}.GridBytes() }

// WriteRuntime writes one C99 header with the scheduler, the estimator and the
// table. It always uses integers only, whatever opts.Integer says. If the header
// cannot hold the table, it writes nothing and the error matches param.ErrInvalid.
func WriteRuntime(w io.Writer, t *lut.Table, opts Options) error {
	if t == nil {
		return param.Invalidf("the scheduler's header needs a table")
	}
	doc, err := prepareRuntime(t, opts)
	if err != nil {
		return err
	}
	return doc.write(w)
}

// The table goes in as a bin file, so that firmware needs only one way to follow a table.
func prepareRuntime(t *lut.Table, opts Options) (document, error) {
	bin, err := prepareBin(t)
	if err != nil {
		return document{}, err
	}
	var data, reader bytes.Buffer
	if err := bin.write(&data); err != nil {
		return document{}, err
	}
	if err := writeBinReader(&reader); err != nil {
		return document{}, err
	}
	s := runtimeSource{source: sourceOf(t, C, opts, bin.Accuracy), BinReader: reader.String(), Bin: data.Bytes()}
	for _, name := range sched.Groups(t) {
		s.Groups = append(s.Groups, runtimeGroup{name, strings.ToUpper(name)})
	}
	s.Unrevealed, s.Streams = sched.Unrevealed(t), len(t.Streams())
	s.Features, s.Queued = runtimeFeatures(t), txQueueDepth(t) > 0
	if s.Constant != nil {
		drop, _ := t.Fixed(param.Drop.Name)
		s.Bare = &bareServer{Drop: drop != 0, NoPreempt: !t.Interrupts(), TxQueue: t.TxQueue(nil)}
	}
	return document{Footprint: bin.Footprint, write: func(w io.Writer) error {
		return runtimeTemplate().ExecuteTemplate(w, "runtime.h.tmpl", s)
	}}, nil
}

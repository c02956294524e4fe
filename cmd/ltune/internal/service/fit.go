package service

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/ltune/ltune/cmd/ltune/internal/fitting"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
	"github.com/ltune/ltune/sim/traffic"
	"github.com/ltune/ltune/sim/traffic/dbc"
)

// The files of a fit: a capture or a DBC file, and perhaps a DBC file that describes the capture.
const logField, databaseField = "log", "dbc"

const fitTimeout = 5 * time.Minute

type fitJSON struct {
	Format       string         `json:"format"`
	CAN          bool           `json:"can"`
	Packets      int            `json:"packets"`
	Duration     float64        `json:"duration"`
	DurationText string         `json:"duration_text"`
	Load         float64        `json:"load"`
	Defaults     []string       `json:"defaults"`
	Warnings     []string       `json:"warnings"`
	Notes        []string       `json:"notes"`
	Streams      []streamJSON   `json:"streams"`
	Spec         string         `json:"spec"`
	Recording    *recordingJSON `json:"recording,omitempty"`
}

// streamJSON adds the texts that ltune fit prints.
type streamJSON struct {
	traffic.Stream
	Timing   string `json:"timing"`
	SizeText string `json:"size_text"`
}

// recordingJSON is the file that a recorded spec names.
type recordingJSON struct {
	Name string `json:"name"`
	Data []byte `json:"data"`
}

// fit keeps nothing: a client that corrects a class sends the file again.
func (s *Service) fit(w http.ResponseWriter, r *http.Request) error {
	u, err := s.receive(w, r, logField, databaseField)
	if err != nil {
		return err
	}
	var j fitJSON
	allow(w, fitTimeout+longestWait)
	err = s.simulate(r, s.fits, fitTimeout, "ltune fit", func(ctx context.Context) (err error) {
		j, err = u.fit(ctx)
		return err
	})
	if u.remove(); err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, j)
}

func (u *upload) fit(ctx context.Context) (fitJSON, error) {
	request, err := u.fitRequest()
	if err != nil {
		return fitJSON{}, err
	}
	file, name, err := u.only(logField)
	if file == nil {
		return fitJSON{}, cmp.Or(err, param.Invalidf("the field %s is missing; send it as curl does with -F log=@FILE", logField))
	}
	defer file.Close()
	source, err := traffic.Open(ctx, file, name, request.Read)
	if err != nil {
		return fitJSON{}, err
	}
	defer source.Close()
	fit, err := request.Fit(ctx, source, sim.DefaultPlant())
	if err != nil {
		return fitJSON{}, err
	}
	recordingName := spec.NameOfFile(name) + recording.Extension
	text, recorded, err := request.Spec(fit, recordingName)
	j := newFitJSON(fit)
	j.Spec, j.Defaults = string(text), request.Defaults(fit)
	if recorded != nil {
		j.Recording = &recordingJSON{recordingName, recorded}
	}
	return j, err
}

func (u *upload) fitRequest() (request fitting.Request, err error) {
	known := fitting.Names()
	for _, name := range slices.Sorted(maps.Keys(u.texts)) {
		if !slices.Contains(known, name) {
			return request, param.Invalidf("a fit has no option %.60q; %s", name, param.Suggest(name, known))
		}
	}
	if request, err = fitting.Parse(u.texts, nil); err != nil {
		return request, err
	}
	file, name, err := u.only(databaseField)
	if file != nil {
		defer file.Close()
		request.Options.Database, err = dbc.Read(file, name)
	}
	return request, err
}

func newFitJSON(fit *traffic.Fit) fitJSON {
	log := fit.Log
	j := fitJSON{
		Format: log.Format, CAN: log.CAN, Packets: log.Packets, Duration: log.Duration, DurationText: traffic.FormatTime(log.Duration),
		Load: fit.Model().Load(), Warnings: append([]string{}, fit.Warnings...), Notes: append([]string{}, fit.Notes()...),
	}
	for _, stream := range fit.Streams {
		timing, size := traffic.FormatRate(stream.Rate), traffic.FormatSize(stream.Size)
		if stream.Class == traffic.Periodic {
			timing = traffic.FormatTime(stream.Period)
		}
		if stream.Burst > 1 {
			size = fmt.Sprint(stream.Burst, " × ", size)
		}
		j.Streams = append(j.Streams, streamJSON{stream, timing, size})
	}
	return j
}

package fitting

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
	"github.com/ltune/ltune/sim/traffic"
)

// Request is the options of a fit.
type Request struct {
	Read    traffic.ReadOptions
	Options traffic.FitOptions // Database, Known and Progress are the caller's to set
	Given   []param.Value      // of what a log cannot tell

	ownPeriods bool // each stream's period is asked for as its deadline
	spec       traffic.SpecOptions
}

func (r Request) givenNames() []string {
	names := make([]string, len(r.Given))
	for i, v := range r.Given {
		names[i] = v.Name
	}
	return names
}

// Apply returns base with the given values. Fit does this too; call it to refuse bad values before a long log is read.
func (r Request) Apply(base sim.Plant) (sim.Plant, error) {
	base, err := base.With(r.Given...)
	if err != nil {
		return base, err
	}
	if err := base.Validate(); err != nil {
		return base, err
	}
	return base, base.CheckInForce(r.givenNames()...)
}

// Fit fits base to a source. The messages of a DBC file are due within their periods, unless a deadline is given.
func (r Request) Fit(ctx context.Context, source traffic.Source, base sim.Plant) (*traffic.Fit, error) {
	base, err := r.Apply(base)
	if err != nil {
		return nil, err
	}
	_, isLog := source.(*traffic.Log)
	r.Options.PeriodIsDeadline = r.ownPeriods || !isLog && !slices.Contains(r.givenNames(), param.Deadline.Name)
	return source.FitWith(ctx, base, r.Options)
}

// Defaults names the parameters that neither the log nor an option tells.
func (r Request) Defaults(fit *traffic.Fit) []string {
	given := r.givenNames()
	return slices.DeleteFunc(param.Names(traffic.Assumed()), func(name string) bool { return slices.Contains(given, name) || !fit.Applies(name) })
}

// Spec returns the fit's spec, if a build would accept it. If the request is for a
// recording, it returns that too, which must be kept beside the spec as recordingName.
func (r Request) Spec(fit *traffic.Fit, recordingName string) (text, recorded []byte, err error) {
	var b bytes.Buffer
	if err := fit.WriteSpec(&b, r.spec); err != nil {
		return nil, nil, err
	}
	if _, err := spec.Parse(b.Bytes()); err != nil {
		return nil, nil, fmt.Errorf("the fitted spec could not be built, so it is not written: %w", err)
	}
	if !r.Options.Recorded {
		return b.Bytes(), nil, nil
	}
	if recorded, err = fit.Record(); err != nil {
		return nil, nil, err
	}
	b.Reset()
	r.spec.Recording, r.spec.Digest = recordingName, recording.DigestOf(recorded)
	err = fit.WriteSpec(&b, r.spec)
	return b.Bytes(), recorded, err
}

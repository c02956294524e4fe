// Package optimize is the front door to tuning: it finds the best setting for an
// operating point (Tune), reads a spec, and builds and verifies a table of such settings.
//
// Its names stand for those of the packages below it, which document them and have
// more: search, spec, regret, build and replay. A program that only tunes can import
// search alone, and then links neither bbolt nor YAML.
package optimize

import (
	"context"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/build"
	"github.com/ltune/ltune/optimize/regret"
	"github.com/ltune/ltune/optimize/search"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim"
)

// The types of the packages below.
type (
	Options       = search.Options
	Result        = search.Result
	Gain          = search.Gain
	Spec          = spec.Spec
	VerifyOptions = regret.Options
	Report        = regret.Report
	Miss          = regret.Miss
	BuildOptions  = build.Options
	BuildResult   = build.Result
	Progress      = build.Progress
	Stage         = build.Stage
	Shard         = build.Shard
)

// The constants of the packages below.
const (
	ModelVersion   = search.ModelVersion
	MaxShards      = build.MaxShards
	StageTuning    = build.StageTuning
	StageMeasuring = build.StageMeasuring
	StageRefining  = build.StageRefining
)

// ErrRegretBound matches the error of a build that could not bring regret below the spec's max_regret.
var ErrRegretBound = regret.ErrBound

// Tune searches all settings of the policy for the one with the highest V. It is [search.Tune].
func Tune(ctx context.Context, plant sim.Plant, o Options) (Result, error) {
	return search.Tune(ctx, plant, o)
}

// TuneWithGain is Tune, and measures the gain over l_t = 0. It is [search.TuneWithGain].
func TuneWithGain(ctx context.Context, plant sim.Plant, o Options) (Result, Gain, error) {
	return search.TuneWithGain(ctx, plant, o)
}

// Compare returns a result for each policy, on the same traffic. It is [search.Compare].
func Compare(ctx context.Context, plant sim.Plant, o Options) ([]Result, error) {
	return search.Compare(ctx, plant, o)
}

// Cost estimates the time that Tune takes. It is [search.Cost].
func Cost(plant sim.Plant, o Options) float64 { return search.Cost(plant, o) }

// ParseSpec reads a spec in YAML or JSON. It is [spec.Parse].
func ParseSpec(data []byte) (Spec, error) { return spec.Parse(data) }

// LoadSpec reads a spec from a file. It is [spec.Load].
func LoadSpec(path string) (Spec, error) { return spec.Load(path) }

// SpecOf recovers the spec that a table was built from. It is [spec.Of].
func SpecOf(table *lut.Table) (Spec, error) { return spec.Of(table) }

// Verify measures a table's regret at fresh points. It is [regret.Verify].
func Verify(ctx context.Context, table *lut.Table, o VerifyOptions) (Report, error) {
	return regret.Verify(ctx, table, o)
}

// Build computes the table of a spec and publishes it at path. It is [build.Table].
func Build(ctx context.Context, s Spec, path string, options BuildOptions) (BuildResult, error) {
	return build.Table(ctx, s, path, options)
}

// BuildShard is Build for one shard of the spec's starting grid. It is [build.Part].
func BuildShard(ctx context.Context, s Spec, shard Shard, path string, options BuildOptions) (BuildResult, error) {
	return build.Part(ctx, s, shard, path, options)
}

// ParseShard reads "I/N". It is [build.ParseShard].
func ParseShard(text string) (Shard, error) { return build.ParseShard(text) }

// Merge joins shards and publishes their table at path. It is [build.Merge].
func Merge(ctx context.Context, path string, shards []string) (*lut.Table, error) {
	return build.Merge(ctx, path, shards)
}

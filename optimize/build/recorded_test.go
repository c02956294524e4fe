package build

import (
	"encoding/base64"
	"math/rand/v2"
	"testing"

	"github.com/ltune/ltune/sim/recording"
)

// recordedSpec holds two seconds of traffic: an update every 5 ms, and an event after about half of them.
func recordedSpec(t *testing.T, seed uint64) string {
	t.Helper()
	builder, err := recording.NewBuilder([]recording.Stream{{Group: "line"}, {Group: "alarms", Events: true}})
	const period = 5e6 // ns
	random := rand.New(rand.NewPCG(seed, 0))
	for at := int64(0); at < 400*period && err == nil; at += period {
		if err = builder.Add(at, 0, 100); err == nil && random.IntN(2) == 0 {
			err = builder.Add(at+random.Int64N(period), 1, 400)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return "axes: {ed_rate_scale: 0.2..1.6:0.2, service_rate: [100, 120, 140]}\nplant:\n" +
		"  groups: {line: {sensors: 1, period: 5, ed_rate: 0}, alarms: {sensors: 1, period: none, ed_rate: 100/s}}\n" +
		"  recording: {data: " + base64.StdEncoding.EncodeToString(builder.File()) + "}\n"
}

func TestRecordedBuildResumesOnlyOnItsOwnRecording(t *testing.T) {
	text, other, path := recordedSpec(t, 1), recordedSpec(t, 2), tempTable(t)
	saved := interrupt(t, text, path, func(p Progress) bool { return p.Done >= 3 })
	resumed := built(t, text, path)
	if saved < 3 || resumed.Reused != saved || resumed.Table.Digest() != freshDigest(t, text) {
		t.Errorf("after %d saved nodes: %+v", saved, resumed)
	}
	if got := built(t, other, path); got.Reused != 0 || got.Table.Digest() == resumed.Table.Digest() {
		t.Errorf("on another recording: %+v", got)
	}
}

package report

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/recording"
)

func TestTheEdgeOfTheBound(t *testing.T) {
	meta := lut.Meta{
		Spec: `{"max_miss":0.001}`, Axes: []lut.Axis{axis("sensors", 3), axis("period", 2)}, Regret: &lut.Regret{Points: 400},
		Audit: &lut.Audit{SingleLT: 2.5, SingleMean: 0.01, SingleP99: 0.03, SingleMax: 0.04, Keepable: 300, MissP99: 1.7, MissMax: 2.25},
	}
	table := numbered(t, meta, func(i int, n *lut.Node) {
		if i == 2 || i >= 4 {
			n.Status, n.Miss = param.Unmet, 0.0123
		}
	})
	cuts, _ := sections(table, summarize(table))
	var got []string
	for _, r := range cuts[0].Maps[2].Rows {
		for _, c := range r.Cells {
			got = append(got, c.Text+c.Edges)
		}
	}
	if want := "0,0,1.2 left,0,1.2 top left,1.2"; strings.Join(got, ",") != want {
		t.Errorf("the misses are %q, want %s", got, want)
	}
	wantText(t, mustRender(t, table, Options{}), "3 unmet", "Unmet: 3 of 6 nodes", "0% to 1.23%", "beyond the edge of max_miss",
		"single setting, l_t 2.5 ms</th><td>0.0100</td><td>0.0300</td><td>0.0400</td>", "at 300 of the points", "2.25 times at worst", "missed is 0.17%, above 1.5 times the bound of 0.1%")
	wantText(t, mustRender(t, table, Options{Regret: &lut.Regret{}}), "how well max_miss holds between nodes, was not measured")
}

func TestAnUnmeasuredNodeHasNoEstimate(t *testing.T) {
	for unmeasured, want := range map[int]string{1: "<dd>0.9, where", 2: "<dd>no estimate"} {
		table := numbered(t, lut.Meta{Axes: []lut.Axis{axis("sensors", 2)}}, func(i int, n *lut.Node) {
			if i < unmeasured {
				n.Status, n.V = param.Unmeasured, 0
			}
		})
		page := mustRender(t, table, Options{})
		if wantText(t, page, want, fmt.Sprintf("Unmeasured: %d of 2", unmeasured)); strings.Contains(page, ">0.000<") {
			t.Error("an unmeasured node has a V")
		}
	}
}

func TestATableWithoutASpecStillGetsItsReport(t *testing.T) {
	page, err := For(t.Context(), numbered(t, lut.Meta{Axes: []lut.Axis{axis("sensors", 2)}}, nil), Options{})
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, string(page), "interruption is assumed", "There is no recommendation", "l_t (ms)")
}

func TestThinnedMapsKeepTheUnscaledTraffic(t *testing.T) {
	for one := range 40 {
		scale := lut.Axis{Name: "ed_rate_scale"}
		for i := range 40 {
			scale.Values = append(scale.Values, float64(64+i-one)/64)
		}
		got := shown(scale, maxColumns)
		if !slices.Contains(got, one) || !slices.IsSorted(got) || got[0] != 0 || got[maxColumns-1] != 39 {
			t.Errorf("with 1 at %d, the breakpoints %v are shown", one, got)
		}
	}
}

func TestAShortRecording(t *testing.T) {
	builder, _ := recording.NewBuilder([]recording.Stream{{Group: "io"}, {Group: "io", Events: true}})
	for i := range 46 {
		if err := builder.Add(int64(i)*5e6, i%2, 100); err != nil {
			t.Fatal(err)
		}
	}
	file := builder.File()
	spec := fmt.Sprintf(`{"plant":{"groups":{"io":{"sensors":1}},"recording":{"digest":%q}}}`, recording.DigestOf(file))
	page := mustRender(t, numbered(t, lut.Meta{Spec: spec, Recording: string(file)}, nil), Options{})
	wantText(t, page, "too short to tune on (events: 23, in bursts: 23; updates: 23)", "46 packets in 225 ms", "info --print-spec")
	if strings.Contains(page, "<td>horizon") {
		t.Error("a recording has a horizon")
	}
}

func TestValuesAreInUnitsThatPeopleUse(t *testing.T) {
	const daily = 1 / 864e5
	meta := lut.Meta{Axes: []lut.Axis{{Name: "ed_rate", Values: []float64{daily, 24 * daily}}}, Fixed: []param.Value{{Name: "deadline", Value: 864e5}}}
	page := mustRender(t, numbered(t, meta, func(i int, n *lut.Node) { n.LT, n.Late = 72e5, lut.Unknown }), Options{})
	wantText(t, page, "ed_rate (1/day)", "1, 24 per day", "<td>24 h</td>", "<dd>2 h</dd>", "l_t (h)")
	if strings.Contains(page, "events late") {
		t.Error("a table that does not know the share of late events shows one")
	}
}

package report

import (
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim/param"
)

// numbered returns a table in which node i has l_t = i, so that a cell shows which node it is.
func numbered(t *testing.T, meta lut.Meta, change func(i int, n *lut.Node)) *lut.Table {
	t.Helper()
	count, err := lut.CountNodes(meta.Axes)
	if err != nil {
		t.Fatal(err)
	}
	nodes := make([]lut.Node, count)
	for i := range nodes {
		if nodes[i] = (lut.Node{LT: float64(i), V: 0.9, Load: 0.5}); change != nil {
			change(i, &nodes[i])
		}
	}
	if meta.Policy == "" {
		meta.Policy, meta.Model = lut.Threshold, optimize.ModelVersion
	}
	table, err := lut.New(meta, nodes)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func axis(name string, count int) lut.Axis {
	a := lut.Axis{Name: name}
	for i := range count {
		a.Values = append(a.Values, float64(10*(i+1)))
	}
	return a
}

func mustRender(t *testing.T, table *lut.Table, options Options) string {
	t.Helper()
	page, err := render(table, options)
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

func wantText(t *testing.T, page string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(html.UnescapeString(page), text) {
			t.Errorf("the report lacks %q", text)
		}
	}
}

func TestCellsAreTheNodesThatTheirLabelsName(t *testing.T) {
	for want, axes := range map[string][]lut.Axis{
		"":                              nil,
		"At period 10 ms [10 20] :0,1":  {axis("period", 1), axis("sensors", 2)},
		" [10 20] 30:2,5 20:1,4 10:0,3": {axis("sensors", 2), axis("period", 3)},
		"At pu_size 10 bits, ed_size 20 bits [10 20] 20:7,19 10:1,13|" +
			"At pu_size 20 bits, ed_size 20 bits [10 20] 20:10,22 10:4,16|" +
			"At period 10 ms, pu_size 10 bits [10 20] 30:2,14 20:1,13 10:0,12": {axis("sensors", 2), axis("period", 2), axis("pu_size", 2), axis("ed_size", 3)},
	} {
		table := numbered(t, lut.Meta{Axes: axes}, nil)
		cuts, err := sections(table, summarize(table))
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, cut := range cuts {
			text := fmt.Sprint(cut.Title, " ", cut.Maps[0].Columns)
			for _, r := range cut.Maps[0].Rows {
				text += " " + r.Label + ":" + r.Cells[0].Text + "," + r.Cells[1].Text
			}
			got = append(got, text)
		}
		if strings.Join(got, "|") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestALargeTableIsThinnedButWarnedAboutInFull(t *testing.T) {
	const hidden = 1*50*20 + 1*20 + 1
	table := numbered(t, lut.Meta{Axes: []lut.Axis{axis("sensors", 100), axis("period", 50), axis("pu_size", 20)}}, func(i int, n *lut.Node) {
		if i == hidden {
			n.Status, n.Load = param.Overloaded, 1.25
		}
	})
	page := mustRender(t, table, Options{})
	wantText(t, page, "16 of the 100 breakpoints of sensors", "6 of the 20 breakpoints of pu_size", "At pu_size 200 bits", `"col">1000<`,
		"Overloaded: 1 of 100000 nodes", "load 1.25 at sensors 20, period 20 ms, pu_size 20 bits")
	if len(page) > 4*100_000 { // four quantities are mapped
		t.Errorf("the report has %d bytes", len(page))
	}
}

func TestRegret(t *testing.T) {
	with := func(r *lut.Regret) *lut.Table {
		return numbered(t, lut.Meta{Axes: []lut.Axis{axis("sensors", 2), axis("period", 2)}, Regret: r}, nil)
	}
	met := lut.Regret{Points: 400, Mean: 0.0002, P99: 0.0015, Max: 0.004, NoiseFloor: 0.0007, Bound: 0.002}
	missed, unbounded := met, met
	missed.P99, unbounded.P99, unbounded.Bound = 0.003, 0.05, 0
	wantText(t, mustRender(t, with(nil), Options{}), "ltune report --verify</code> puts one here")
	wantText(t, mustRender(t, with(&met), Options{}), "<p>None.</p>", "400 fresh points", "stored with the table",
		"<td>0.0002</td><td>0.0015</td><td>0.0040</td><td>0.0007</td>", "0.002, met")
	wantText(t, mustRender(t, with(&met), Options{Regret: &missed}), "for this report", "missed", "is 0.003, above max_regret 0.002")
	wantText(t, mustRender(t, with(&unbounded), Options{}), "set max_regret")
}

func TestADeferTableWithEveryWarning(t *testing.T) {
	meta := lut.Meta{Policy: lut.Defer, Model: optimize.ModelVersion + 1, Axes: []lut.Axis{axis("sensors", 3)}}
	page := mustRender(t, numbered(t, meta, func(i int, n *lut.Node) {
		n.LE, n.Status, n.Load = 18, param.Status(i), 0.5+float64(i)
		if i == 1 {
			n.Deferred, n.VStderr = 0.25, 0.05
		}
	}), Options{})
	wantText(t, page, "1 ok, 1 overloaded, 1 infeasible", "l_e (ms)", `<td class="overloaded"`, `<td class="infeasible">`,
		"load 2.5 at sensors 30", "up to 25% of events aside at sensors 20", "standard error reaches 0.050", "building it again recomputes every node")
	if charts := strings.Count(page, "<img "); charts != 5 {
		t.Errorf("%d charts, want one each of l_t, l_e, V, misses and late events", charts)
	}
}

func TestItIsSelfContainedAndANameStaysText(t *testing.T) {
	const name = `</title><i>Hall "3" & Söhne</i>`
	page := mustRender(t, numbered(t, lut.Meta{Name: name, Spec: name, Axes: []lut.Axis{axis("sensors", 3)}}, nil), Options{})
	wantText(t, page, "<h1>"+name+"</h1>")
	for _, part := range []string{"<i>", "<script", "url(", "@import", "ZgotmplZ"} {
		if strings.Contains(page, part) {
			t.Errorf("the report contains %s", part)
		}
	}
	links := regexp.MustCompile(`(?:src|href)="([^"]*)`).FindAllStringSubmatch(page, -1)
	if len(links) == 0 || slices.ContainsFunc(links, func(link []string) bool { return !strings.HasPrefix(link[1], "data:") }) {
		t.Errorf("links: %.60q", links)
	}
}

func TestThePrintedSpecIsTheTables(t *testing.T) {
	const spec = `{"policy":"threshold","seed":18446744073709551615,"plant":{"period":20},"axes":{"sensors":[10,20]}}`
	page := mustRender(t, numbered(t, lut.Meta{Spec: spec, Axes: []lut.Axis{axis("sensors", 2)}}, nil), Options{})
	printed := html.UnescapeString(regexp.MustCompile(`<pre>(.*)</pre>`).FindStringSubmatch(page)[1])
	got, err := optimize.ParseSpec([]byte(printed))
	if err != nil || got.Options.Seed != 1<<64-1 || got.Plant.Period != 20 || len(got.Axes) != 1 {
		t.Errorf("%s reads as %+v, %v", printed, got, err)
	}
	wantText(t, mustRender(t, numbered(t, lut.Meta{Spec: spec + strings.Repeat(" ", maxSpecBytes)}, nil), Options{}), "too long to print")
}

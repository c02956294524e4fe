package advice

import (
	"cmp"
	"slices"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim/param"
)

// nodesByLoad is how many of the sampled nodes are spread evenly from the lightest load to the heaviest.
const nodesByLoad = 6

// okNodes returns the nodes that a plant can run at, the lightest first.
func okNodes(table *lut.Table) (nodes []int) {
	for i := range table.Len() {
		if table.Node(i).Status == param.OK {
			nodes = append(nodes, i)
		}
	}
	slices.SortStableFunc(nodes, func(a, b int) int { return cmp.Compare(table.Node(a).Load, table.Node(b).Load) })
	return nodes
}

// sampleOf picks among the nodes that are ok. Beside a spread of loads it takes the plant's own point, and the nodes
// with the lowest and the highest l_t, where one constant is most likely to fall short.
func sampleOf(table *lut.Table, s spec.Spec, ok []int) (samples []Sample) {
	byLT := func(a, b int) int { return cmp.Compare(table.Node(a).LT, table.Node(b).LT) }
	wanted := []int{slices.MinFunc(ok, byLT), slices.MaxFunc(ok, byLT)}
	for i := range nodesByLoad {
		wanted = append(wanted, ok[i*(len(ok)-1)/(nodesByLoad-1)])
	}
	nominal := nominalNode(table, s)
	for _, node := range ok {
		if node == nominal || slices.Contains(wanted, node) {
			samples = append(samples, Sample{Node: node, Nominal: node == nominal})
		}
	}
	return samples
}

// nominalNode returns the node at the spec's own plant, or -1 if there is none.
func nominalNode(table *lut.Table, s spec.Spec) (node int) {
	values := s.Plant.Values()
	for _, axis := range table.Meta().Axes {
		at := slices.IndexFunc(axis.Values, func(v float64) bool {
			return slices.Contains(values, param.Value{Name: axis.Name, Value: v})
		})
		if at < 0 {
			return -1
		}
		node = node*len(axis.Values) + at
	}
	return node
}

func describePoint(table *lut.Table, node int) string {
	var texts []string
	point := table.Coordinates(node)
	for a, axis := range table.Meta().Axes {
		texts = append(texts, axis.Name+" "+axis.Def().Readable(point[a]))
	}
	return strings.Join(texts, ", ")
}

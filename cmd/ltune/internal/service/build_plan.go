package service

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/lut/store"
	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim/param"
)

// packetsPerNode, times the limit on nodes, bounds a build's work. A node of the default plant takes about a tenth.
const packetsPerNode = 1e8

// buildPlan is a spec that may be built, with the file that it goes to.
type buildPlan struct {
	spec  optimize.Spec
	nodes int
	path  string
}

func (q *buildQueue) plan(sent submission) (buildPlan, error) {
	spec, err := sent.parse()
	if err != nil {
		return buildPlan{}, err
	}
	return q.planFor(spec)
}

func (q *buildQueue) planFor(spec optimize.Spec) (p buildPlan, err error) {
	p.spec = spec
	if !addressable(p.spec.Name) {
		return p, param.Invalidf(`the spec needs a name to serve its table under; add a line such as "name: line-3"`)
	}
	if p.nodes, err = lut.CountNodes(p.spec.Axes); err != nil {
		return p, err
	}
	if err := checkSize(p.spec, p.nodes, q.config.MaxBuildNodes); err != nil {
		return p, err
	}
	p.path, err = q.library.destination(p.spec.Name)
	return p, err
}

func checkSize(spec optimize.Spec, grid, limit int) error {
	const elsewhere = "or build it with ltune build, or raise the service's --max-build-nodes"
	nodes, key := grid, "the spec's axes span"
	if spec.MaxRegret != 0 && grid <= limit {
		nodes, key = spec.NodeBudget(), "max_nodes lets the table grow to"
	}
	if nodes > limit {
		return refuse(http.StatusRequestEntityTooLarge, "%s %d nodes, above this service's limit of %d; use fewer, %s", key, nodes, limit, elsewhere)
	}
	if work, most := float64(nodes)*meanCost(spec, grid), packetsPerNode*float64(limit); work > most {
		return refuse(http.StatusRequestEntityTooLarge,
			"the build would simulate about %.1e packets, above this service's limit of %.1e; lower horizon, reps or the number of nodes, %s", work, most, elsewhere)
	}
	return nil
}

// meanCost samples the grid with a prime stride, which does not fall in step with an axis.
func meanCost(spec optimize.Spec, grid int) float64 {
	const mostSamples, stride = 64, 15_485_863
	samples, sum := min(grid, mostSamples), 0.0
	for i := range samples {
		if plant, err := spec.PlantAt(lut.Coordinates(spec.Axes, grid-1-i*stride%grid)); err == nil {
			sum += optimize.Cost(plant, spec.Options)
		}
	}
	return sum / float64(samples)
}

// destination returns the file in the first folder that a build of this name is published at:
// that of the table which it replaces, or else one that no other table has.
func (l *library) destination(name string) (string, error) {
	c := l.current()
	path := filepath.Join(l.folder, fileStem(name)+store.Extension)
	if holder := c.byName[name]; holder != nil && holder.meta.Name == name {
		path = holder.path
	} else if slices.ContainsFunc(c.entries, func(e *entry) bool { return strings.EqualFold(e.path, path) }) || holder != nil {
		return "", refuse(http.StatusConflict, "the name %q is in use for the file of another table; choose another", name)
	}
	info, err := os.Lstat(path)
	if !l.listsFolder && err == nil && c.byName[name] == nil {
		return "", refuse(http.StatusConflict, "the file %s exists and is not in service, so a build may not replace it; choose another name", filepath.Base(path))
	}
	if filepath.Dir(path) != l.folder || err == nil && info.Mode()&fs.ModeSymlink != 0 {
		return "", refuse(http.StatusConflict, "table %q is a link or lies outside the folder for builds, so a build may not replace it; choose another name", name)
	}
	return path, nil
}

var (
	unportable     = regexp.MustCompile(`[^a-z0-9_]+`)
	windowsDevices = regexp.MustCompile(`^(con|prn|aux|nul|com\d|lpt\d)$`)
)

// fileStem is the name itself if that is safe on every file system, else its plain letters and a hash of it.
func fileStem(name string) string {
	const longest = 64
	plain := strings.Trim(unportable.ReplaceAllString(strings.ToLower(name), "-"), "-")
	if plain == name && name != "" && len(name) <= longest && !windowsDevices.MatchString(name) {
		return name
	}
	hash := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%.*s-%x", longest, cmp.Or(plain, "table"), hash[:4])
}

package optimize_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/sim"
)

func ExampleTune() {
	plant := sim.DefaultPlant()
	plant.Sensors = 45
	best, err := optimize.Tune(context.Background(), plant, optimize.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("l_t is about %.0f ms, for a V of %.2f\n", best.Setting.LT, best.V)
	// Output: l_t is about 4 ms, for a V of 0.95
}

func ExampleBuild() {
	spec, err := optimize.ParseSpec([]byte("axes: {sensors: 20..60:20, ed_rate: [2/s, 8/s]}"))
	if err != nil {
		log.Fatal(err)
	}
	folder, err := os.MkdirTemp("", "tables")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(folder)
	built, err := optimize.Build(context.Background(), spec, filepath.Join(folder, "line.ltdb"), optimize.BuildOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(built.Table.Len(), "nodes;", built.Table.Lookup([]float64{30, 0.005}).Status)
	// Output: 6 nodes; ok
}

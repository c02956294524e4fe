package examples_test

import (
	"testing"

	"github.com/ltune/ltune/examples"
	"github.com/ltune/ltune/optimize/spec"
)

func TestTemplatesStateTheirDeviceAndTheirBounds(t *testing.T) {
	for _, template := range examples.Templates() {
		s, err := spec.Parse(template.Text())
		if err != nil || s.Ignored != nil || !s.States("preempt") || !s.Options.Bounded() || s.MaxRegret == 0 {
			t.Errorf("%s: %v, %q, %+v", template.Name, err, s.Ignored, s.Options)
		}
		if template.Name != "paper" && (s.Plant.Margin != 0.1 || !s.States("tx_queue")) {
			t.Errorf("%s is for a real device, but lacks a margin of 10%% or a tx_queue", template.Name)
		}
	}
}

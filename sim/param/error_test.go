package param_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim/param"
)

func TestErrorsCarryTheirField(t *testing.T) {
	_, cause := param.ServiceRate.Parse("service_rate")
	err := fmt.Errorf("outer: %w", param.Invalidf("line %d: %w, or set %s", 3, cause, param.Field("size_unit")))
	if got := param.FieldOf(err); got != "service_rate" {
		t.Errorf("the field is %q", got)
	}
	spelled := param.Spelling(func(f param.Field) string { return "<" + string(f) + ">" }).Error(err)
	text := spelled.Error()
	// The user's own text stays, although it looks like a field.
	if !strings.HasPrefix(text, `outer: line 3: <service_rate>: "service_rate" is not`) || !strings.HasSuffix(text, "set <size_unit>") || !errors.Is(spelled, param.ErrInvalid) {
		t.Errorf("got %s", text)
	}
}

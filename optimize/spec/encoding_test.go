package spec

import (
	"errors"
	"strings"
	"testing"

	"github.com/ltune/ltune/sim/param"
)

func TestSpecInAForeignCodePageIsRefused(t *testing.T) {
	for codePage, text := range map[string]string{
		"Windows-1251":                "seed: 1\nname: \xcf\xf0\xe5\xf1\xf1 3",
		"GBK":                         "seed: 1\nname: \xb3\xb5\xbc\xe4",
		"Shift JIS, with a backslash": "{\n\"name\": \"\x95\\\x83N\"}",
	} {
		_, err := Parse([]byte(text))
		if !errors.Is(err, param.ErrInvalid) || !strings.HasPrefix(err.Error(), "spec:2: ") || !strings.Contains(err.Error(), "save it as UTF-8") {
			t.Errorf("%s: got %v", codePage, err)
		}
	}
}

func TestSpecWarnsOnlyOfAGuessedName(t *testing.T) {
	for _, c := range []struct {
		text, name string
		warns      bool
	}{
		{"name: Gr\xf6\xdfe", "Größe", true},
		{"name: Größe", "Größe", false},
		{"name: Пресс # \xcf\xf0\xe5\xf1\xf1", "Пресс", false},
		{"name: x\nplant: {deadline: 500\xb5s}", "x", false},
	} {
		spec, err := Parse([]byte(c.text))
		if err != nil || spec.Name != c.name || (spec.Warning != "") != c.warns {
			t.Errorf("%q: name %q, warning %q, error %v", c.text, spec.Name, spec.Warning, err)
		}
	}
}

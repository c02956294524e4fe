package spec

import (
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
)

func (d *decoder) decodeSamples(e entry) error {
	plant := &d.spec.Plant
	if plant.PUSamples != nil && e.key != keyEDSamples || plant.EDSamples != nil && e.key != keyPUSamples {
		return d.source.errorf(e.line, "%s covers both classes; give either that, or %s and %s", keyBothSamples, keyPUSamples, keyEDSamples)
	}
	samples, err := d.samples(e)
	if err != nil {
		return err
	}
	if e.key != keyEDSamples {
		plant.PUSamples = samples
	}
	if e.key != keyPUSamples {
		plant.EDSamples = samples
	}
	return nil
}

func (d *decoder) samples(e entry) ([]float64, error) {
	def := param.Def{Name: e.key, Unit: param.Time, Min: 1e-9, Max: param.PacketCost.Max}
	switch count := len(e.value.items); {
	case e.value.kind == scalarNode && d.open == nil:
		return nil, d.source.errorf(e.line, "%s: this spec cannot name a file; list the samples, as in [0.1ms, 120us]", e.key)
	case e.value.kind == scalarNode:
		samples, err := d.readSamples(e.value.text, def)
		return samples, d.at(e.line, err)
	case e.value.kind != listNode || count == 0 || count > sim.MaxSamples:
		return nil, d.source.errorf(e.line, "%s takes a file's name, or a list of 1 to %d times such as [0.1ms, 120us]", e.key, sim.MaxSamples)
	}
	samples := make([]float64, len(e.value.items))
	for i, item := range e.value.items {
		var err error
		if samples[i], err = d.number(def, item); err != nil {
			return nil, err
		}
	}
	return samples, nil
}

var (
	// A number, or a failed one that must not pass for a title or a comment: n/a, #DIV/0!, "about 0.5".
	meantAsSample = regexp.MustCompile(`^[+-]?[.,]?\p{Nd}|^(?:(?i:[+-]?inf|nan|n/?a|null)|#[A-Z/0]+[!?A]|[^\s#]+ \d*[.,]\d+)$`)
	// "time_us", "Service time (µs)", "t [s]", "t/ms"
	headerUnit = regexp.MustCompile(`(?i)(?:^|[\s_(\[/])(ns|[uµμ]s(?:ec)?|ms(?:ec)?|s|sec|min|(?:nano|micro|milli)?seconds)[)\]]?$`)
	unitWords  = strings.NewReplacer("nanoseconds", "ns", "microseconds", "us", "milliseconds", "ms", "seconds", "s", "sec", "s")
)

// readSamples reads one column of times. Its header, if it has one, may name the unit of bare numbers.
func (d *decoder) readSamples(name string, def param.Def) ([]float64, error) {
	file, path, err := d.open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var samples []float64
	var header, unit string
	for lines := textfile.NewLines(file, path); ; {
		line, err := lines.Next()
		cell := strings.Trim(line, "\"',; \t\u00a0")
		switch {
		case errors.Is(err, io.EOF) && samples == nil:
			return nil, param.Invalidf("%s holds no samples; write one time on each line", path)
		case errors.Is(err, io.EOF):
			return samples, nil
		case err != nil:
			return nil, err
		case samples == nil && !meantAsSample.MatchString(cell):
			if match := headerUnit.FindStringSubmatch(cell); match != nil {
				unit = unitWords.Replace(strings.ToLower(match[1]))
			}
			if cell != "" && cell[0] != '#' {
				header = cell
			}
			continue
		case cell == "" || cell == "```" || cell[0] == '#' && !meantAsSample.MatchString(cell):
			continue
		case strings.ContainsAny(cell, ";\t") || strings.Contains(cell, ",") && strings.Contains(header, ","):
			return nil, lines.Errorf("%.60q has several columns; keep only that of the service times", line)
		case len(samples) == sim.MaxSamples:
			return nil, lines.Errorf("more than the limit of %d samples; thin them", sim.MaxSamples)
		case strings.HasPrefix(strings.TrimSpace(line), ","):
			return nil, lines.Errorf("the comma that starts %.60q is ambiguous; remove it, or write a 0 before it", line)
		}
		if last := cell[len(cell)-1]; '0' <= last && last <= '9' {
			cell += unit
		}
		sample, err := def.Parse(cell)
		if err != nil {
			return nil, lines.Errorf("%w", err)
		}
		samples = append(samples, sample)
	}
}

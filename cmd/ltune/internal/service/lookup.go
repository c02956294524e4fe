package service

import (
	"bytes"
	"encoding/json"
	"net/http"
	"strconv"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

const strictOption = "strict"

func readLookupQuery(r *http.Request) (values []param.Value, strict bool, err error) {
	q, err := parseQuery(r)
	if err == nil {
		strict, err = q.takeSwitch(strictOption)
	}
	if err == nil {
		values, err = q.values(strictOption)
	}
	return values, strict, err
}

func lookUp(w http.ResponseWriter, r *http.Request, e *entry) error {
	values, strict, err := readLookupQuery(r)
	if err != nil {
		return err
	}
	point, err := e.table.Point(values)
	if err != nil {
		return err
	}
	answer, err := e.answer(point, strict)
	if err != nil {
		return err
	}
	write(w, http.StatusOK, jsonType, append(e.appendAnswer(nil, point, answer), '\n'))
	return nil
}

// answer looks a point up and counts it.
func (e *entry) answer(point []float64, strict bool) (lut.Answer, error) {
	answer := e.table.Lookup(point)
	if answer.Clamped != 0 {
		for a, axis := range e.meta.Axes {
			if point[a] < axis.Values[0] {
				e.counts.below[a].Inc()
			} else if answer.Clamped.Has(a) {
				e.counts.above[a].Inc()
			}
		}
		if strict {
			return answer, e.table.CheckRange(point)
		}
	}
	e.counts.answered[answer.Status].Inc()
	return answer, nil
}

// appendAnswer writes what "ltune lookup --json" prints. Neither a status nor an axis' name needs escaping.
func (v *version) appendAnswer(out []byte, point []float64, answer lut.Answer) []byte {
	out = appendNumber(append(out, `{"lt":`...), answer.LT)
	if v.meta.Policy == lut.Defer {
		out = appendNumber(append(out, `,"le":`...), answer.LE)
	}
	out = appendNumber(append(out, `,"v":`...), answer.V)
	out = append(append(out, `,"status":"`...), answer.Status.String()...)
	out = strconv.AppendBool(append(out, `","clamped":`...), answer.Clamped != 0)
	out = append(out, `,"clamped_axes":[`...)
	for a := range v.defs {
		if answer.Clamped.Has(a) {
			out = append(append(append(out, '"'), v.defs[a].Name...), `",`...)
		}
	}
	out = appendNumber(append(bytes.TrimSuffix(out, []byte(",")), `],"miss":`...), answer.Miss)
	if late := v.table.Late(point); late == lut.Unknown {
		out = append(out, `,"late":null`...)
	} else {
		out = appendNumber(append(out, `,"late":`...), late)
	}
	out = strconv.AppendBool(append(out, `,"proved":`...), answer.Proved)
	if warnings := v.table.Warnings(answer); warnings != nil {
		list, _ := json.Marshal(warnings) // strings cannot fail
		out = append(append(out, `,"warnings":`...), list...)
	}
	return append(out, '}')
}

func appendNumber(out []byte, v float64) []byte {
	if v != 0 && v < 1e-6 {
		return strconv.AppendFloat(out, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(out, v, 'f', -1, 64)
}

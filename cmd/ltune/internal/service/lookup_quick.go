package service

import (
	"math"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// jsonTypeHeader is shared by all answers; net/http only reads it.
var jsonTypeHeader = []string{jsonType}

var answerBuffers = sync.Pool{New: func() any { return new([512]byte) }}

// quickLookup answers an ordinary, valid lookup without the mux, and without allocating if its
// numbers are bare and it has no warning. It leaves everything else, errors included, to lookUp,
// by returning false.
func (s *Service) quickLookup(w http.ResponseWriter, r *http.Request) bool {
	rest, isTable := strings.CutPrefix(r.URL.Path, tablesPath)
	name, isLookup := strings.CutSuffix(rest, "/lookup")
	if !isTable || !isLookup || r.Method != http.MethodGet || r.URL.RawPath != "" || strings.Contains(name, "/") {
		return false
	}
	e := s.library.current().byName[name]
	if e == nil || s.guard.admit(r, reader) != nil || isConditional(r) {
		return false
	}
	var room [lut.MaxAxes]float64
	point := room[:len(e.defs)]
	strict, ok := e.quickPoint(r.URL.RawQuery, point)
	if !ok || strict && e.table.Lookup(point).Clamped != 0 {
		return false
	}
	answer, _ := e.answer(point, false) // only a strict lookup fails

	buffer := answerBuffers.Get().(*[512]byte)
	w.Header()["Content-Type"] = jsonTypeHeader
	_, _ = w.Write(append(e.appendAnswer(buffer[:0], point, answer), '\n')) // fails only if nobody is left to tell
	answerBuffers.Put(buffer)
	s.metrics.quickLookups.Inc() // not timed: that would cost more than the lookup
	return true
}

// quickPoint fills point from a query that gives each axis once, and besides at most strict=true.
func (v *version) quickPoint(rawQuery string, point []float64) (strict, ok bool) {
	var given lut.AxisSet
	for rawQuery != "" {
		var pair string
		pair, rawQuery, _ = strings.Cut(rawQuery, "&")
		if pair == strictOption+"=true" && !strict {
			strict = true
			continue
		}
		name, text, _ := strings.Cut(pair, "=")
		a := v.axisIndex(name)
		if a < 0 || given.Has(a) {
			return false, false
		}
		if point[a], ok = quickValue(&v.defs[a], text); !ok {
			return false, false
		}
		given |= 1 << a
	}
	return strict, int(given) == 1<<len(point)-1
}

func quickValue(def *param.Def, text string) (float64, bool) {
	if v, bare := shortDecimal(text); bare && v >= def.Min && v <= def.Max && (def.Unit != param.Count || v == math.Trunc(v)) {
		return v, true
	}
	text, err := url.QueryUnescape(text)
	if err != nil {
		return 0, false
	}
	v, err := def.Parse(text)
	return v, err == nil
}

// shortDecimal reads up to 12 digits with an optional point. param.Tidy leaves such a number as it
// is, and the division of two exact values rounds correctly, so the result is that of Def.Parse.
func shortDecimal(text string) (float64, bool) {
	const mostDigits = 12
	var mantissa, scale, digits int64
	for _, c := range []byte(text) {
		switch {
		case c == '.' && scale == 0:
			scale = 1
		case c < '0' || c > '9' || digits == mostDigits:
			return 0, false
		default:
			mantissa, scale, digits = mantissa*10+int64(c-'0'), scale*10, digits+1
		}
	}
	return float64(mantissa) / float64(max(scale, 1)), digits > 0
}

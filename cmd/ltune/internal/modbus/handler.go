package modbus

import (
	"net/netip"
	"time"
)

// Result is how a request or a connection ended.
type Result string

// The results of a request. All but the first are answered with an exception.
const (
	answered    Result = "ok"
	badFunction Result = "bad_function"
	badCount    Result = "bad_count"
	badAddress  Result = "bad_address"
	badValue    Result = "bad_value"
	noPoint     Result = "no_point"
	noTable     Result = "no_table"
)

// The reasons for which the server closes a connection.
const (
	notAllowed Result = "not_allowed"
	tooMany    Result = "too_many_connections"
	malformed  Result = "malformed"
)

// refusals gives each refusal its advice for the log, and the exception of a request.
var refusals = map[Result]struct {
	exception exception
	advice    string
}{
	badFunction: {illegalFunction, "that function is not served; use the functions 3, 4, 16 and 23"},
	badCount:    {illegalValue, "its count of registers is 0, above 125, or not that of its data"},
	badAddress:  {illegalAddress, "the registers are not in the map, or are half a number; addresses count from 0"},
	badValue:    {illegalValue, "a value is NaN, infinite, negative or no float32; check the word order"},
	noPoint:     {deviceFailure, "it has no point for the table's axes; write each of them, from register 0"},
	noTable:     {pathUnavailable, "no table in service has that unit id; 0 and 255 reach a table only if it is the only one"},
	notAllowed:  {advice: "its address is not on the list of allowed ones"},
	tooMany:     {advice: "all connections are taken"},
	malformed:   {advice: "it does not speak Modbus TCP; check that it is not set to RTU over TCP"},
}

// handler answers frames. Each connection calls it from a goroutine of its own.
type handler struct {
	Config
	points points
	log    sparseLog
}

func newHandler(config Config) *handler {
	return &handler{Config: config, log: sparseLog{last: map[Result]time.Time{}}}
}

// answer returns the reply to a frame.
func (h *handler) answer(client netip.Addr, frame []byte) []byte {
	from := owner{client, frame[unitAt]}
	r, result := decode(frame[headerBytes:])
	var words []uint16
	if result == answered {
		words, result = h.carryOut(from, r)
	}
	// After a refused write the plant has moved on, so an answer for the last point would be stale.
	if r.writes && r.write.first < answerAddress && result != answered && result != noPoint {
		h.points.forget(from)
	}
	registers := r.read
	if r.writes {
		registers = r.write
	}
	h.report(result, client, "unit", from.unit, "function", r.function, "register", registers.first, "count", registers.count)
	return reply(frame, r, words, refusals[result].exception)
}

// carryOut checks both spans, then writes, then reads. A read after a write gets the answer to
// that very write, whatever the client's other connections do.
func (h *handler) carryOut(from owner, r request) ([]uint16, Result) {
	t := h.Table(from.unit)
	switch {
	case t == nil:
		return nil, noTable
	case r.writes && !t.writable(r.write), r.reads && !t.readable(r.read):
		return nil, badAddress
	}
	values := make([]float32, len(r.words)/2)
	for i := range values {
		if values[i] = h.Order.float(r.words[2*i], r.words[2*i+1]); !plausible(values[i]) {
			return nil, badValue
		}
	}
	point, complete := h.points.update(from, t, (r.write.first-pointAddress)/2, values)
	switch {
	case !r.reads:
		return nil, answered
	case r.read.first == checksumAddress:
		return []uint16{t.checksum()}, answered
	case !complete:
		return nil, noPoint
	case r.read.first < answerAddress:
		return h.Order.appendFloats(nil, point...)[r.read.first-pointAddress:][:r.read.count], answered
	}
	return t.answer(point, h.Order)[r.read.first-answerAddress:][:r.read.count], answered
}

// report counts a result, and logs a refusal with the details, which are slog's pairs.
func (h *handler) report(result Result, client netip.Addr, details ...any) {
	h.Count(result)
	if result != answered && h.log.due(result) {
		h.Log.With("client", client).Warn("refused a Modbus client: "+refusals[result].advice, details...)
	}
}

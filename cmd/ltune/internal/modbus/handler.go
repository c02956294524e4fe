package modbus

import (
	"net/netip"
	"slices"

	"github.com/simonvetter/modbus"
)

// Result is how a request ended.
type Result string

// The results. All but the first are answered with an exception.
const (
	answered    Result = "ok"
	notAllowed  Result = "not_allowed"
	badFunction Result = "bad_function"
	badAddress  Result = "bad_address"
	badValue    Result = "bad_value"
	noPoint     Result = "no_point"
	noTable     Result = "no_table"
)

// explain returns the exception of a refusal, and advice for the log. An exception is
// all that Modbus can carry. The library compares it with ==, so it must not be wrapped.
func (r Result) explain() (exception modbus.Error, advice string) {
	switch r {
	case notAllowed:
		return modbus.ErrIllegalFunction, "its address is not on the list of allowed ones"
	case badFunction:
		return modbus.ErrIllegalFunction, "there are no coils or discrete inputs; use the functions 3, 4 and 16"
	case badAddress:
		return modbus.ErrIllegalDataAddress, "the registers are not in the map, or are half a number; addresses count from 0"
	case badValue:
		return modbus.ErrIllegalDataValue, "a value is NaN, infinite, negative or no float32; check the word order"
	case noPoint:
		return modbus.ErrServerDeviceFailure, "it has no point for the table's axes; write each of them, from register 0"
	}
	return modbus.ErrGWPathUnavailable, "no table in service has that unit id"
}

// request is a read or a write of registers.
type request struct {
	owner
	first, count int
	words        []uint16 // nil for a read
}

// handler is the library's RequestHandler. Each connection calls it from a goroutine of its own.
type handler struct {
	Config
	points points
	log    *sparseLog
}

func (h *handler) HandleHoldingRegisters(r *modbus.HoldingRegistersRequest) ([]uint16, error) {
	return h.handle(request{ownerOf(r.ClientAddr, r.UnitId), int(r.Addr), int(r.Quantity), r.Args})
}

func (h *handler) HandleInputRegisters(r *modbus.InputRegistersRequest) ([]uint16, error) {
	return h.handle(request{ownerOf(r.ClientAddr, r.UnitId), int(r.Addr), int(r.Quantity), nil})
}

func (h *handler) HandleCoils(r *modbus.CoilsRequest) ([]bool, error) {
	return nil, h.finish(request{owner: ownerOf(r.ClientAddr, r.UnitId)}, badFunction)
}

func (h *handler) HandleDiscreteInputs(r *modbus.DiscreteInputsRequest) ([]bool, error) {
	return nil, h.finish(request{owner: ownerOf(r.ClientAddr, r.UnitId)}, badFunction)
}

func ownerOf(client string, unit uint8) owner {
	address, _ := netip.ParseAddrPort(client) // the library has it from the socket
	return owner{address.Addr().Unmap(), unit}
}

func (h *handler) handle(r request) (words []uint16, err error) {
	var result Result
	switch table := h.Table(r.unit); {
	case !h.allows(r.address):
		result = notAllowed
	case table == nil:
		result = noTable
	case r.words != nil:
		result = h.write(r, table)
	default:
		words, result = h.read(r, table)
	}
	if result != answered && r.words != nil && r.first < answerAddress {
		h.points.forget(r.owner) // the plant has moved on, so an answer for the last point would be stale
	}
	return words, h.finish(r, result)
}

func (h *handler) allows(client netip.Addr) bool {
	return len(h.Allow) == 0 || slices.ContainsFunc(h.Allow, func(p netip.Prefix) bool { return p.Contains(client.WithZone("")) })
}

func (h *handler) write(r request, t *Table) Result {
	if r.first%2 != 0 || r.count%2 != 0 || !r.within(pointAddress, 2*len(t.axes)) {
		return badAddress
	}
	values := make([]float32, r.count/2)
	for i := range values {
		if values[i] = h.Order.float(r.words[2*i], r.words[2*i+1]); !plausible(values[i]) {
			return badValue
		}
	}
	h.points.set(r.owner, t, (r.first-pointAddress)/2, values)
	return answered
}

func (h *handler) read(r request, t *Table) ([]uint16, Result) {
	if r.within(checksumAddress, 1) {
		return []uint16{t.checksum()}, answered
	}
	readsPoint := r.within(pointAddress, 2*len(t.axes))
	if !readsPoint && !r.within(answerAddress, echoAddress-answerAddress+2*len(t.axes)) {
		return nil, badAddress
	}
	point, complete := h.points.get(r.owner, t)
	switch {
	case !complete:
		return nil, noPoint
	case readsPoint:
		return h.Order.appendFloats(nil, point...)[r.first-pointAddress:][:r.count], answered
	}
	return t.answer(point, h.Order)[r.first-answerAddress:][:r.count], answered
}

func (r request) within(first, count int) bool {
	return r.first >= first && r.first+r.count <= first+count
}

// finish counts a request, and returns its exception, if any.
func (h *handler) finish(r request, result Result) error {
	h.Count(result)
	if result == answered {
		return nil
	}
	exception, advice := result.explain()
	if h.log.due(result) {
		h.Log.Warn("refused a Modbus client: "+advice, "client", r.address, "unit", r.unit, "register", r.first, "count", r.count)
	}
	return exception
}

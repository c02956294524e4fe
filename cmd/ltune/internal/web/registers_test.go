package web_test

import (
	"testing"

	"github.com/ltune/ltune/cmd/ltune/internal/modbus"
	"github.com/ltune/ltune/cmd/ltune/internal/service"
)

func TestTheRegisterMapFollowsItsTable(t *testing.T) {
	s := newSite(t, service.Config{Modbus: service.ModbusConfig{Address: "127.0.0.1:0", Order: modbus.LowFirst}}, single, line)
	s.open("")
	s.see("#modbus-unit", "unit 2")
	s.click("#modbus-unit")
	s.see("#modbus", "low word first", "0, write", "sensors", "100, read", "lt (ms)", "1 overloaded")
	s.settle() // a request for the old axes would fail
	s.build("1", "name: line\naxes: {sensors: [40, 60], ed_rate: [2/s, 8/s]}")
	s.see("#registers", "2, write", "ed_rate (1/ms)", "112, read")
	s.settle()
	s.photograph("registers")
}

package service

import (
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	client "github.com/simonvetter/modbus"

	"github.com/ltune/ltune/cmd/ltune/internal/modbus"
	"github.com/ltune/ltune/lut/store"
)

var onLoopback = ModbusConfig{Address: "127.0.0.1:0"}

func (r *rig) dialUnit(unit uint8) *client.ModbusClient {
	c, err := client.NewClient(&client.ClientConfiguration{URL: "tcp://" + r.ModbusAddress().String(), Timeout: time.Minute})
	must(r.t, err)
	must(r.t, c.Open())
	r.t.Cleanup(func() { c.Close() })
	must(r.t, c.SetUnitId(unit))
	return c
}

// wantUnit looks up the point of onLine over Modbus, and reads the answer on another connection.
func (r *rig) wantUnit(unit uint8, want float32) {
	r.t.Helper()
	must(r.t, r.dialUnit(unit).WriteFloat32s(0, []float32{45, 0.005}))
	if got, err := r.dialUnit(unit).ReadFloat32(100, client.HOLDING_REGISTER); err != nil || got != want {
		r.t.Errorf("unit %d: l_t is %g with error %v, want %g", unit, got, err, want)
	}
}

func TestUnitsStayWithTheirTables(t *testing.T) {
	r := newRig(t, Config{Modbus: onLoopback})
	r.save("a.ltdb", linearTable(t, "a", 1))
	r.wantUnit(1, 5)
	r.wantUnit(2, 6)

	must(t, os.Remove(r.path("line.ltdb")))
	must(t, os.Rename(r.path("a.ltdb"), r.path("renamed.ltdb")))
	r.restart()
	r.save("0.ltdb", linearTable(t, "new", 2))
	if err := r.dialUnit(1).WriteFloat32s(0, []float32{45, 0.005}); !errors.Is(err, client.ErrGWPathUnavailable) {
		t.Errorf("the unit of a withdrawn table: error %v", err)
	}
	r.save("back.ltdb", linearTable(t, "line", 3))
	r.wantUnit(1, 8)
	r.wantUnit(2, 6)
	r.wantUnit(3, 7)
	r.get("/metrics").want(200, `ltune_modbus_requests_total{result="ok"} 6`, `{result="no_table"} 1`, `ltune_lookups_total{status="ok",table="new"} 1`)
}

func TestUnits0And255ReachTheOnlyTable(t *testing.T) {
	r := newRig(t, Config{Modbus: onLoopback})
	r.wantUnit(0, 5)
	r.wantUnit(255, 5)
	r.save("a.ltdb", linearTable(t, "a", 1))
	for _, unit := range []uint8{0, 255} {
		if _, err := r.dialUnit(unit).ReadFloat32(100, client.HOLDING_REGISTER); !errors.Is(err, client.ErrGWPathUnavailable) {
			t.Errorf("unit %d among two tables: error %v", unit, err)
		}
	}
}

func TestATableHasNoUnitUntilItsIDIsStored(t *testing.T) {
	folder, config := filepath.Join(t.TempDir(), "state"), onLoopback
	must(t, os.Mkdir(folder, 0o777))
	config.UnitsFile = filepath.Join(folder, "units.json")
	r := newRig(t, Config{Modbus: config})
	must(t, os.RemoveAll(folder))
	r.save("a.ltdb", linearTable(t, "a", 1))
	r.get("/v1/tables").want(200, "has no Modbus unit id: cannot keep")
	r.get("/v1/tables/a/modbus").want(404, "no Modbus unit id")
	r.wantUnit(1, 5)

	must(t, os.Mkdir(folder, 0o777))
	r.library.scan(time.Now().Add(retryInterval))
	r.get("/v1/tables").want(200, `"problems":[]`)
	r.restart()
	r.wantUnit(2, 6)
}

func TestTheRegisterMap(t *testing.T) {
	newRig(t, Config{}).get("/v1/tables/line/modbus").want(404, "--modbus")

	other := filepath.Join(t.TempDir(), "a.ltdb")
	must(t, store.Save(other, linearTable(t, "a", 1)))
	r := newRig(t, Config{Modbus: onLoopback, Paths: []string{other}})
	r.get("/v1/tables").want(200, `"modbus_unit":2`)
	unit := decode[ModbusUnit](r.get("/v1/tables/a/modbus").want(200,
		`{"address":2,"type":"float32","writable":true,"name":"ed_rate","unit":"1/ms"`, "0 ok, 1 overloaded, 2 infeasible, 3 unmet, 4 unmeasured", "bit 0 sensors, bit 1 ed_rate"))
	var addresses []int
	for _, register := range unit.Registers {
		addresses = append(addresses, register.Address)
	}
	if unit.Unit != 2 || unit.Port != r.ModbusAddress().Port || unit.Order != modbus.HighFirst ||
		!slices.Equal(addresses, []int{0, 2, 100, 102, 104, 106, 108, 109, 110, 112, 114, 200}) {
		t.Errorf("the map is %+v", unit)
	}
}

func TestAPrivateServiceAnswersItsListOnManyConnections(t *testing.T) {
	config := onLoopback
	config.Allow = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	r := newRig(t, Config{Modbus: config, Private: true, Token: testToken})
	for range 20 {
		r.wantUnit(1, 5)
	}
	if err := r.dialUnit(1).WriteCoil(0, true); !errors.Is(err, client.ErrIllegalFunction) {
		t.Errorf("a coil: error %v", err)
	}
	r.get("/metrics", "Authorization: Bearer "+testToken).want(200, `ltune_modbus_requests_total{result="bad_function"} 1`)
}

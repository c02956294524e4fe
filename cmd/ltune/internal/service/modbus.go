package service

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"path/filepath"
	"slices"

	"github.com/ltune/ltune/cmd/ltune/internal/modbus"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
)

// ModbusConfig describes the lookups over Modbus TCP.
type ModbusConfig struct {
	Address string           // HOST:PORT; empty turns Modbus off
	Allow   []netip.Prefix   // the clients that are answered; empty means all, which a private service refuses
	Order   modbus.WordOrder // empty means modbus.HighFirst
	// UnitsFile keeps the unit ids; empty means a modbus.UnitsFile in each folder that the tables come from.
	UnitsFile string
}

func (c ModbusConfig) check(private bool) error {
	if c.Address != "" && private && len(c.Allow) == 0 {
		return param.Invalidf("Modbus has no token, so with --private it needs a list of clients; add --modbus-allow ADDRESS")
	}
	return nil
}

// units returns nil if Modbus is off.
func (c ModbusConfig) units(sources []source) *modbus.Units {
	switch {
	case c.Address == "":
		return nil
	case c.UnitsFile != "":
		return modbus.NewUnits(c.UnitsFile)
	}
	var paths []string
	for _, s := range sources {
		folder := s.path
		if !s.isFolder {
			folder = filepath.Dir(s.path)
		}
		paths = append(paths, filepath.Join(folder, modbus.UnitsFile))
	}
	return modbus.NewUnits(paths...)
}

// addUnits gives the entries their unit ids; new tables get theirs in the order of files. After an error, the old ones still have theirs.
func (c *catalog) addUnits(units *modbus.Units, files []*tableFile) error {
	var ids []string
	for _, f := range files {
		if i := slices.IndexFunc(c.entries, func(e *entry) bool { return e.path == f.path }); i >= 0 {
			ids = append(ids, c.entries[i].id)
		}
	}
	err := units.Assign(ids)
	c.byUnit = map[uint8]*modbus.Table{}
	for _, e := range c.entries {
		if e.unit = units.Of(e.id); e.unit == 0 {
			full := fmt.Errorf("all %d are taken; remove those of retired tables from %s, and restart", modbus.MaxUnit, units.Paths()[0])
			c.problems = append(c.problems, fmt.Sprintf("table %q has no Modbus unit id: %v", e.id, cmp.Or(err, full)))
			continue
		}
		c.byUnit[e.unit] = modbus.NewTable(e.meta.Axes, func(point []float64) lut.Answer {
			answer, _ := e.answer(point, false) // only a strict lookup fails
			return answer
		})
		if len(c.entries) == 1 {
			for _, direct := range modbus.DirectUnits() {
				c.byUnit[direct] = c.byUnit[e.unit]
			}
		}
	}
	return err
}

// logUnits tells of new units, and warns of changed axes: a PLC would go on writing its values in the old order.
func (l *library) logUnits(old, next *catalog) {
	for _, e := range next.entries {
		switch before, now := old.byUnit[e.unit], next.byUnit[e.unit]; {
		case now == nil:
		case before == nil:
			l.log.Info("serving Modbus unit", "unit", e.unit, "table", e.id, "axes", now.Layout())
		case before.Layout() != now.Layout():
			l.log.Warn("the axes of a Modbus unit have changed; adapt its clients", "unit", e.unit, "table", e.id, "before", before.Layout(), "now", now.Layout())
		}
	}
}

func (s *Service) startModbus() (err error) {
	c := s.config.Modbus
	if c.Address == "" {
		return nil
	}
	s.modbus, err = modbus.Listen(modbus.Config{
		Address: c.Address, Allow: c.Allow, Order: c.Order, Log: s.config.Log,
		Table: func(unit uint8) *modbus.Table { return s.library.current().byUnit[unit] },
		Count: func(result modbus.Result) { s.metrics.modbusRequests.WithLabelValues(string(result)).Inc() },
	})
	if err != nil {
		return fmt.Errorf("%w; choose another address with --modbus", err)
	}
	return nil
}

// ModbusAddress returns where Modbus is served, or nil if it is off.
func (s *Service) ModbusAddress() *net.TCPAddr {
	if s.modbus == nil {
		return nil
	}
	return s.modbus.Address()
}

// ModbusUnit is a table as Modbus serves it.
type ModbusUnit struct {
	Unit      uint8             `json:"unit"`
	Table     string            `json:"table"`
	Port      int               `json:"port"`
	Order     modbus.WordOrder  `json:"word_order"`
	Registers []modbus.Register `json:"registers"`
}

func (s *Service) modbusUnit(c *catalog, e *entry) ModbusUnit {
	return ModbusUnit{e.unit, e.id, s.modbus.Address().Port, cmp.Or(s.config.Modbus.Order, modbus.HighFirst), c.byUnit[e.unit].Registers()}
}

// ModbusUnits lists the tables that have a unit id, in its order.
func (s *Service) ModbusUnits() []ModbusUnit {
	var units []ModbusUnit
	c := s.library.current()
	for _, e := range c.entries {
		if e.unit != 0 {
			units = append(units, s.modbusUnit(c, e))
		}
	}
	slices.SortFunc(units, func(a, b ModbusUnit) int { return cmp.Compare(a.Unit, b.Unit) })
	return units
}

func (s *Service) showRegisters(w http.ResponseWriter, r *http.Request) error {
	c := s.library.current()
	e, err := c.find(r.PathValue("name"))
	switch {
	case err != nil:
		return err
	case s.modbus == nil:
		return refuse(http.StatusNotFound, "Modbus is off; start the service with --modbus HOST:PORT")
	case e.unit == 0:
		return refuse(http.StatusNotFound, "table %q has no Modbus unit id; the problems in /v1/tables say why", e.id)
	}
	return writeJSON(w, http.StatusOK, s.modbusUnit(c, e))
}

package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/modbus"
	"github.com/ltune/ltune/cmd/ltune/internal/service"
	"github.com/ltune/ltune/sim/param"
)

func modbusFlags() []cli.Flag {
	const category = "Modbus"
	return []cli.Flag{
		&cli.StringFlag{Name: "modbus", Category: category, Usage: "answer lookups over Modbus TCP at `HOST:PORT`", DefaultText: "off"},
		&cli.StringSliceFlag{Name: "modbus-allow", Category: category, Usage: "answer only this `ADDRESS`, or a network such as 192.168.1.0/24"},
		&cli.BoolFlag{Name: "modbus-swap-words", Category: category, Usage: "put the low word of a float32 first", DisableDefaultText: true},
		&cli.StringFlag{
			Name: "modbus-units", Category: category, TakesFile: true, Usage: "keep the unit ids in `FILE`", DefaultText: modbus.UnitsFile + " beside the tables",
		},
	}
}

func readModbusConfig(c *cli.Context) (config service.ModbusConfig, err error) {
	if !c.IsSet("modbus") {
		for _, flag := range modbusFlags() {
			if name := flag.Names()[0]; c.IsSet(name) {
				return config, param.Invalidf("--%s has no effect while Modbus is off; add --modbus HOST:PORT", name)
			}
		}
		return config, nil
	}
	config.Address, config.UnitsFile = c.String("modbus"), c.String("modbus-units")
	if c.Bool("modbus-swap-words") {
		config.Order = modbus.LowFirst
	}
	if c.IsSet("modbus-allow") {
		for text := range strings.SplitSeq(strings.Join(c.StringSlice("modbus-allow"), ","), ",") {
			network, err := modbus.ParseAllowed(strings.TrimSpace(text))
			if err != nil {
				return config, err
			}
			config.Allow = append(config.Allow, network)
		}
	}
	return config, checkAddress("modbus", config.Address, "127.0.0.1:502")
}

// announceModbus prints what a PLC's programmer needs first: each table's unit id, and where its axes go.
func announceModbus(c *cli.Context, s *service.Service, config service.ModbusConfig) {
	address := s.ModbusAddress()
	if address == nil {
		return
	}
	if !address.IP.IsLoopback() && len(config.Allow) == 0 {
		warnf(c, "anyone who can reach %s can look up over Modbus; --modbus-allow names the clients", address)
	}
	fmt.Fprintf(c.App.Writer, "Modbus TCP at %s\n", address)
	for _, unit := range s.ModbusUnits() {
		line := fmt.Sprintf("  unit %d: %s", unit.Unit, unit.Table)
		for _, register := range unit.Registers {
			if register.Writable {
				line += fmt.Sprintf(", %s at %d", register.Name, register.Address)
			}
		}
		fmt.Fprintln(c.App.Writer, line)
	}
}

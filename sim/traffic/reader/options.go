package reader

import (
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

// Options says what a log's own text leaves open. The zero value finds
// columns by name, takes units from those names, and keeps the whole log.
type Options struct {
	TimeColumn, SizeColumn string   // names in a CSV's header
	SourceColumns          []string // several are joined into one name
	TimeUnit               string   // s, ms, us or ns
	SizeUnit               string   // bytes or bits
	Ports                  bool     // tell a capture's streams apart by TCP and UDP ports too
	Bus                    string   // keep only the packets of this CAN bus or interface; empty keeps all
	// Spelling names the options in warnings. nil names them as errors do, such as time_unit.
	Spelling param.Spelling

	Size      float64 // bits in every packet of a CSV; 0 takes them from a column
	Times     string  // absolute, or delta if each is the gap since the last; empty finds out
	DateOrder string  // dmy or mdy, for dates such as 01/02/2024; empty finds out
	// Bitrate, in bits per ms, makes a CAN frame's size its time on the wire, in bits of that
	// rate; 0 leaves the payload. DataBitrate is the rate to which CAN FD frames switch.
	Bitrate, DataBitrate float64
	// From and To, in ms since the first packet, make traffic.Read keep only [From, To). A To of 0 is the end.
	From, To float64
}

// The numeric options.
var (
	Size        = param.Def{Name: "size", Unit: param.Size, Min: 1, Max: 8 * maxFrame, Help: "size of every packet, for a CSV without sizes"}
	Bitrate     = param.Def{Name: "bitrate", Unit: param.BitRate, Min: 1, Max: 2000, Help: "a CAN bus is the server: whole frames, each for its time on the wire"}
	DataBitrate = param.Def{Name: "data_bitrate", Unit: param.BitRate, Min: 1, Max: 20_000, Help: "rate to which CAN FD frames switch"}
	From        = param.Def{Name: "from", Unit: param.Time, Max: LongestLog, Help: "keep the log from this time after its first packet"}
	To          = param.Def{Name: "to", Unit: param.Time, Min: 1e-6, Max: LongestLog, Help: "keep the log up to this time after its first packet"}
)

// LongestLog, in ms, keeps differences of times far from overflow.
const LongestLog = 10 * 365 * 864e5

// The other options, as messages name them.
const (
	timeColumnField, sourceColumnField, sizeColumnField param.Field = "time_column", "source_column", "size_column"
	timeUnitField, sizeUnitField, portsField            param.Field = "time_unit", "size_unit", "ports"
	timesField, dateOrderField                          param.Field = "times", "date_order"
)

// BusField and TimeUnitField name Options.Bus and Options.TimeUnit in a message.
const BusField, TimeUnitField = param.Field("bus"), timeUnitField

func (o Options) check() error {
	for i, v := range []float64{o.Size, o.Bitrate, o.DataBitrate, o.From, o.To} {
		if err := []param.Def{Size, Bitrate, DataBitrate, From, To}[i].Check(v); v != 0 && err != nil {
			return err
		}
	}
	switch {
	case o.Size > 0 && o.SizeColumn != "":
		return param.Invalidf("%s and %s are both given; leave one out", Size.Field(), sizeColumnField)
	case o.DataBitrate > 0 && o.Bitrate == 0:
		return param.Invalidf("%s needs %s, the rate of arbitration", DataBitrate.Field(), Bitrate.Field())
	case o.To > 0 && o.To <= o.From:
		return param.Invalidf("%s must be after %s; both count from the log's first packet", To.Field(), From.Field())
	}
	if err := checkChoice(timesField, o.Times, "absolute", "delta"); err != nil {
		return err
	}
	return checkChoice(dateOrderField, o.DateOrder, "dmy", "mdy")
}

func checkChoice(option param.Field, text string, choices ...string) error {
	if text == "" || slices.Contains(choices, strings.ToLower(text)) {
		return nil
	}
	return param.Invalidf("%s: unknown value %q; %s", option, text, param.Suggest(text, choices))
}

// forCSV returns an option that is set and that only a CSV can use, or "".
func (o Options) forCSV() param.Field {
	set := []bool{o.TimeColumn != "", len(o.SourceColumns) > 0, o.SizeColumn != "", o.TimeUnit != "", o.SizeUnit != "", o.Size > 0, o.DateOrder != "", true}
	return []param.Field{timeColumnField, sourceColumnField, sizeColumnField, timeUnitField, sizeUnitField, Size.Field(), dateOrderField, ""}[slices.Index(set, true)]
}

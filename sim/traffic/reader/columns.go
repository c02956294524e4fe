package reader

import (
	"regexp"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

// The names that columns are found by, best first, without their units.
var (
	timeNames = []string{
		"time", "timestamp", "frametimeepoch", "frametimerelative", "frametime", "arrival", "arrivaltime",
		"datetime", "abstime", "reltime", "elapsed", "elapsedtime", "epoch", "unixtime", "ts", "t",
	}
	sourceNames = []string{
		"source", "src", "sourceid", "sensor", "sensorid", "stream", "streamid", "canid", "arbitrationid", "identifier", "messageid", "msgid",
		"device", "deviceid", "node", "nodeid", "sender", "topic", "tag", "ipsrc", "ethsrc", "srcip", "sourceip", "address", "id",
	}
	sizeNames = []string{
		"size", "length", "len", "framelen", "framelength", "framesize", "packetsize", "packetlength",
		"payloadsize", "payloadlength", "datalength", "dlc", "bytes", "bits", "payload",
	}
)

var nameWords = regexp.MustCompile(`\p{Lu}?[\p{Ll}\p{Lo}\d]+|\p{Lu}+`)

// columnName folds a column's name, and takes off a unit at its end: "Time (ms)" is "time".
func columnName(header string, units map[string]int64) (name string, unit int64) {
	words := nameWords.FindAllString(header, -1)
	if len(words) > 0 {
		unit = units[strings.ToLower(words[len(words)-1])]
	}
	if unit != 0 && len(words) > 1 {
		words = words[:len(words)-1]
	}
	return strings.ToLower(strings.Join(words, "")), unit
}

// findColumn returns the column that the user named, else the best known one, else -1.
func findColumn(header []string, named string, known []string, units map[string]int64) int {
	if named != "" {
		return slices.IndexFunc(header, func(h string) bool { return strings.EqualFold(h, strings.TrimSpace(named)) })
	}
	best, bestRank := -1, len(known)
	for i, h := range header {
		name, _ := columnName(h, units)
		if rank := slices.Index(known, name); rank >= 0 && rank < bestRank {
			best, bestRank = i, rank
		}
	}
	return best
}

type dialect uint8

const (
	plainCSV dialect = iota
	wiresharkCSV
	gvretCSV // as SavvyCAN saves it
)

// columns says where in a row things are.
type columns struct {
	dialect    dialect
	time, size int
	source     []int
	joined     bool // the source is what the user named, not the dialect's own
}

// findColumns returns an error that says which column is missing, and the option for it.
func findColumns(header []string, opts Options) (columns, error) {
	c := columns{
		time: findColumn(header, opts.TimeColumn, timeNames, timeUnits),
		size: findColumn(header, opts.SizeColumn, sizeNames, sizeUnits),
	}
	if c.time < 0 {
		return c, missingColumn("time", timeColumnField, opts.TimeColumn, header)
	}
	c.findDialect(header)
	if len(opts.SourceColumns) > 0 || c.source == nil {
		if err := c.findSource(header, opts.SourceColumns); err != nil {
			return c, err
		}
	}
	if c.size < 0 {
		return c, missingColumn("size", sizeColumnField, opts.SizeColumn, header)
	}
	return c, nil
}

func (c *columns) findDialect(header []string) {
	all := func(names ...string) []int {
		found := make([]int, len(names))
		for i, name := range names {
			if found[i] = findColumn(header, "", []string{name}, nil); found[i] < 0 {
				return nil
			}
		}
		return found
	}
	if found := all("source", "destination", "protocol", "length"); found != nil && (all("no") != nil || all("info") != nil) {
		c.dialect, c.source = wiresharkCSV, found[:3]
	} else if found := all("bus", "id", "timestamp", "extended", "len"); found != nil {
		c.dialect, c.source = gvretCSV, found[:2]
	}
}

func (c *columns) findSource(header, named []string) error {
	if len(named) == 0 {
		named = []string{""}
	}
	c.source, c.joined = nil, true
	for _, name := range named {
		column := findColumn(header, name, sourceNames, nil)
		if column < 0 {
			return missingColumn("source", sourceColumnField, name, header)
		}
		c.source = append(c.source, column)
	}
	return nil
}

func missingColumn(role string, option param.Field, named string, header []string) error {
	const mostShown = 40
	shown := make([]string, min(len(header), mostShown))
	for i := range shown {
		shown[i] = Printable(header[i][:min(len(header[i]), mostShown)])
	}
	if named != "" {
		return param.Invalidf("%s: no column %q; %s", option, named, param.Suggest(named, shown))
	}
	return param.Invalidf("no %s column among %s; name it with %s (a log is pcap, pcapng, candump, or CSV with a header row)",
		role, strings.Join(shown, ", "), option)
}

// timeUnit returns what the header or the dialect says, or 0.
func (c columns) timeUnit(header []string) int64 {
	name, unit := columnName(header[c.time], timeUnits)
	switch {
	case unit != 0:
		return unit
	case c.dialect == wiresharkCSV && name == "time", strings.HasPrefix(name, "frametime"):
		return second
	case c.dialect == gvretCSV && name == "timestamp":
		return timeUnits["us"]
	}
	return 0
}

package reader

import (
	"regexp"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

// The names that columns are found by, best first, without their units.
var (
	deltaNames = []string{"frametimedeltadisplayed", "frametimedelta", "deltatime", "timedelta", "deltat", "delta", "dt", "gap", "interarrival", "interarrivaltime"}
	timeNames  = slices.Concat([]string{
		"time", "timestamp", "timestamps", "timestampepoch", "frametimeepoch", "frametimerelative", "frametime", "frametimeutc", "wscoltime", "arrival", "arrivaltime",
		"datetime", "abstime", "reltime", "elapsed", "elapsedtime", "epoch", "unixtime", "ts", "t", "timeofday", "zeit", "uhrzeit", "date",
	}, deltaNames)
	dateNames = []string{"date", "datum", "day"}
	// In tshark's fields, a packet fills only those of its own protocols.
	tsharkSenders   = []string{"wscolsource", "wscoldefsrc", "ipsrc", "ipv6src", "ethsrc", "wlansa", "wpansrc16", "wpansrc64"}
	tsharkReceivers = []string{"wscoldestination", "wscoldefdst", "ipdst", "ipv6dst", "ethdst", "wlanda", "wpandst16", "wpandst64"}
	tsharkDetails   = []string{"pnrtframeid", "gooseappid", "svappid", "mbtcpunitid", "vlanid"}
	sourceNames     = slices.Concat([]string{
		"source", "src", "sourceid", "sensor", "sensorid", "stream", "streamid", "canid", "arbitrationid", "identifier", "messageid", "msgid",
		"device", "deviceid", "node", "nodeid", "sender", "topic", "tag",
	}, tsharkSenders, []string{"srcip", "sourceip", "address", "id"})
	// A column named "payload" or "value" is not among these: it holds readings as often as sizes.
	sizeNames = []string{
		"size", "length", "len", "canlen", "framelen", "framelength", "framesize", "packetsize", "packetlength",
		"payloadsize", "payloadlength", "datalength", "dlc", "bytes", "bits",
	}
	busNames = []string{"bus", "buschannel", "busid", "interface", "iface", "frameinterfacename", "frameinterfaceid", "sllifindex"}
	// Elsewhere than on CAN a channel may be a radio's, over which one sender hops.
	canBusNames = slices.Concat(busNames, []string{"channel", "chn", "ch"})
)

var nameWords = regexp.MustCompile(`\p{Lu}?[\p{Ll}\p{Lo}\d]+|\p{Lu}+`)

// asammdfPrefix starts the names of a CAN frame's fields in an MDF file.
var asammdfPrefix = regexp.MustCompile(`(?i)^.*CAN_DataFrame\.`)

// columnName folds a column's name, and takes off a unit at its end: "Time (ms)" is "time".
func columnName(header string, units map[string]int64) (name string, unit int64) {
	if strings.Contains(header, ".") {
		header = asammdfPrefix.ReplaceAllString(header, "")
	}
	words := nameWords.FindAllString(header, -1)
	if len(words) > 0 {
		unit = units[strings.ToLower(words[len(words)-1])]
	}
	if unit != 0 && len(words) > 1 {
		if name = strings.ToLower(strings.Join(words[:len(words)-1], "")); name != "payload" {
			return name, unit
		}
		return "payloadsize", unit // the unit shows that it is no reading
	}
	return strings.ToLower(strings.Join(words, "")), unit
}

// header is the names of a table's columns.
type header []string

// find returns the column that the user named, else the best known one, else -1.
func (h header) find(named string, known []string, units map[string]int64) int {
	if named != "" {
		return slices.IndexFunc(h, func(name string) bool { return strings.EqualFold(name, strings.TrimSpace(named)) })
	}
	best, bestRank := -1, len(known)
	for i := range h {
		name, _ := columnName(h[i], units)
		if rank := slices.Index(known, name); rank >= 0 && rank < bestRank {
			best, bestRank = i, rank
		}
	}
	return best
}

// first returns the column with the first of the names that is there, or -1.
func (h header) first(names ...string) int { return h.find("", names, nil) }

// each returns the columns of those of the names that are there.
func (h header) each(names ...string) (found []int) {
	for _, name := range names {
		if column := h.first(name); column >= 0 {
			found = append(found, column)
		}
	}
	return found
}

func (h header) has(names ...string) bool { return len(h.each(names...)) == len(names) }

// dialect is the program that wrote a table.
type dialect string

const (
	plainCSV     dialect = "CSV"
	wiresharkCSV dialect = "Wireshark CSV"
	tsharkCSV    dialect = "tshark fields"
	gvretCSV     dialect = "GVRET CSV" // as SavvyCAN saves it
	pythonCANCSV dialect = "python-can CSV"
	canedgeCSV   dialect = "CANedge CSV"
	asammdfCSV   dialect = "asammdf CSV"
)

func (h header) dialect() dialect {
	switch {
	case h.has("source", "destination", "protocol", "length") && h.first("no", "info") >= 0:
		return wiresharkCSV
	case h.has("bus", "id", "timestamp", "extended", "len"):
		return gvretCSV
	case h.has("timestamp", "arbitrationid", "extended", "remote", "error", "dlc"):
		return pythonCANCSV
	case h.has("timestampepoch", "id", "ide"):
		return canedgeCSV
	case slices.ContainsFunc(h, asammdfPrefix.MatchString):
		return asammdfCSV
	case slices.ContainsFunc(h, func(name string) bool { return hasPrefixFold(name, "frame.") }):
		return tsharkCSV
	}
	return plainCSV
}

// columns says where in a row things are. A column that the table lacks is -1.
type columns struct {
	dialect               dialect
	date, time, size, bus int
	source                []int // joined into the name
	named                 bool  // the source is what the user named, and nothing else tells streams apart
	can                   *canColumns
	// Of tshark's fields.
	senders, receivers, details []int
	// Of Wireshark's export.
	info int
}

// findColumns returns an error that says which column is missing, and the option for it.
func findColumns(h header, opts Options) (columns, error) {
	c := columns{time: h.find(opts.TimeColumn, timeNames, timeUnits)}
	if c.time < 0 {
		return c, h.missing("time", timeColumnField, opts.TimeColumn)
	}
	c.dialect, c.date, c.bus, c.info = h.dialect(), h.first(dateNames...), h.first(busNames...), h.first("info")
	if c.size = -1; opts.Size == 0 {
		c.size = h.find(opts.SizeColumn, sizeNames, sizeUnits)
	}
	if err := c.findSource(h, opts.SourceColumns); err != nil {
		return c, err
	}
	if c.can = findCANColumns(h, c, opts); c.can != nil {
		c.bus = h.first(canBusNames...)
	}
	if c.size < 0 && opts.Size == 0 && opts.SizeColumn == "" {
		return c, param.Invalidf("no size column among %s; give one size for all packets with %s, as in 20B, or name a column of sizes with %s",
			strings.Join(h.shown(), ", "), Size.Field(), sizeColumnField)
	} else if c.size < 0 && opts.Size == 0 {
		return c, h.missing("size", sizeColumnField, opts.SizeColumn)
	}
	return c, nil
}

func (c *columns) findSource(h header, named []string) error {
	switch c.named = len(named) > 0; {
	case c.named:
	case c.dialect == wiresharkCSV:
		c.source = h.each("source", "destination", "protocol")
		return nil
	case c.dialect == gvretCSV, c.dialect == canedgeCSV, c.dialect == asammdfCSV && h.has("id"):
		c.source = h.each("id")
		return nil
	case c.dialect == tsharkCSV:
		c.senders, c.receivers, c.details = h.each(tsharkSenders...), h.each(tsharkReceivers...), h.each(tsharkDetails...)
		fallthrough
	default:
		named = []string{""}
	}
	for _, name := range named {
		column := h.find(name, sourceNames, nil)
		if column < 0 {
			return h.missing("source", sourceColumnField, name)
		}
		c.source = append(c.source, column)
	}
	return nil
}

func (h header) shown() []string {
	const mostShown = 40
	shown := make([]string, min(len(h), mostShown))
	for i := range shown {
		shown[i] = Printable(h[i][:min(len(h[i]), mostShown)])
	}
	return shown
}

func (h header) missing(role string, option param.Field, named string) error {
	switch {
	case role == "time" && slices.ContainsFunc(h, isTime):
		return param.Invalidf("the header row is missing; add a first line that names the columns, such as time_s,source,size (tshark writes one with -E header=y)")
	case named != "":
		return param.Invalidf("%s: no column %q; %s", option, named, param.Suggest(named, h.shown()))
	}
	return param.Invalidf("no %s column among %s; name it with %s (a log is %s, or CSV with a header row)", role, strings.Join(h.shown(), ", "), option, Formats)
}

// Formats names the formats beside CSV, for messages.
const Formats = "pcap, pcapng, candump, PCAN .trc, Vector .asc or .blf, MDF 4, BUSMASTER, Kvaser, CANHacker"

func isTime(cell string) bool {
	_, isNumber := parseDecimal(cell, 1, true)
	_, err := new(dates).parse(cell)
	return isNumber || err == nil
}

// timeUnit returns what the header or the dialect says, or 0.
func (c columns) timeUnit(h header) int64 {
	name, unit := columnName(h[c.time], timeUnits)
	switch {
	case unit != 0:
		return unit
	case c.dialect == gvretCSV && name == "timestamp":
		return timeUnits["us"]
	case c.dialect == wiresharkCSV && (name == "time" || slices.Contains(deltaNames, name)), c.dialect == pythonCANCSV && name == "timestamp",
		c.dialect == asammdfCSV && name == "timestamps", name == "timestampepoch", name == "wscoltime", strings.HasPrefix(name, "frametime"):
		return second
	}
	return 0
}

func (c columns) deltaHint(h header) deltaHint {
	name, _ := columnName(h[c.time], timeUnits)
	switch {
	case slices.Contains(deltaNames, name):
		return deltasDeclared
	case c.dialect == plainCSV, c.dialect == tsharkCSV, c.dialect == wiresharkCSV:
		return deltasIfFromZero
	}
	return neverDeltas
}

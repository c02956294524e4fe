package reader

import (
	"bytes"
	"io"
	"regexp"
	"strings"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
)

const (
	byEditcap    = "convert it with: editcap -F pcapng FILE FILE.pcapng"
	byTar        = "unpack it with: tar -xf FILE"
	byCanconvert = "convert it to DBC with canmatrix, and fit the file of one bus: canconvert FILE bus.dbc"
	byRecording  = "record the bus and fit that log"
	bySheet      = "save the sheet as CSV, or run: soffice --headless --convert-to csv FILE"
)

// foreignFormats are known but not read. A file starts with the magic, and has the mark in its first bytes.
var foreignFormats = []struct{ magic, mark, name, remedy string }{
	{"SQLite format 3", "", "an SQLite database", "if python-can wrote it, convert it with: can_logconvert FILE FILE.blf"},
	{"snoop\x00", "", "a snoop capture", byEditcap},
	{"GMBU", "", "a Network Monitor capture", byEditcap},
	{"RTSS", "", "a Network Monitor capture", byEditcap},
	{"XCP\x00", "", "a NetXRay capture", byEditcap},
	{"TRSNIFF data", "", "a Sniffer capture", byEditcap},
	{"\x7fver", "", "an OmniPeek capture", byEditcap},
	{"ObserverPktBuffer", "", "an Observer capture", byEditcap},
	{"btsnoop\x00", "", "a Bluetooth capture", "convert it with: " + tsharkExport},
	{"PAR1", "", "a Parquet table", "export it as CSV"},
	{"PK\x03\x04", "[Content_Types].xml", "an Excel workbook", bySheet},
	{"PK\x03\x04", "xl/", "an Excel workbook", bySheet},
	{"PK\x03\x04", "opendocument.spreadsheet", "a spreadsheet", bySheet},
	{"\xd0\xcf\x11\xe0", "", "an Excel workbook", bySheet},
	{"PK\x03\x04", "", "a zip archive", "unpack it with: unzip FILE"},
	{"7z\xbc\xaf", "", "a 7-Zip archive", "unpack it with: 7z x FILE"},
	{"", "\x00ustar", "a tar archive", byTar},
	{"\xfd7zXZ", "", "compressed with xz", "unpack it with: xz -dc FILE > FILE.out"},
	{"\x28\xb5\x2f\xfd", "", "compressed with zstd", "unpack it with: zstd -dc FILE > FILE.out"},
	{"\x04\x22\x4d\x18", "", "compressed with LZ4", "unpack it with: lz4 -dc FILE > FILE.out"},
	{"BZh", "1AY&SY", "compressed with bzip2", "unpack it with: bzip2 -dc FILE > FILE.out"},
	{"[", `"_source"`, "Wireshark's JSON export", "use the capture itself"},
	{"<?xml", "<pdml", "Wireshark's PDML export", "use the capture itself"},
	{"No. ", "  Destination  ", "Wireshark's plain-text export", "use the capture itself, or export it as CSV"},
	{`{"`, "}\n{", "JSON Lines", "convert it with Miller: mlr --ijsonl --ocsv unsparsify FILE > FILE.csv"},
}

const tsharkExport = "tshark -r FILE -T fields -E header=y -e frame.time_epoch -e _ws.col.Source -e _ws.col.Destination -e frame.len > FILE.tsv"

// descriptionStart is the number of bytes within which one of the descriptions shows its kind.
const descriptionStart = 8 << 10

// descriptions are text files that describe a network or a device.
var descriptions = []struct {
	mark         *regexp.Regexp
	name, remedy string
}{
	{regexp.MustCompile(`\A\s*<(?s:.*<)?AUTOSAR\b`), "an AUTOSAR description (ARXML)", byCanconvert},
	{regexp.MustCompile(`\A\s*<(?s:.*<)?NetworkDefinition\b`), "a Kayak description (KCD)", byCanconvert},
	{regexp.MustCompile(`\A\s*FormatVersion=.*Do not edit`), "a PCAN symbol file (SYM)", byCanconvert},
	{regexp.MustCompile(`(?im)^[ \t]*\[(FileInfo|DeviceInfo|File)\][ \t]*($|[$;])`), "a device's data sheet (EDS or DCF)",
		"it lacks the other devices' traffic, so " + byRecording + ", or write its cycle times into the spec from: ltune init can"},
	{regexp.MustCompile(`\bLIN_description_file\s*;`), "a LIN description (LDF)",
		byRecording + " as CSV, or write its schedule's periods into the spec from: ltune init serial"},
}

// dbcStart matches the keywords with which the sections of a DBC file start.
var dbcStart = regexp.MustCompile(`(?m)^[ \t]*(NS_[ \t]*:|BU_[ \t]*:|BO_[ \t]+\d+[ \t]+\w+[ \t]*:)`)

// SniffBytes is the number of a file's first bytes that tell its format.
const SniffBytes = 64 << 10

// IsDBC reports whether a file that starts with these bytes, in any encoding, is a DBC database.
func IsDBC(head []byte) bool { return dbcStart.MatchString(asText(head)) }

func asText(head []byte) string {
	text, _ := io.ReadAll(textfile.NewDecoder(bytes.NewReader(head))) // reading memory cannot fail
	return plain(string(text))
}

// refuseForeign returns an error for a known format that is not read.
func (in *input) refuseForeign(head []byte) error {
	refuse := func(kind, remedy string) error {
		if in.gzipped && remedy != byTar && strings.Contains(remedy, "FILE") {
			remedy = "first unpack it with: gzip -dc FILE > FILE.out"
		}
		return param.Invalidf("%s is %s, which ltune does not read; %s", in.name, kind, onFile(remedy, in.name))
	}
	for _, f := range foreignFormats {
		if bytes.HasPrefix(head, []byte(f.magic)) && bytes.Contains(head, []byte(f.mark)) {
			return refuse(f.name, f.remedy)
		}
	}
	for _, d := range descriptions {
		if d.mark.MatchString(in.head[:min(len(in.head), descriptionStart)]) {
			return refuse(d.name, d.remedy)
		}
	}
	if strings.Contains(in.head, "BO_") && dbcStart.MatchString(in.head) {
		return param.Invalidf("%s is a DBC database, not a log; %s", in.name, onFile("start from it, at your bus's rate, with: ltune fit FILE --bitrate 500kbit/s", in.name))
	}
	return nil
}

// onFile puts a file's name into a command, unless a shell would need it quoted.
func onFile(command, name string) string {
	special := func(r rune) bool { return r < '+' || strings.ContainsRune(";<>?[\\]^`{|}~", r) }
	if strings.ContainsFunc(name, special) || strings.HasPrefix(name, "-") {
		return command
	}
	return strings.ReplaceAll(command, "FILE", name)
}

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
	byEditcap = "convert it with: editcap -F pcapng FILE log.pcapng"
	bySheet   = "save the sheet as CSV, or run: soffice --headless --convert-to csv FILE"
)

// foreignFormats are known but not read. A file starts with the magic, and has the mark in its first bytes.
var foreignFormats = []struct{ magic, mark, name, remedy string }{
	{"MDF     ", "", "an ASAM MDF file", "convert it with python-can: can_logconvert FILE log.blf"},
	{"UnFinMF ", "", "an unfinalized ASAM MDF file, as a CANedge writes", "convert it with CSS Electronics' converter: mdf2csv -i FILE"},
	{"SQLite format 3", "", "an SQLite database", "if python-can wrote it, convert it with: can_logconvert FILE log.blf"},
	{"snoop\x00", "", "a snoop capture", byEditcap},
	{"GMBU", "", "a Network Monitor capture", byEditcap},
	{"RTSS", "", "a Network Monitor capture", byEditcap},
	{"XCP\x00", "", "a NetXRay capture", byEditcap},
	{"TRSNIFF data", "", "a Sniffer capture", byEditcap},
	{"\x7fver", "", "an OmniPeek capture", byEditcap},
	{"ObserverPktBuffer", "", "an Observer capture", byEditcap},
	{"btsnoop\x00", "", "a Bluetooth capture", "convert it with: " + tsharkExport},
	{"PAR1", "", "a Parquet table", `convert it with: duckdb -csv -c "FROM 'FILE'" > log.csv`},
	{"PK\x03\x04", "[Content_Types].xml", "an Excel workbook", bySheet},
	{"PK\x03\x04", "xl/", "an Excel workbook", bySheet},
	{"PK\x03\x04", "opendocument.spreadsheet", "a spreadsheet", bySheet},
	{"\xd0\xcf\x11\xe0", "", "an Excel workbook", bySheet},
	{"PK\x03\x04", "", "a zip archive", "unpack it with: unzip FILE"},
	{"7z\xbc\xaf", "", "a 7-Zip archive", "unpack it with: 7z x FILE"},
	{"", "\x00ustar", "a tar archive", "unpack it with: tar -xf FILE"},
	{"\xfd7zXZ", "", "compressed with xz", "unpack it with: xz -dk FILE"},
	{"\x28\xb5\x2f\xfd", "", "compressed with zstd", "unpack it with: zstd -d FILE"},
	{"\x04\x22\x4d\x18", "", "compressed with LZ4", "unpack it with: lz4 -d FILE"},
	{"BZh", "1AY&SY", "compressed with bzip2", "unpack it with: bzip2 -dk FILE"},
	{"[", `"_source"`, "Wireshark's JSON export", "use the capture itself"},
	{"<?xml", "<pdml", "Wireshark's PDML export", "use the capture itself"},
	{"No. ", "  Destination  ", "Wireshark's plain-text export", "use the capture itself, or export it as CSV"},
	{`{"`, "}\n{", "JSON Lines", `convert it with: duckdb -csv -c "FROM read_json('FILE')" > log.csv`},
}

const tsharkExport = "tshark -r FILE -T fields -E header=y -e frame.time_epoch -e _ws.col.Source -e _ws.col.Destination -e frame.len > log.tsv"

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
func refuseForeign(name string, head []byte) error {
	for _, f := range foreignFormats {
		if bytes.HasPrefix(head, []byte(f.magic)) && bytes.Contains(head, []byte(f.mark)) {
			return param.Invalidf("%s is %s, which ltune does not read; %s", name, f.name, onFile(f.remedy, name))
		}
	}
	return nil
}

// onFile puts a file's name into a command, unless a shell would need it quoted.
func onFile(command, name string) string {
	special := func(r rune) bool { return r < '+' || strings.ContainsRune(";<>?[\\]^`{|}~", r) }
	if strings.ContainsFunc(name, special) || strings.HasPrefix(name, "-") {
		return command
	}
	return strings.Replace(command, "FILE", name, 1)
}

package reader

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// trcStart matches a PCAN trace by its version, or for 1.0, which states none, by a frame below the comments.
var trcStart = regexp.MustCompile(`(?i)\A\s*(;\$FILEVERSION|(;.*\s+)*\d+\)[ \t]+[\d.]+[ \t]+[[:xdigit:]]{4,8}[ \t]+\d)`)

// trcColumns has the columns of each version, in the letters by which 2.1 declares them: number,
// offset in ms, type, bus, id, direction, reserved, length code (L) or length (l), and data.
// 3.0 adds the fields of CAN XL: network (V), type of service, acceptance (A), and two bits.
var trcColumns = map[string]string{
	"1.0": "NOILD", "1.1": "NOTILD", "1.2": "NOBTILD", "1.3": "NOBTIRLD", "2.0": "NOTIdlD", "2.1": "NOTBIdRLD",
	"3.0": "NOTBIdRVSArsLD",
}

// trc reads the traces of PEAK-System's PCAN tools.
type trc struct {
	*input
	columns string
}

func openTRC(in *input) (format, error) {
	return newLineFormat(in, "PCAN trace", (&trc{in, trcColumns["1.0"]}).parse), nil
}

var errTRCFrame = errors.New("not a frame of a PCAN trace; check $FILEVERSION and $COLUMNS in its header")

func (t *trc) parseComment(line string) error {
	switch name, value, _ := strings.Cut(line, "="); strings.ToUpper(name) {
	case ";$FILEVERSION":
		if t.columns = trcColumns[strings.TrimSpace(value)]; t.columns == "" {
			return fmt.Errorf("ltune reads PCAN traces 1.0 to 3.0; convert this one to 2.1 with PEAK-Converter")
		}
	case ";$COLUMNS":
		t.columns = strings.NewReplacer(",", "", " ", "").Replace(value)
		if !strings.Contains(t.columns, "O") || !strings.Contains(t.columns, "I") || !strings.ContainsAny(t.columns, "Ll") {
			return errors.New("the columns lack the time (O), the id (I) or the length (L or l)")
		}
	}
	return errNoRecord
}

func (t *trc) parse(line string) (Packet, error) {
	const busInfo = 0xffffffff // 1.0's id of a status line
	if line[0] == ';' {
		return Packet{}, t.parseComment(line)
	}
	var f canFrame
	for i, column := range []byte(t.columns) {
		cell, rest := word(line)
		ok := true
		switch column {
		case 'O':
			f.time, ok = parseDecimal(cell, timeUnits["ms"], true)
		case 'B':
			f.bus = cell
		case 'T':
			switch cell {
			case "Rx", "Tx", "DT":
				f.sent = cell == "Tx"
			case "XL":
				f.xl = true
			case "RR":
				f.remote = true
			case "FD", "FE", "FB", "BI":
				f.fd, f.switched = true, cell == "FB" || cell == "BI"
			case "ER", "Error":
				if strings.HasPrefix(t.columns[i:], "TB") {
					f.bus, _ = word(rest)
				}
				return t.errorFrame(f)
			case "ST", "EC", "EV", "Warng", "PE", "OF", "EN":
				return t.status(f.time)
			default:
				ok = false
			}
		case 'd':
			f.sent = cell == "Tx"
		case 'V':
			f.network = uint8(max(parseCount(cell, 16), 0))
		case 'A':
			f.acceptance, _ = parseID(cell, 16)
		case 'I':
			if f.id, ok = parseID(cell, 16); f.id == busInfo {
				return t.status(f.time)
			}
			f.extended = len(cell) > 4
		case 'L', 'l':
			f.length = parseCount(cell, 10)
			if ok = f.length >= 0; column == 'L' {
				decodeTRCLength(&f, rest)
			}
		case 'D':
			if cell == "ERROR" {
				return t.errorFrame(f)
			}
			f.remote = f.remote || cell == "RTR"
			t.setData(&f, line, 16)
		}
		if line = rest; !ok {
			return Packet{}, errTRCFrame
		}
	}
	if f.length > classicBytes && !f.fd && !f.xl { // a J1939 message, which the tool has put together from frames
		return t.status(f.time)
	}
	return t.canPacket(f)
}

// decodeTRCLength turns a length code into bytes. A J1939 message has its number of bytes there, and so keeps it.
func decodeTRCLength(f *canFrame, data string) {
	switch {
	case f.xl:
		f.length++
	case f.fd, f.length > classicBytes && countBytes(data, 16) <= classicBytes:
		f.setCode(f.length)
	}
}

package reader

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

// canColumns says where a table of CAN frames has their fields. A column that it lacks is -1.
type canColumns struct {
	id, extended, remote, fault, fd, switched, data, direction int
	// coded says that the size is a length code (DLC), until a number above 15 shows otherwise.
	coded, decoded bool
}

// findCANColumns returns nil unless the table is one of CAN frames.
func findCANColumns(h header, c columns, opts Options) *canColumns {
	can := &canColumns{
		id: h.first("canid", "arbitrationid", "identifier", "messageid", "msgid", "id"), extended: h.first("extended", "ide", "isextendedid", "canflagsxtd", "xtd"),
		remote: h.first("remote", "rtr", "isremoteframe", "canflagsrtr"), fault: h.first("error", "iserrorframe", "errorframe", "canflagserr"),
		fd: h.first("edl", "fdf", "fd", "isfd"), switched: h.first("brs", "bitrateswitch", "canfdflagsbrs"), data: h.first("databytes", "data", "datadata", "d1"),
		direction: h.first("dir", "direction"),
	}
	// python-can's dlc counts bytes.
	can.coded = c.size >= 0 && c.size == h.first("dlc") && c.dialect != pythonCANCSV && opts.SizeUnit == ""
	if h.first("canid", "arbitrationid", "dlc") < 0 && (can.id < 0 || can.extended < 0 && opts.Bitrate == 0) {
		return nil
	}
	if can.id < 0 {
		can.id = c.source[0]
	}
	return can
}

// isSet reads a flag's cell, if the table has that column.
func isSet(cells []string, column int) bool {
	if column < 0 || cells[column] == "" {
		return false
	}
	return cells[column] == "1" || cells[column] == "1.0" || strings.EqualFold(cells[column], "true") || strings.EqualFold(cells[column], "yes")
}

// parseFrame reads a row of a table of CAN frames.
func (p *csvFormat) parseFrame(time int64, cells []string) (Packet, error) {
	can := p.can
	f := canFrame{
		time: time, extended: isSet(cells, can.extended), remote: isSet(cells, can.remote), fd: isSet(cells, can.fd), switched: isSet(cells, can.switched),
	}
	if p.bus >= 0 {
		f.bus = withoutMarks(strings.TrimSuffix(cells[p.bus], ".0"))
	}
	if isSet(cells, can.fault) {
		return p.errorFrame(f)
	}
	if can.direction >= 0 {
		if strings.EqualFold(cells[can.direction], "TxRq") { // a request to send, whose frame follows
			return p.status(time)
		}
		f.sent = isSent(cells[can.direction]) || isSet(cells, can.direction)
	}
	base, decimal := 16, p.dialect == asammdfCSV || p.dialect == tsharkCSV
	if decimal {
		base = 10
	}
	written := strings.TrimSuffix(cells[can.id], ".0") // as pandas writes a whole number
	id, numeric := parseID(written, base)
	f.id, f.extended = id&largestExtended, f.extended || id > largestStandard
	if err := p.readLength(&f, cells); err != nil {
		return Packet{}, err
	}
	if can.switched < 0 && can.fd < 0 {
		p.guessFD(&f)
	} else if can.switched < 0 {
		p.guessSwitch(&f)
	}
	if !numeric && p.opts.Bitrate > 0 {
		return Packet{}, param.Invalidf("%s: %q is not a CAN id, which %s needs", p.table.Header[can.id], cells[can.id], Bitrate.Field())
	}
	f.sent = f.sent && numeric                       // names cannot show an echo
	f.xl = f.length > fdBytes && p.opts.Bitrate == 0 // or a message of several frames
	packet, err := p.canPacket(f)
	switch {
	case err != nil, packet.Key == nil:
	case p.named || !numeric || p.source[0] != can.id:
		packet.Key, err = p.identify(cells)
	case decimal: // shown in hex, as everywhere else
		packet.Key = append(append(packet.Key, aliasMark...), written...)
	default: // spelled as in the file
		p.key = append(append(append(p.key[:0], f.bus...), busMark...), written...)
		if f.extended {
			p.key = append(p.key, detailMark+extendedDetail...)
		} else {
			p.key = append(p.key, detailMark+standardDetail...)
		}
		packet.Key = p.key
	}
	return packet, err
}

func (p *csvFormat) readLength(f *canFrame, cells []string) error {
	can := p.can
	if can.coded && len(cells[p.size]) == 1 && isHex(cells[p.size]) {
		f.length = parseCount(cells[p.size], 16)
	} else {
		bits, err := p.parseSize(cells)
		if err != nil {
			return err
		}
		f.length = int(bits+7) / 8
	}
	mayBeCode := can.coded && f.length > classicBytes
	if p.opts.Bitrate > 0 || mayBeCode || f.sent || p.echoes.awaited() {
		f.data = p.readData(cells)
	}
	switch {
	case !mayBeCode || len(f.data) == f.length:
	case f.length >= len(fdLengths) && can.decoded:
		return param.Invalidf("%s: %d is no length code, as the numbers above it were taken to be; if they count bytes, give %s bytes", p.table.Header[p.size], f.length, sizeUnitField)
	case f.length >= len(fdLengths):
		can.coded = false
	default:
		f.fd, can.decoded = f.fd || can.fd < 0 && len(f.data) != classicBytes, true
		f.setCode(f.length)
	}
	return nil
}

// readData returns as much of the payload as can be read.
func (p *csvFormat) readData(cells []string) []byte {
	if p.can.data < 0 {
		return nil
	}
	text := cells[p.can.data]
	if strings.EqualFold(p.table.Header[p.can.data], "d1") { // a column for each byte
		text = strings.Join(cells[p.can.data:], "")
	}
	switch p.payload = p.payload[:0]; {
	case p.dialect == pythonCANCSV:
		p.payload, _ = base64.StdEncoding.AppendDecode(p.payload, []byte(text))
	case strings.HasPrefix(text, "["): // a NumPy array
		p.readBytes(strings.Trim(text, "[]"), fdBytes, 10)
	default:
		p.payload, _ = hex.AppendDecode(p.payload, []byte(byteSeparators.Replace(text)))
	}
	return p.payload
}

var (
	byteSeparators = strings.NewReplacer(" ", "", ":", "", "-", "", "0x", "")
	// Wireshark's Info column for a CAN frame, since version 3.6 and before.
	wiresharkFrame    = regexp.MustCompile(`^(Ext\. )?ID: \d+ \((0x[[:xdigit:]]+)\), Length: (\d+)`)
	oldWiresharkFrame = regexp.MustCompile(`^(XTD|STD|RTR): (0x[[:xdigit:]]+)((?: +[[:xdigit:]]{2}\b)*)`)
)

// parseExportedFrame reads a CAN frame from Wireshark's export, whose Length is that of the capture's record.
func (p *csvFormat) parseExportedFrame(time int64, protocol string, cells []string) (Packet, error) {
	var info string
	if p.info >= 0 {
		info = plain(cells[p.info])
	}
	f := canFrame{time: time, fd: strings.EqualFold(protocol, "CANFD"), remote: strings.Contains(info, "Remote Transmission Request")}
	if p.bus >= 0 {
		f.bus = withoutMarks(cells[p.bus])
	}
	parts := wiresharkFrame.FindStringSubmatch(info)
	if parts != nil {
		f.extended, f.length = parts[1] != "", max(parseCount(parts[3], 10), 0)
	} else if parts = oldWiresharkFrame.FindStringSubmatch(info); parts != nil {
		f.extended, f.length = parts[1] == "XTD", len(strings.Fields(parts[3]))
	} else if strings.HasPrefix(info, "ERR") {
		return p.errorFrame(f)
	} else {
		return Packet{}, fmt.Errorf("the Info column, %.60q, shows no CAN id; use the capture itself", info)
	}
	f.id, _ = parseID(parts[2], 16)
	p.guessSwitch(&f)
	packet, err := p.canPacket(f)
	if packet.Key != nil {
		packet.Key = append(append(packet.Key, aliasMark...), protocol...)
	}
	return packet, err
}

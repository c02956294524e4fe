package reader

import (
	"errors"
	"regexp"
	"strings"
)

var (
	canHackerStart    = regexp.MustCompile(`(?i)\A\s*@ *TEXT *@`)
	oldCANHackerStart = regexp.MustCompile(`(?i)\A\s*Time +ID +DLC +Data +Comment`)
)

// canHacker reads the traces of CANHacker and CARBUS Analyzer, whose lines have the second within
// the minute, the channel, flags, id, length and data. The older form lacks the channel and the flags.
//
//	12,001047	1	00000004	30B	2	1A DF	00000000
type canHacker struct {
	*input
	old         bool
	stamp, time int64 // of the last record, as written and since the start
}

func openCANHacker(in *input) (format, error) {
	return newLineFormat(in, "CANHacker trace", (&canHacker{input: in, old: oldCANHackerStart.MatchString(in.head)}).parse), nil
}

var errCANHackerFrame = errors.New("not a CAN frame; expected a line like 12,001047 1 00000004 30B 2 1A DF")

func (c *canHacker) parse(line string) (Packet, error) {
	const extended, remote, fd, switched, lin = 0x1, 0x2, 0x10, 0x20, 0x100
	if line[0] == '@' || line[0] == '#' || strings.HasPrefix(line, "--") || hasPrefixFold(line, "Time ") { // "--" starts a marker
		return Packet{}, errNoRecord
	}
	stamp, line := word(line)
	var f canFrame
	written := "0"
	if !c.old {
		f.bus, line = word(line)
		written, line = word(line)
	}
	id, line := word(line)
	length, line := word(line)
	flags, flagged := parseID(written, 16)
	var timed, named bool
	f.time, timed = c.parseTime(stamp)
	if timed && flags&lin != 0 {
		return c.status(f.time)
	}
	first, _ := word(line)
	f.extended, f.fd = flags&extended != 0 || c.old && len(id) > 3, flags&fd != 0
	f.remote, f.switched = !f.fd && flags&remote != 0 || first == "RTR", f.fd && flags&switched != 0
	if f.id, named = parseID(id, 16); !timed || !named || !flagged || !f.setWrittenLength(length, line, 16) {
		return Packet{}, errCANHackerFrame
	}
	c.setData(&f, line, 16)
	return c.canPacket(f)
}

// parseTime counts the minutes, which the file leaves out. So it cannot see a silence of a minute or more.
func (c *canHacker) parseTime(text string) (int64, bool) {
	const minute, disorder = 60 * second, second / 10
	stamp, ok := parseDecimal(text, second, true)
	if !ok || stamp < 0 {
		return 0, false
	}
	step := stamp - c.stamp
	if max(stamp, c.stamp) < minute { // SavvyCAN counts on beyond it
		step = (step+minute+disorder)%minute - disorder
	}
	c.stamp, c.time = stamp, c.time+step
	return c.time, true
}

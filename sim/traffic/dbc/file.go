package dbc

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.einride.tech/can/pkg/dbc"

	"github.com/ltune/ltune/sim/traffic/reader"
)

// file gathers the statements of a database, which may come in any order.
type file struct {
	Database
	messages []*declared
	byID     map[dbc.MessageID]*declared
	latest   *declared // to which a signal belongs

	network, defaults attributes
	choices           map[attribute][]string // of the attributes that are enumerations
}

// declared is a message with its attributes as they are written.
type declared struct {
	Message
	line        int // 0 until its BO_ statement is found
	attributes  attributes
	signals     int
	signalTypes []value // of the signals that state a send type
}

func newFile(name string) *file {
	return &file{
		Database: Database{Name: name}, byID: map[dbc.MessageID]*declared{}, latest: new(declared),
		network: attributes{}, defaults: attributes{}, choices: map[attribute][]string{},
	}
}

func (f *file) message(id dbc.MessageID) *declared {
	if f.byID[id] == nil {
		f.byID[id] = &declared{attributes: attributes{}}
	}
	return f.byID[id]
}

func (f *file) take(statement string, line int) error {
	keyword, _ := cutWord(statement)
	if keyword == dbc.KeywordSignal {
		f.latest.signals++
		return nil
	}
	name, matters := attributeIn(statement)
	if keyword != dbc.KeywordMessage && keyword != dbc.KeywordMessageTransmitters && !matters {
		return nil
	}
	statement, isFrame := withValidID(statement)
	switch {
	case !isFrame && keyword == dbc.KeywordMessage:
		if f.latest = new(declared); !strings.Contains(statement, "VECTOR__INDEPENDENT_SIG_MSG") {
			f.warnf("line %d: left out %.60q, whose id is too large for CAN", line, reader.Printable(statement))
		}
	case !isFrame:
	case keyword == dbc.KeywordMessage:
		return f.takeMessage(statement, line)
	case keyword == dbc.KeywordMessageTransmitters:
		def, err := parse[*dbc.MessageTransmittersDef]("", statement)
		if err == nil {
			f.message(def.MessageID).addSenders(def.Transmitters...)
		}
		return err
	default:
		return f.takeAttribute(keyword, name, statement)
	}
	return nil
}

func (f *file) warnf(format string, args ...any) {
	const most = 5
	if len(f.Warnings) < most {
		f.Warnings = append(f.Warnings, f.Name+", "+fmt.Sprintf(format, args...))
	} else if len(f.Warnings) == most {
		f.Warnings = append(f.Warnings, f.Name+" has more such faults")
	}
}

var idInStatement = regexp.MustCompile(`^(?:BO_|BO_TX_BU_|BA_\s*"\w+"\s*(?:BO_|SG_))\s+([0-9]+)`)

// withValidID marks an id above 11 bits as extended, which many files leave out. It fails for an id that no frame has.
func withValidID(statement string) (_ string, isFrame bool) {
	const extended, largestStandard, largestExtended = 1 << 31, 1<<11 - 1, 1<<29 - 1
	at := idInStatement.FindStringSubmatchIndex(statement)
	if at == nil {
		return statement, true
	}
	id, err := strconv.ParseUint(statement[at[2]:at[3]], 10, 32)
	if err != nil || id&^extended > largestExtended {
		return statement, false
	}
	if id > largestStandard {
		id |= extended
	}
	return statement[:at[2]] + strconv.FormatUint(id, 10) + statement[at[3]:], true
}

// messageHead is a BO_ statement up to its first sender, which some files leave out.
var messageHead = regexp.MustCompile(`^([^:]*:\s*[0-9]+)(\s+[^\s,;/]+)?(?:[\s,;]|$)`)

func (f *file) takeMessage(statement string, line int) error {
	if head := messageHead.FindStringSubmatch(statement); head != nil && head[2] == "" {
		statement = head[1] + " " + string(dbc.NodePlaceholder)
	} else if head != nil {
		statement = head[1] + head[2]
	}
	def, err := parse[*dbc.MessageDef]("", statement)
	if err != nil {
		return err
	}
	m, name := f.message(def.MessageID), unescape(def.Name)
	switch {
	case m.line > 0:
		f.latest = new(declared)
		f.warnf("line %d: left out message %s, which has the id of %s in line %d", line, reader.Printable(name), reader.Printable(m.Name), m.line)
		return nil
	case def.Size > MaxLength:
		return fmt.Errorf("message %s has %d bytes, more than the limit of %d", reader.Printable(name), def.Size, MaxLength)
	case len(f.messages) == MaxMessages:
		return fmt.Errorf("%s is one message more than the limit of %d; keep only those of one bus", reader.Printable(name), MaxMessages)
	}
	m.ID = reader.CANID{ID: def.MessageID.ToCAN(), Extended: def.MessageID.IsExtended()}
	m.Name, m.Bytes, m.line = name, int(def.Size), line
	m.addSenders(def.Transmitter)
	f.messages, f.latest = append(f.messages, m), m
	return nil
}

func (m *declared) addSenders(nodes ...dbc.Identifier) {
	for _, node := range nodes {
		if name := unescape(node); node != dbc.NodePlaceholder && !slices.Contains(m.Senders, name) {
			m.Senders = append(m.Senders, name)
		}
	}
}

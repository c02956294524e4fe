// Package dbc reads from a DBC file what decides the timing of a CAN bus: each message's id, length, frame format,
// senders, cycle time and send type. Signals, value tables and comments are skipped, so a fault in them does no harm.
package dbc

import (
	"io"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// Limits of a database.
const (
	MaxBytes    = 32 << 20
	MaxMessages = 10_000
	MaxLength   = 1785 // bytes in a message: the most that J1939's transport protocol carries
)

// Database is the messages of one bus.
type Database struct {
	Name     string    // stands for the file in messages
	Messages []Message // in the file's order, each id once
	Bitrate  float64   // as declared, in bits per ms; 0 if it is not
	Warnings []string
}

// Switch says whether a CAN FD frame changes to the data rate.
type Switch uint8

// The values of the attribute CANFD_BRS.
const (
	SwitchUnstated Switch = iota
	SwitchOff
	SwitchOn
)

// Message is one frame id, as declared. Times are in ms.
type Message struct {
	ID      reader.CANID
	Name    string
	Senders []string // empty if no node is named
	Bytes   int
	FD      bool
	Switch  Switch
	J1939   bool // it is a parameter group, whose id may differ on the bus in priority and addresses

	Cycle    float64 // 0 if it is not sent cyclically
	IfActive bool    // the cycle runs only at times
	OnChange bool    // it is cyclic, and also sent at once when a value changes
	MinGap   float64 // least time between two transmissions; 0 if none is declared
}

// Read parses a DBC file in UTF-8, UTF-16 or Windows-1252. name stands for the file
// in messages. Errors that the file causes match param.ErrInvalid.
func Read(r io.Reader, name string) (*Database, error) {
	text, err := textfile.ReadAll(r, name, MaxBytes)
	if err != nil {
		return nil, err
	}
	f := newFile(name)
	for line, statement := range statements(string(text)) {
		if err := f.take(statement, line); err != nil {
			return nil, param.Invalidf("%s, line %d: %w", name, line, err)
		}
	}
	if len(f.messages) == 0 {
		return nil, param.Invalidf("%s declares no messages; a DBC file has a line such as \"BO_ 256 Drive: 8 Engine\" for each", name)
	}
	for _, m := range f.messages {
		message, err := f.resolve(m)
		if err != nil {
			return nil, param.Invalidf("%s, line %d: message %s: %w", name, m.line, reader.Printable(m.Name), err)
		}
		f.Messages = append(f.Messages, message)
	}
	f.Bitrate = f.lookUp(f.network, baudrate).number / 1000
	return &f.Database, nil
}

// Senders lists the nodes that send a message, in alphabetical order.
func (d *Database) Senders() []string {
	var nodes []string
	for _, m := range d.Messages {
		nodes = append(nodes, m.Senders...)
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

// SentBy reports whether a node, named in any letter case, sends the message.
func (m Message) SentBy(node string) bool {
	return slices.ContainsFunc(m.Senders, func(sender string) bool { return strings.EqualFold(sender, node) })
}

// Frames is the number of frames that the message takes, and the bytes in each. One that is too long for a frame
// is counted as J1939 broadcasts it: an announcement, and then seven bytes a frame.
func (m Message) Frames() (frames, bytes int) {
	const carried = 7
	if m.Bytes <= classicBytes || m.FD && m.Bytes <= fdBytes {
		return 1, m.Bytes
	}
	return 1 + (m.Bytes+carried-1)/carried, classicBytes
}

// The most bytes in a frame.
const classicBytes, fdBytes = 8, 64

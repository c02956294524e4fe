package traffic

import (
	"cmp"
	"context"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ltune/ltune/sim"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic/dbc"
	"github.com/ltune/ltune/sim/traffic/reader"
)

// Source is what a plant can be fitted to: a *Log, or the messages of a DBC file. It can be fitted many times.
type Source interface {
	FitWith(ctx context.Context, base sim.Plant, o FitOptions) (*Fit, error)
	Close() error
}

// Open is Read, but also takes a DBC file, for which it needs the Bitrate of the options.
func Open(ctx context.Context, r io.Reader, name string, opts ReadOptions) (Source, error) {
	head, whole, err := reader.Peek(r)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	if !reader.IsDBC(head) && !strings.EqualFold(filepath.Ext(name), ".dbc") {
		log, err := Read(ctx, whole, name, opts)
		if err != nil {
			return nil, err
		}
		return log, nil
	}
	database, err := dbc.Read(whole, name)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	return newDeclaredBus(database, opts)
}

// declaredBus is a DBC file as a log that has its streams, but no packets.
type declaredBus struct {
	*Log
	database *dbc.Database
}

func newDeclaredBus(database *dbc.Database, opts ReadOptions) (Source, error) {
	switch {
	case opts.Bitrate == 0:
		example := "such as 500kbit/s"
		if database.Bitrate > 0 {
			example = "which the file declares as " + formatSpeed(database.Bitrate)
		}
		return nil, param.Invalidf("%s is a DBC file; give the bus's %s, %s", database.Name, reader.Bitrate.Field(), example)
	case opts.From > 0 || opts.To > 0 || opts.Size > 0 || opts.Ports || len(opts.SourceColumns) > 0 ||
		cmp.Or(opts.TimeColumn, opts.SizeColumn, opts.TimeUnit, opts.SizeUnit, opts.Times, opts.DateOrder, opts.Bus) != "":
		return nil, param.Invalidf("%s is a DBC file, which has no packets; of the options for reading, give only %s and %s",
			database.Name, reader.Bitrate.Field(), reader.DataBitrate.Field())
	}
	if err := reader.Bitrate.Check(opts.Bitrate); err != nil {
		return nil, err
	}
	l := &Log{Name: database.Name, Format: "DBC", CAN: true, options: opts}
	for _, m := range database.Messages {
		id := m.ID.String()
		l.sources = append(l.sources, source{name: &reader.Name{Shown: id, OnAnyBus: id, CAN: &m.ID}})
	}
	return declaredBus{l, database}, nil
}

// FitWith makes a stream of each message. base should have the values of OfBus.
func (b declaredBus) FitWith(_ context.Context, base sim.Plant, o FitOptions) (*Fit, error) {
	switch {
	case o.Recorded:
		return nil, param.Invalidf("%s is a DBC file, which has no packets to record; leave out %s, or fit a log", b.Name, param.Field("recorded"))
	case o.Database != nil:
		return nil, param.Invalidf("%s is a DBC file itself; leave out %s, or fit a log", b.Name, databaseField)
	}
	o.Database = b.database
	f, forced, err := b.startFit(base, o)
	if err != nil {
		return nil, err
	}
	f.Declared = true
	for i := range f.Streams {
		if f.Streams[i], err = f.declare(i, forced[i]); err != nil {
			return nil, err
		}
	}
	if err := f.finish(); err != nil {
		return nil, err
	}
	return f, nil
}

// DefaultEventRate, per ms, stands for the rate of each message of a DBC file that is sent on an event.
const DefaultEventRate = 0.001

// declare returns the stream of a message, with the most stuff bits that its frames can have.
func (f *Fit) declare(index int, forced *Override) (Stream, error) {
	m, opts := f.messages[index], f.Log.options
	frames, bytes := m.Frames()
	switched := m.Switch == dbc.SwitchOn || m.Switch == dbc.SwitchUnstated && opts.DataBitrate > 0
	frame := reader.Frame{Bytes: bytes, Extended: m.ID.Extended, FD: m.FD && frames == 1, Switched: switched}
	bits, err := frame.WorstBits(opts.Bitrate, opts.DataBitrate)
	s := Stream{ID: m.ID.String(), Class: Sporadic, Forced: forced != nil, Size: float64(bits), index: index, largest: float64(bits)}
	if period := m.Cycle; forced != nil {
		s.Class, s.Period = forced.Class, cmp.Or(forced.Period, period)
	} else if period > 0 {
		s.Class, s.Period, s.OnChange = Periodic, period, m.OnChange
	}
	switch {
	case s.Class == Ignored:
		return Stream{ID: s.ID, Class: Ignored, Forced: true, index: index}, nil
	case err != nil:
		return s, param.Invalidf("%s: message %s: %w", f.Log.Name, Printable(m.Name), err)
	case s.Class == Sporadic:
		s.Period = 0
	case s.Period == 0:
		return s, param.Invalidf("message %s has no cycle time; give one, as in %s %q", Printable(m.Name), Periodic.Field(), m.Name+"=100ms")
	default:
		s.Burst, s.Rate, s.rhythm = frames, float64(frames)/s.Period, &rhythm{period: s.Period, burst: frames, fill: 1}
	}
	if s.sendsEvents() {
		s.EventRate = float64(frames) * cmp.Or(f.options.EventRate, DefaultEventRate)
		s.Rate += s.EventRate
	}
	return s, nil
}

// messagesOf finds each of a log's sources in a database. A J1939 message is found with any priority and addresses.
func (l *Log) messagesOf(database *dbc.Database) ([]*dbc.Message, error) {
	messages := make([]*dbc.Message, len(l.sources))
	if database == nil {
		return messages, nil
	}
	byID, byGroup := map[reader.CANID]*dbc.Message{}, map[uint32]*dbc.Message{}
	for i := range database.Messages {
		m := &database.Messages[i]
		if byID[m.ID] = m; m.J1939 && byGroup[parameterGroup(m.ID)] == nil {
			byGroup[parameterGroup(m.ID)] = m
		}
	}
	for i, s := range l.sources {
		if id := s.name.CAN; id != nil {
			if messages[i] = byID[*id]; messages[i] == nil && id.Extended {
				messages[i] = byGroup[parameterGroup(*id)]
			}
		}
	}
	if !slices.ContainsFunc(messages, func(m *dbc.Message) bool { return m != nil }) {
		return nil, param.Invalidf("%s has no frame that %s declares; is that the file of this bus?", l.Name, database.Name)
	}
	return messages, nil
}

// parameterGroup is the PGN in a J1939 id. Below format 240 its low byte is an address, and does not count.
func parameterGroup(id reader.CANID) uint32 {
	const firstBroadcast = 240
	group := id.ID >> 8 & (1<<18 - 1)
	if group>>8&0xFF < firstBroadcast {
		return group &^ 0xFF
	}
	return group
}

// takeDeclared gives a logged stream the period of its message, and notes whether it keeps that.
func (f *Fit) takeDeclared(s *Stream, m *dbc.Message) {
	const tolerance, fewOff, shareOff = 0.05, 2, 0.25
	if frames, _ := m.Frames(); m.Cycle == 0 || s.Forced || frames > 1 {
		return
	}
	s.Measured = s.Period
	cycles := f.Log.running(0, f.Log.Duration) / m.Cycle
	switch {
	case s.Class == Periodic && apart(s.Period, m.Cycle) < tolerance:
		s.rhythm.keep(m.Cycle)
	case s.Class == Sporadic && m.IfActive:
		return
	default:
		s.Strays = s.Class == Periodic || math.Abs(float64(s.Packets)-cycles) > max(fewOff, shareOff*cycles)
		// What is sent beyond the declared cycle still loads the bus, as events.
		onChange := float64(s.Packets) > cycles+fewOff
		s.rhythm = &rhythm{period: m.Cycle, burst: 1, fill: 1, onChange: onChange, jitter: min(s.Jitter, m.Cycle)}
	}
	s.setRhythm(s.rhythm)
}

// reviewDeclared reports where a log and its database disagree.
func (f *Fit) reviewDeclared() {
	var strays, unknown, absent []string
	logged := map[*dbc.Message]bool{}
	for _, s := range f.Streams {
		m := f.messages[s.index]
		switch logged[m] = true; {
		case s.Class == Ignored:
		case m == nil:
			unknown = append(unknown, s.ID)
		case s.Strays && s.Measured > 0:
			strays = append(strays, s.Label()+" ("+FormatTime(s.Measured)+", not "+FormatTime(m.Cycle)+")")
		case s.Strays:
			strays = append(strays, s.Label()+" (no period, not "+FormatTime(m.Cycle)+")")
		}
	}
	database := f.options.Database
	for i := range database.Messages {
		if m := &database.Messages[i]; !logged[m] && m.Cycle > 0 && !m.IfActive && 2*m.Cycle < f.Log.Duration {
			absent = append(absent, m.Name)
		}
	}
	f.warnOf(strays, "the declared period is not kept by %s, but the model takes it: %s", "message")
	f.warnOf(unknown, "the DBC file does not declare %s of the log: %s", "id")
	f.warnOf(absent, "the log lacks %s of the DBC file, and so does the model: %s", "cyclic message")
}

// reviewDatabase warns of what a DBC file alone leaves open.
func (f *Fit) reviewDatabase() {
	var guessed, long, unswitched []string
	for _, s := range f.Streams {
		if s.Class == Ignored {
			continue
		}
		m := f.messages[s.index]
		if s.sendsEvents() && f.options.EventRate == 0 {
			guessed = append(guessed, m.Name)
		}
		if frames, _ := m.Frames(); frames > 1 {
			long = append(long, m.Name)
		} else if m.FD && m.Switch == dbc.SwitchUnstated && f.Log.options.DataBitrate == 0 {
			unswitched = append(unswitched, m.Name)
		}
	}
	if len(guessed) > 0 {
		f.warnf("the file does not say how often events happen, so %s (%s) got a rate of %s; give yours with %s",
			plural(len(guessed), "message"), some(guessed), FormatRate(DefaultEventRate), param.EDRate.Field())
	}
	f.warnOf(long, "one frame is too short for %s, counted as the frames of a J1939 broadcast: %s", "message")
	if len(unswitched) > 0 {
		f.warnf("the file does not say whether its CAN FD frames (%s) switch to a faster rate; if they do, give it with %s",
			some(unswitched), reader.DataBitrate.Field())
	}
	if declared := f.options.Database.Bitrate; declared > 0 && declared != f.Log.options.Bitrate {
		f.warnf("the file declares %s, but %s is %s", formatSpeed(declared), reader.Bitrate.Field(), formatSpeed(f.Log.options.Bitrate))
	}
	if !f.schedules(sim.PU) {
		f.warnf("none of the scheduler's messages has a cycle time, and without one l_t changes nothing; give periods with %s, or fit a log with %s",
			Periodic.Field(), databaseField)
	} else if !f.schedules(sim.ED) {
		f.warnf("all of the scheduler's messages are cyclic, and without events l_t changes nothing; name those that are not with %s", Sporadic.Field())
	}
}

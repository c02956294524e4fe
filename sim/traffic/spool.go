package traffic

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
)

// record is a packet as a Log keeps it.
type record struct {
	time   int64 // ns
	stream uint32
	bits   uint32
}

const (
	chunkBytes     = 256 << 10
	chunksInMemory = 32
)

// spool holds records in time order, at about seven bytes each. It lets a log be
// walked many times although it was parsed once, perhaps from a pipe.
type spool struct {
	chunks  [][]byte // the first, in memory
	lengths []int    // of the following, in file
	tail    []byte
	file    *os.File
	last    int64
}

func (s *spool) add(r record) error {
	s.tail = binary.AppendUvarint(s.tail, uint64(r.time-s.last))
	s.tail = binary.AppendUvarint(s.tail, uint64(r.stream))
	s.tail = binary.AppendUvarint(s.tail, uint64(r.bits))
	s.last = r.time
	switch {
	case len(s.tail) < chunkBytes-3*binary.MaxVarintLen64:
	case len(s.chunks) < chunksInMemory:
		s.chunks, s.tail = append(s.chunks, s.tail), make([]byte, 0, chunkBytes)
	default:
		if err := s.spill(); err != nil {
			return fmt.Errorf("a long log needs a temporary file (set TMPDIR to a folder with room): %w", err)
		}
	}
	return nil
}

func (s *spool) spill() (err error) {
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "ltune-log-*"); err != nil {
			return err
		}
		// Where an open file can be removed, even a killed process then leaves nothing.
		_ = os.Remove(s.file.Name())
	}
	_, err = s.file.Write(s.tail)
	s.lengths, s.tail = append(s.lengths, len(s.tail)), s.tail[:0]
	return err
}

// each visits the records in order until visit returns false. It is safe for concurrent use.
func (s *spool) each(visit func(record) bool) error {
	var time int64
	decode := func(chunk []byte) bool {
		for len(chunk) > 0 {
			gap, a := binary.Uvarint(chunk)
			stream, b := binary.Uvarint(chunk[a:])
			bits, c := binary.Uvarint(chunk[a+b:])
			chunk, time = chunk[a+b+c:], time+int64(gap)
			if !visit(record{time, uint32(stream), uint32(bits)}) {
				return false
			}
		}
		return true
	}
	for _, chunk := range s.chunks {
		if !decode(chunk) {
			return nil
		}
	}
	var buffer []byte
	var offset int64
	for _, length := range s.lengths {
		if buffer == nil {
			buffer = make([]byte, chunkBytes)
		}
		if _, err := s.file.ReadAt(buffer[:length], offset); err != nil {
			return fmt.Errorf("reading the log's temporary file: %w", err)
		}
		if offset += int64(length); !decode(buffer[:length]) {
			return nil
		}
	}
	decode(s.tail)
	return nil
}

func (s *spool) close() error {
	if s.file == nil {
		return nil
	}
	err := s.file.Close()
	if removal := os.Remove(s.file.Name()); !errors.Is(removal, os.ErrNotExist) {
		err = errors.Join(err, removal)
	}
	return err
}
